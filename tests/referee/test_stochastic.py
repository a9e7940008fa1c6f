"""Stochastic problems: their seeds, the test of a witness, and the means that are scored."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bilevel_referee import InputError, load_problem, referee_log, run_solver
from bilevel_referee.referee.replications import mean_interval
from scoring import headline
from support import HEADER, black_box, results, verdict_at, write
from tasks import work

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

# The worked example, with noise of 0.01 at both levels. Common seeds do not cancel it.
NOISY = """
import random
stochastic = True
x0 = y0 = [1]
def noise(name, x, y, seed):
    with open("calls.txt", "a") as file: print(name, x[0], y[0], seed, file=file)
    return random.Random(f"{name} {x[0]} {y[0]} {seed}").gauss(0, 0.01)
def F(x, y, seed): return x[0]**2 + y[0]**2 + noise("F", x, y, seed)
def f(x, y, seed): return (x[0] + y[0] - 1)**2 + noise("f", x, y, seed)
workdir = "shared"
"""
# To measure eps_obj would take most of the time of a test that is about something else.
STATED = {"eps_obj": 1e-6}
PERL = "srand($seed); printf qq(%.17g\\n), ($x + $y - 1)**2 + rand() / 100;"


def from_file(text):
    write(Path(), {"box.py": text})
    return load_problem("box.py")


def calls():
    rows = (line.split() for line in Path("calls.txt").read_text().splitlines())
    return [(name, float(x), float(y), int(seed)) for name, x, y, seed in rows]


def exact(evaluate, start, budget, rng, x):
    evaluate(1 - x)


def log_of(rows):
    counts = range(1, len(rows) + 1)
    return pd.DataFrame(rows, columns=["x1", "y1"]).assign(n_ul=counts, n_ll=counts, F=0)


def test_the_interval_is_students_where_the_draws_are_symmetric():
    values = [3 + sign * v for v in (0.1, 0.4, 0.5, 1.3, 2) for sign in (-1, 1)]
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.98)
    assert mean_interval(values, 0.01) == pytest.approx(tuple(expected))
    assert mean_interval([0.1] * 30, 0.01) == (0.1, 0.1)


@pytest.mark.parametrize("shape", [stats.norm(), stats.t(3), stats.expon(), stats.lognorm(1)])
def test_each_end_is_wrong_at_most_twice_as_often_as_alpha(shape):
    """Student's own is wrong 4% of the time on the exponential, and 8% on the lognormal."""
    draws = shape.rvs((4000, 30), random_state=0) - shape.mean()
    lows, highs = np.array([mean_interval(row, 0.01) for row in draws.tolist()]).T
    assert 0.002 < max((lows > 0).mean(), (highs < 0).mean()) <= 0.02


@pytest.mark.parametrize("panel", [["cs", "mads"], ["global"]])
def test_true_claims_stand_and_those_false_by_five_deviations_do_not(panel):
    rows = [(x, 1 - x + off) for x in np.linspace(-2, 3, 5) for off in (0, 0.05**0.5)]
    found = referee_log(log_of(rows), from_file(NOISY), panel, history="all", **STATED)
    assert not (found["verdict"][0::2] == "revoked").any()
    assert (found["verdict"][1::2] == "revoked").all()


def test_a_witness_is_confirmed_on_fresh_common_seeds():
    found = verdict_at(from_file(NOISY), [0.5], [1], ["cs"], replications=12, alpha=0.05, **STATED)
    lower = [(y, seed) for name, x, y, seed in calls() if (name, x) == ("f", 0.5)]
    # The seeds that were used at the claim and the witness, and at no other point.
    seeds = {s for _, s in lower if {y for y, own in lower if own == s} == {1, *found.witness}}
    assert len(seeds) == 12
    names = {}
    exec(NOISY, names)
    claim, witness = ([names["f"]([0.5], y, s) for s in seeds] for y in ([1.0], found.witness))
    student = stats.ttest_rel(claim, witness).confidence_interval(0.9)
    assert (found.f, found.f_witness) == pytest.approx((np.mean(claim), np.mean(witness)))
    assert found.gap_low <= student.low + 1e-12 < student.high <= found.gap_high + 2e-12
    assert min(student.low - found.gap_low, found.gap_high - student.high) < 1e-12
    assert found.f - found.f_admitted == pytest.approx(found.gap_low)


def test_the_verdict_turns_at_the_low_end_of_the_interval():
    problem = from_file(NOISY)
    low = verdict_at(problem, [0.5], [1], [exact], **STATED).gap_low
    assert 0.24 < low < 0.25
    verdicts = [verdict_at(problem, [0.5], [1], [exact], eps_obj=low + d) for d in (-1e-6, 1e-6)]
    assert [(each.verdict, each.note) for each in verdicts] == [("revoked", ""), ("upheld", "")]


def test_a_claims_F_is_a_mean_on_seeds_that_its_solver_never_had():
    problem = from_file(NOISY)
    log = run_solver(problem, lower="cs", budget_upper=6, lower_per_variable=10)
    of_solver = {seed for *_, seed in calls()}
    assert len(of_solver) > log["n_ll"].iloc[-1]
    assert all(0 < seed < 2**31 for seed in of_solver)
    assert log.equals(run_solver(problem, lower="cs", budget_upper=6, lower_per_variable=10))
    found = referee_log(log, problem, [], strategy="none", replications=400)
    errors = found["F"] - (log["x1"] ** 2 + log["y1"] ** 2)
    assert errors.abs().max() < 4 * 0.01 / 20 < (found["F"] - log["F_seen"]).abs().max()
    assert found["F_margin"].between(0.001, 0.002).all()
    assert list(found["kept"]) == list(log["F_seen"] == log["F_seen"].cummin())


def test_a_noisy_constraint_needs_the_test_too():
    """g is y ≥ 0.5 on average, and f = y. One draw lets y = 0.4 through, and the mean does not."""
    text = """
import random
stochastic, x0, y0 = True, [0], [1]
def F(x, y): return x[0]
def f(x, y, seed): return y[0]
def g(x, y, seed): return [0.5 - y[0] + random.Random(seed).gauss(0, 0.1)]
"""
    rows = [(x, y) for y in (0.5, 0.3, 1) for x in range(8)]
    found = referee_log(log_of(rows), from_file(text), ["cs"], history="all", **STATED)["verdict"]
    assert set(found[:8]) <= {"upheld", "inconclusive"}
    assert set(found[8:16]) == {"infeasible"}
    assert (found[16:] == "revoked").sum() >= 6


def test_a_point_that_fails_for_some_seeds_has_no_mean():
    text = NOISY + "g = lambda x, y, seed: [float('nan') if seed % 7 == 0 and y[0] < 0 else -1.0]"
    problem = from_file(text)
    assert verdict_at(problem, [3], [1], [exact], **STATED).verdict == "inconclusive"
    with pytest.warns(UserWarning, match="failed for some seeds and not for others"):
        found = referee_log(log_of([(x, -1) for x in range(5)]), problem, [exact], **STATED)
    assert set(found["verdict"]) == {"infeasible"}


def test_a_study_replicates_only_its_claims_and_says_when_tau_is_within_the_noise():
    """The second row has the lowest true F, but its solver saw a higher one."""
    log = "x1,y1,n_ul,n_ll,F\n2,-1,1,1,5\n0.5,0.5,2,2,5.5\n0.625,0.375,3,3,0.4\n"
    write(Path(), {"box.py": NOISY, "a.csv": log})
    optimum = {"F": 0.53125 + 0.002}
    study = {"strategies": ["none"], "replications": 20, "reference": "known", "tau": [1e-4]}
    study |= {"panel": "internal", **STATED}
    config = {"instances": [{"python": "box.py", "optimum": optimum}], "studies": {"main": study}}
    work(Path.cwd(), config | {"solvers": {"A": {"logs": "a.csv"}}})
    assert [row["row"] for row in results(Path(), "verdicts.csv")] == ["1", "3"]
    assert sum(call[:2] == ("F", 0.5) for call in calls()) == 1
    assert list(headline().warnings()) == ["noisy"]


def test_a_costly_evaluation_is_stored_with_its_seed():
    text = NOISY.replace("    with open", "    __import__('time').sleep(0.005)\n    with open")
    write(Path(), {"box.py": text, "a.csv": HEADER + "0.5,1,1,1\n"})

    def new_calls(**settings):
        before = len(calls()) if Path("calls.txt").exists() else 0
        config = {
            **{"instances": ["box.py"], "solvers": {"A": {"logs": "a.csv"}}, "shards": 1},
            **{"budget": {"lower_per_variable": 8}, "panels": {"one": {"referees": ["cs"]}}},
            "studies": {"main": {"strategies": ["complete"], "preset": "paper", **settings}},
        }
        work(Path.cwd(), config)
        return len(calls()) - before

    assert new_calls(replications=10) > 40
    assert new_calls(replications=10, alpha=0.1) <= 5
    # Five more of F and of f, at the claim and at the witness.
    assert 20 <= new_calls(replications=15) <= 25


@pytest.mark.parametrize(
    ("entry", "script"),
    [
        ({"command": "perl box.pl {seed}"}, "($seed, $level, $x, $y) = @ARGV;" + PERL),
        (
            {"command": "perl box.pl --seed={seed}", "input": "file"},
            "$seed = substr $ARGV[0], 7; open $in, $ARGV[2]; ($x, $y) = split ' ', <$in>;" + PERL,
        ),
        (
            {"command": "perl box.pl", "input": "lines"},
            "$| = 1; while (<STDIN>) { ($level, $x, $y, $seed) = split;" + PERL + "}",
        ),
    ],
)
def test_a_command_gets_its_seed(entry, script):
    """Common seeds cancel this noise, so the gap is exact."""
    write(Path(), {"box.pl": script})
    start = {"name": "box", "x0": [1], "y0": [1], "stochastic": True}
    found = verdict_at(
        black_box(entry | start, Path.cwd()), [0.5], [1], [exact], replications=8, **STATED
    )
    assert (found.gap_low, found.gap_high) == pytest.approx((0.25, 0.25))
    assert 0.251 < found.f < 0.259


@pytest.mark.parametrize(
    ("noise", "cause"),
    [
        ("0", "is stochastic, but ignores its seed"),
        ("random.random()", "ignores its seed: it gave two values of f at one point with one seed"),
        ("own.random()", "ignores its seed: it gave two values of f"),
    ],
)
def test_a_seed_that_is_ignored_is_refused_before_any_solve(noise, cause):
    text = "import random\nown = random.Random(0)\nstochastic, x0, y0 = True, [1], [1]\n"
    problem = from_file(text + f"F = lambda x, y: 0\nf = lambda x, y, seed: y[0] + {noise}")
    solves = []
    with pytest.raises(InputError, match=cause):
        run_solver(problem, lower=lambda *_: solves.append(0))
    assert not solves


def test_noise_may_vanish_at_the_start_or_be_in_F_alone():
    head = "import random\nstochastic, x0, y0 = True, [0], [0]\nR = random.Random\n"
    text = head + "F = lambda x, y: 0\nf = lambda x, y, seed: y[0]**2 * R(seed).random()"
    assert verdict_at(from_file(text), [0], [1], ["cs"], **STATED).verdict == "revoked"
    text = head + "F = lambda x, y, seed: R(seed).random()\nf = lambda x, y, seed: y[0]**2"
    assert verdict_at(from_file(text), [0], [0.1], ["cs"], **STATED).verdict == "revoked"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mean", [20, 200])
def test_a_newsvendor_may_start_where_every_demand_is_met(mean):
    """At x = 5 the best order is the median demand. At y = 0, or near it, f has no noise."""
    text = f"""
import numpy as np
stochastic, x0, y0 = True, [5], [0]
def F(x, y): return -x[0] * y[0]
def f(x, y, seed): return x[0] * y[0] - 10 * min(np.random.default_rng(seed).poisson({mean}), y[0])
"""
    found = referee_log(log_of([(5, mean), (5, 2.25 * mean)]), from_file(text), history="all")
    assert list(found["verdict"]) == ["upheld", "revoked"]


@pytest.mark.parametrize(("seed", "bounds"), [(0, "[[0, 1]]"), (1, "None"), (5, "[[0, 1]]")])
def test_a_false_claim_is_revoked_where_f_is_0_or_1(seed, bounds):
    """The mean is 0.626 at the claim, and 0.05 at y = 0.7. These seeds make f look flat."""
    text = f"""
import random
stochastic, x0, y0, y_bounds = True, [0], [0.3], {bounds}
def F(x, y): return x[0]
def f(x, y, seed):
    return float(random.Random(seed).random() < 0.05 + 0.9 * min(1, 4 * (y[0] - 0.7)**2))
"""
    found = referee_log(log_of([(0, 0.3)]), from_file(text), replications=300, seed=seed)
    assert list(found["verdict"]) == ["revoked"]


def test_bad_input_is_refused():
    problem, entry = from_file(NOISY), {"name": "box", "x0": [1], "y0": [1], "stochastic": True}
    with pytest.raises(InputError, match="scip needs formulas, but box is stochastic"):
        verdict_at(problem, [0], [0], ["scip"])
    for setting in ({"replications": 1}, {"replications": 2.5}, {"alpha": 0}, {"alpha": math.nan}):
        with pytest.raises(InputError, match=f"{next(iter(setting))} must be"):
            verdict_at(problem, [0], [0], ["cs"], **setting)
    with pytest.raises(InputError, match=r"instances.*would ignore its seed.*no \{seed\}"):
        black_box(entry | {"command": "perl"}, Path.cwd())
    with pytest.raises(InputError, match="read the seed from the end of each line"):
        black_box(entry | {"command": "perl {seed}", "input": "lines"}, Path.cwd())
    with pytest.raises(InputError, match=r"needs a seed.*`stochastic = True`"):
        from_file(NOISY.replace("stochastic = True", ""))
    with pytest.raises(InputError, match="filled in only with `stochastic: true`"):
        black_box(entry | {"command": "perl {seed}", "stochastic": False}, Path.cwd())


@pytest.mark.parametrize("integer", [False, [True, False]])
def test_the_candidate_is_not_the_best_point_for_one_seed(integer):
    """A newsvendor. The least mean cost is 5.08, and to order one seed's demand costs 9.03."""
    text = f"""
import random
stochastic, x0, y0, y_integer, y_bounds = True, [0], [0, 0], {integer}, [[0, 40], [-5, 5]]
def F(x, y): return x[0]
def f(x, y, seed):
    demand = random.Random(seed).gauss(20, 4)
    return max(y[0] - demand, 3 * (demand - y[0])) + y[1]**2
"""
    log = pd.DataFrame({"x": range(4), "y": [(0, 0)] * 4, "n_ul": range(1, 5)})
    found = referee_log(
        log.assign(F=0, n_ll=log["n_ul"]), from_file(text), ["global"], history="all", **STATED
    )
    z = (np.array([witness[0] for witness in found["witness"]]) - 20) / 4
    assert np.mean(4 * z + 16 * (stats.norm.pdf(z) - z * stats.norm.sf(z))) < 7
