import math
import random

import pytest

from bilevel_referee import InputError
from bilevel_referee.problems.formula import MAX_DEPTH, MAX_LENGTH, parse
from bilevel_referee.problems.formula_problem import compile_level


def value(text, x=2.0, y=3.0):
    return compile_level([parse(text, 1, 1)], 1, 1)((x,), (y,))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x1^2", -4),
        ("x1^y1^2", 512),
        ("x1**-1", 0.5),
        ("(-x1)^3", -8),
        ("(-2)^x1", 4),
        ("12/x1/y1", 2),
        ("x1 - y1 - 1", -2),
        ("x1 − 1", 1),
        ("1e1*x1 + .5", 20.5),
        ("max(x1, y1, 1) + min(x1, -y1)", 0),
        ("floor(-x1/3) + abs(-y1)", 2),
        ("cos(pi*y1) + log(exp(x1))", 1),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "log(-x1)",
        "(-x1)^0.5",
        "1/(x1 - 2)",
        "exp(1000*x1)",
        "y1^y1^y1^y1",
        "max(0, x1*1e308 - y1*1e308)",
    ],
)
def test_a_failed_evaluation_is_nan(text):
    assert math.isnan(value(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x1 + * y1", "character 6: expected a number"),
        ("(x1 + y1", "expected '\\)', found the end"),
        ("2x1", "character 2: expected an operator"),
        ("x2", "there is no x2"),
        ("sqr(x1)", "did you mean 'sqrt'"),
        ("x1 <= 1", "must be <= 0"),
        ("max(x1)", "two arguments"),
        ("9^9^9^9", "overflows"),
        ("__import__('os').system('true')", "unknown name"),
        ("x1.real", "expected an operator"),
        ("(" * 5000 + "x1" + ")" * 5000, "nested deeper"),
        ("-" * 5000 + "x1", "nested deeper"),
        ("x1+" * MAX_LENGTH + "1", "the limit is"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_formulas_are_refused_at_their_place(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, 1, 1)


def test_formulas_at_the_limits_work():
    assert value("+".join(["x1"] * 30_000)) == 60_000
    assert value("(1+" * MAX_DEPTH + "x1" + ")" * MAX_DEPTH) == MAX_DEPTH + 2


def test_random_formulas_agree_with_python():
    rng = random.Random(0)

    def formula(depth):
        if depth == 0:
            return rng.choice(["x1", "y1", "1.5", "7.0"])
        left, right = formula(depth - 1), formula(rng.randrange(depth))
        forms = [
            "{} + {}",
            "{} - {}",
            "{} * {}",
            "-{} / (9.0 + ({})**2)",
            "({} - {})**2",
            "sin({}) * {}",
        ]
        return rng.choice(forms).format(left, right)

    for _ in range(300):
        text = formula(4)
        assert value(text, 0.3, -1.1) == eval(text, {"x1": 0.3, "y1": -1.1, "sin": math.sin})
