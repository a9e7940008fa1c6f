"""The errors for logs and solvers that can be read, but whose result would be invalid.

`check`, `run`, `referee` and the Python functions all refuse by these. What cannot be read as one
run with sound counts is refused before, by logs/reader.py. No tolerance here depends on the units
of F or f.
"""

import math
import random
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, tee

from bilevel_referee.errors import NEGATE, InputError
from bilevel_referee.logs.counts import implausible
from bilevel_referee.logs.row import Row
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.noise import Noise
from bilevel_referee.problems.problem import Evaluator, Point, Problem, crash_causes, finite
from bilevel_referee.referee.digits import Printing, coarsest_printing, possible_printings
from bilevel_referee.solvers.marks import IMPLAUSIBLE, NOT_COUNTED
from bilevel_referee.solvers.run import Budget, Run

# Our own F and f, by the row's number and then by those names. It may have only some of them.
OurValues = Mapping[int, Mapping[str, float]]

# The points at which a value is looked for, on formulas and on a black box.
_TRIES, _TRIES_IF_BLACK_BOX = 200, 4
# Another code for the same function may differ by this share, as in single precision.
_ARITHMETIC = 1e-5
# Rounding to two digits moves each variable by about a twentieth. What that does to a function
# shows the size of its terms.
_STEP = Printing(2, -1)
# A solver's penalty for a smaller violation than this would not show in its value.
_ROUNDING = 1e-12


def check_problem(problem: Problem, rows: Iterable[Row] = ()) -> None:
    """Refuse a level with no value at the start, in the box or at these rows."""
    tries = _TRIES_IF_BLACK_BOX if isinstance(problem, BlackBox) else _TRIES
    logged = tee(((row.x, row.y) for row in islice(rows, tries)), 2)
    for (name, evaluate), own in zip(_levels(problem).items(), logged):
        for point in chain(islice(_points(problem), tries), own):
            if finite(values := evaluate(*point)):
                break
        else:
            what = f"constraint of {name}" if math.isfinite(values[0]) else name
            cause = next(iter(crash_causes(values)), "it is NaN or infinite")
            raise InputError(
                f"the problem {problem.name} gives no {what} at its start, or at any other point "
                f"that we tried: {cause}. Mend it, or start where it has a value"
            )


def check_log(
    run: Run, rows: Sequence[Row], problem: Problem, noise: Noise, ours: OurValues
) -> None:
    """Refuse a solver's own log if its values show that it solved another problem."""
    if IMPLAUSIBLE in run.marks and (cause := implausible(rows)):
        raise InputError(cause)
    for name, other in (("F", "f"), ("f", "F")):
        column = [_logged(row, name) for row in rows]
        numbers = [n for n, own in ours.items() if name in own and math.isfinite(column[n - 1])]
        own = {number: ours[number][name] for number in numbers}
        if noise or problem.stochastic or (name == "F" and _saw_noise(rows)):
            _check_seen(name, list(_pairs(column, own).values()), getattr(noise, name))
        elif cause := _disagreement(name, column, own, rows, problem):
            # A header that is all in one case calls F "f", or f "F". Such a column is sound.
            evaluate = _levels(problem)[other]
            own = {
                n: ours[n][other] if other in ours[n] else evaluate(rows[n - 1].x, rows[n - 1].y)[0]
                for n in numbers
            }
            if not _pairs(column, own) or _disagreement(other, column, own, rows, problem):
                raise InputError(cause)


def our_values(rows: Sequence[Row], numbers: Iterable[int], problem: Problem) -> OurValues:
    """At the rows of these numbers, the values that the log has too."""
    return {
        number: {
            name: evaluate(row.x, row.y)[0]
            for name, evaluate in _levels(problem).items()
            if math.isfinite(_logged(row, name) + sum(row.x + row.y))
        }
        for number, row in ((number, rows[number - 1]) for number in numbers)
    }


def check_setting(rows: Sequence[Row], problem: Problem, noise: Noise) -> None:
    """A solver with its own copy of the problem must show that it had our noise and our shift."""
    logged = {name for name in "Ff" if any(math.isfinite(_logged(row, name)) for row in rows)}
    for name, deviation in noise._asdict().items():
        if rows and deviation and name not in logged:
            raise InputError(
                f"the study's solvers see {noise}, and nothing shows that this one did. Add a "
                f"column {name} with the noisy values that it saw, or take `noise` out of the study"
            )
    if rows and problem.shift and not logged:
        pairs = zip(rows[0].x, problem.x0)
        if not all(math.isclose(own, start, rel_tol=1e-3, abs_tol=1e-3) for own, start in pairs):
            raise InputError(
                "the study has a `shift`, but the log does not begin at the shifted x0. If it "
                "solved the problem as written, take `shift` out of the study. If it solved the "
                "shifted one, add a column F that shows it"
            )


def is_uncounted(marks: Collection[str], counted_by: str, n_ll: int) -> bool:
    """Whether a run's own log leaves out its lower-level work. A 0 that we counted is a true 0."""
    return NOT_COUNTED in marks and counted_by == "solver" and not n_ll


def check_efforts(efforts: Iterable[str], n_solvers: int, runs: Iterable[tuple[str, bool]]) -> None:
    """Refuse to rank solvers by an effort that only some runs counted.

    `runs` has each run's name for a message, and whether it `is_uncounted`.
    """
    by_lower = [effort for effort in efforts if effort != "upper"]
    example = {uncounted: name for name, uncounted in runs} if by_lower and n_solvers > 1 else {}
    if len(example) == 2:
        raise InputError(
            f"{example[True]} did not count its lower-level work in n_ll, so the effort "
            f"'{by_lower[0]}' would put it ahead unfairly. Count the evaluations of f, or set "
            "`efforts: [upper]`"
        )


def check_history(history: str, n_solvers: int, is_noisy: bool) -> None:
    if history == "all" and is_noisy and n_solvers > 1:
        raise InputError(
            "`history: all` would rank each solver by its row of the lowest true F, which it "
            "could not see under the noise. Leave `history` out"
        )


def check_pack_budget(theirs: Budget, ours: Budget, problem: Problem) -> None:
    """A pack's runs can be cut at a smaller budget, but cannot go on, nor solve otherwise."""
    had, allowed = theirs.for_run(problem), ours.for_run(problem)
    is_shorter = had.upper < allowed.upper or had.lower < allowed.lower
    if is_shorter or theirs.for_solve(problem) != ours.for_solve(problem):
        theirs, ours = theirs.on(problem), ours.on(problem)
        stated = ", ".join(f"{key}: {value}" for key, value in theirs.stated().items())
        raise InputError(
            f"its pack's runs had {theirs}, and this study allows {ours}. No cut makes that fair: "
            f"set `budget: {{{stated}}}`, or lower totals with the same budget for a solve"
        )


def _levels(problem: Problem) -> dict[str, Evaluator]:
    return {"F": problem.upper, "f": problem.lower}


def _points(problem: Problem) -> Iterator[tuple[Point, Point]]:
    yield problem.x0, problem.y0
    rng = random.Random(0)
    while True:
        x, y = (tuple(rng.uniform(*side) for side in box) for box in (problem.x_box, problem.y_box))
        yield problem.rounded(x, y)


def _logged(row: Row, name: str) -> float:
    """The solver's own F or f at this row, or NaN."""
    own = (row.F_seen, row.stated_F) if name == "F" else (row.stated_f,)
    return next((value for value in own if value is not None), math.nan)


def _saw_noise(rows: Sequence[Row]) -> bool:
    return any(row.F_seen is not None for row in rows)


def _check_seen(name: str, pairs: Sequence[tuple[float, float]], deviation: float) -> None:
    """Noisy values cannot be checked one by one. Each pair is the log's value and the true one."""
    as_is, negated = (sum(abs(sign * seen - true) for seen, true in pairs) for sign in (1, -1))
    if name == "F" and len(pairs) >= 3 and negated < as_is / 10:
        raise InputError(
            "the F that it saw has its signs flipped, as in a code that maximises, so its worst "
            "rows would be taken for its claims. Negate that column"
        )
    # The mean size of normal noise is 0.8 deviations. These limits are met by chance 1 in 10,000.
    if pairs and as_is < deviation * len(pairs) * 1e-4 ** (1 / len(pairs)) / 4:
        raise InputError(
            f"its column {name} lacks the noise of {deviation:g} that the study's solvers see, so "
            "it had an easier problem. Run it with that noise, or take `noise` out of the study"
        )


def _pairs(column: Sequence[float], ours: Mapping[int, float]) -> dict[int, tuple[float, float]]:
    """The log's value and ours, by the row's number, where we have one."""
    return {n: (column[n - 1], value) for n, value in ours.items() if math.isfinite(value)}


def _disagreement(
    name: str,
    column: Sequence[float],
    ours: Mapping[int, float],
    rows: Sequence[Row],
    problem: Problem,
) -> str:
    """The message, if the column is not the problem's F or f."""
    if not (pairs := _pairs(column, ours)):
        return ""
    evaluate, printing = _levels(problem)[name], coarsest_printing(column, fewest=3)
    printings = list(possible_printings(rows, problem))
    gaps = {
        number: abs(logged - actual) - printing.error(logged) - _ARITHMETIC * abs(actual)
        for number, (logged, actual) in pairs.items()
    }
    # The largest gaps come first, since a black box is asked to explain only a few.
    numbers = sorted((n for n in gaps if gaps[n] > 0), key=gaps.__getitem__, reverse=True)
    suspects = (n for n in numbers if not _may_be_penalty(rows[n - 1], *pairs[n], problem))
    for number in islice(suspects, _TRIES_IF_BLACK_BOX if isinstance(problem, BlackBox) else None):
        row, (logged, actual) = rows[number - 1], pairs[number]
        explained = 2 * sum(each.effect(evaluate, row.x, row.y)[0] for each in printings)
        if gaps[number] > explained:
            terms = _STEP.effect(evaluate, row.x, row.y)[0]
            explained += 10 * _ARITHMETIC * terms if math.isfinite(terms) else 0
        if gaps[number] > explained:
            as_is, negated = (sum(abs(s * a - b) for a, b in pairs.values()) for s in (1, -1))
            advice = (
                f"Its signs are flipped: {NEGATE}, in the problem or in this column"
                if negated < as_is / 100
                else "Mend the solver's copy of the problem, or rename the column if it holds "
                "something else"
            )
            return (
                f"the column {name} disagrees with the problem {problem.name} at row {number}: the "
                f"log has {logged!r}, and the problem gives {actual!r}. {advice}"
            )
    return ""


def _may_be_penalty(row: Row, logged: float, actual: float, problem: Problem) -> bool:
    """A solver may log a higher value for a point that it knows to be infeasible."""
    if logged < actual:
        return False
    least = 0 if logged > 1e6 * abs(actual) else _ROUNDING
    levels = (evaluate(row.x, row.y) for evaluate in _levels(problem).values())
    return any(not finite(values) or max(values[1], default=0) > least for values in levels)
