"""The most that a study may still cost, and the limits that this does not fit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bilevel_referee.cache.evaluations import stored_seconds
from bilevel_referee.commands.check.black_boxes import Times
from bilevel_referee.commands.check.trial import duration
from bilevel_referee.files.paths import CACHE
from bilevel_referee.files.writing import read_json
from bilevel_referee.pipeline.costs import most_rows
from bilevel_referee.pipeline.specs import ChallengeSpec, Comparison, RunSpec
from bilevel_referee.pipeline.study.config import Study
from bilevel_referee.pipeline.task import Task
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import LEVELS, Problem
from bilevel_referee.referee.strategies import DECISIVE, STRATEGIES, main_strategy
from bilevel_referee.referee.tolerance import most_to_measure
from bilevel_referee.usercode.relay import LimitExcludingBlackBox

# The worst case of `decisive` is that of `complete`, so it also has a forecast with this condition.
_IF_THEY_STAND = "if the claims that it challenges stand"


@dataclass(frozen=True)
class Setting:
    """What a forecast is for.

    at_once: How many jobs can run at a time.
    runtime: The minutes that a cluster gives a job, by its rule.
    times: By a black box's `function`.
    limit_keys: By solver, the key that its time limit comes from.
    """

    at_once: int
    runtime: Mapping[str, float]
    times: Mapping[str, Times]
    limit_keys: Mapping[str, str]

    def seconds(self, problem: Problem, upper: float, lower: float) -> float:
        """Formulas take no time worth counting."""
        times = self.times.get(problem.function) if isinstance(problem, BlackBox) else None
        return upper * times["upper"] + lower * times["lower"] if times else 0


@dataclass
class _Work:
    """`longest` is the seconds of the largest piece that cannot be shared between cores."""

    evaluations: int = 0
    seconds: float = 0
    longest: float = 0

    def add(self, evaluations: int, seconds: float, longest: float) -> None:
        self.evaluations += evaluations
        self.seconds += seconds
        self.longest = max(self.longest, longest)

    def on(self, cores: int) -> float:
        return max(self.longest, self.seconds / cores)


@dataclass
class Forecast:
    """That of one study, whose `challenges` are one task for each instance."""

    study: Study
    challenges: list[Task]
    due: set[Task]
    setting: Setting
    # Each limit that does not fit: the seconds that the worst case needs, and the line on it.
    _misfits: dict[str, tuple[float, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._runs, self._referees = _Work(), defaultdict[str, _Work](_Work)
        self._largest_run, self._run_counts = (0, 0), [0, 0]
        self._strategies: set[str] = set()
        self._replications = 0
        # By black box: the seconds in its store, less those that finished runs account for.
        self._stored: dict[str, float] = {}
        for task in self.challenges:
            spec: ChallengeSpec = task.arguments[0]
            own = next(each for each in spec.comparisons if each.name == (self.study.name,))
            box = spec.problem
            if isinstance(box, BlackBox) and task in self.due and box.function not in self._stored:
                self._stored[box.function] = stored_seconds(CACHE, box)
            self._add_runs(spec.problem, own, task)
            if task in self.due:
                self._add_challenges(spec, own)

    def _add_runs(self, problem: Problem, comparison: Comparison, challenge: Task) -> None:
        due = {run.arguments[0].log for run in challenge.needs if run in self.due}
        for run in comparison.runs:
            if not isinstance(spec := run.source, RunSpec):
                continue
            self._run_counts[spec.log in due] += 1
            budget = spec.solver.budget(problem)
            self._largest_run = max(self._largest_run, (budget.upper, budget.lower), key=sum)
            if spec.log in due:
                seconds = self.setting.seconds(problem, budget.upper, budget.lower)
                self._runs.add(budget.upper + budget.lower, seconds, seconds)
                what = f"a run of {run.solver} on {problem.name}"
                self._fit(self.setting.limit_keys[run.solver], spec.time_limit, seconds, what)
                self._fit_runtime("run_solver", seconds, what)
            elif isinstance(problem, BlackBox) and problem.function in self._stored:
                spent = read_json(Path(spec.record)).get("spent", {"upper": 0, "lower": 0})
                self._stored[problem.function] -= self.setting.seconds(problem, **spent)

    def _add_challenges(self, spec: ChallengeSpec, comparison: Comparison) -> None:
        problem, settings, seconds = spec.problem, comparison.settings, self.setting.seconds
        self._strategies.update(comparison.strategies)
        if problem.stochastic:
            self._replications = settings.replications
        panel = settings.panel(problem)
        for name, method in panel.items():
            solve = seconds(problem, 0, method.most_as_referee(problem))
            what = f"a solve by {name} on {problem.name}"
            self._fit("time_limit.challenge", spec.time_limit, solve, what)
        # For one claim: each referee's solve, and G at its response.
        upper, lower = (settings.draws(problem, level) for level in LEVELS)
        costs = upper * len(panel), settings.budget(problem)
        count, claim, total, longest = sum(costs), seconds(problem, *costs), 0.0, 0.0
        for run in comparison.runs:
            rows = most_rows(run, problem)
            reading = seconds(problem, rows * upper, rows * lower)
            few = min(rows, self.study.scoring.claims_if_all_stand)
            evaluations = rows * (upper + lower) + few * count
            self._referees[_IF_THEY_STAND].add(evaluations, reading + few * claim, few * claim)
            for strategy, each in STRATEGIES.items():
                claims = {"none": 0, "one": min(rows, 1)}.get(each.challenges, rows)
                in_turn = claims if each.challenges == "in turn" else min(claims, 1)
                spent = reading + claims * claim
                evaluations = rows * (upper + lower) + claims * count
                self._referees[strategy].add(evaluations, spent, in_turn * claim)
                if strategy == main_strategy(comparison.strategies):
                    total, longest = total + spent, max(longest, in_turn * claim)
        # F⁰ costs as much as a claim, if x0 serves.
        once = count if comparison.needs_start_value else 0
        if settings.referees and settings.eps_obj is None and not problem.stated_scale:
            once += most_to_measure(problem)
        for work in self._referees.values():
            work.add(once, seconds(problem, 0, once), seconds(problem, 0, once))
        shard = max(claim, longest, total / self.setting.at_once)
        self._fit_runtime("challenge", shard, f"a job that referees {problem.name}")

    def _fit(self, key: str, limit: float, seconds: float, what: str) -> None:
        """A default limit does not count the time in a black box."""
        is_worst = seconds > max(limit, self._misfits.get(key, (0, ""))[0])
        if is_worst and not isinstance(limit, LimitExcludingBlackBox):
            self._misfits[key] = (
                seconds,
                f"{key} is {duration(limit)}, but {what} may take {duration(seconds)}. "
                f"It would be cut after {limit / seconds:.0%} of its budget",
            )

    def _fit_runtime(self, rule: str, seconds: float, what: str) -> None:
        minutes = self.setting.runtime[rule]
        if seconds > max(60 * minutes, self._misfits.get(rule, (0, ""))[0]):
            self._misfits[rule] = (
                seconds,
                f"on SLURM, the runtime of {rule} is {minutes:g} min, but {what} may take "
                f"{duration(seconds)}. Add --set-resources {rule}:runtime={seconds // 50 + 1:.0f}",
            )

    def warnings(self) -> list[str]:
        return [line for _, line in self._misfits.values()]

    def lines(self) -> Iterator[str]:
        cores, (finished, to_make) = self.setting.at_once, self._run_counts
        if not self._strategies:
            yield "Every run and challenge is finished."
            return

        def time(work: _Work) -> str:
            return f", {duration(work.on(cores))}" if work.seconds else ""

        if finished + to_make:
            upper, lower = self._largest_run
            runs = f"{to_make:,} to make" + (f" and {finished:,} finished" if finished else "")
            each = f"up to {upper:,} upper and {lower:,} lower evaluations each"
            yield f"Runs: {runs}, {each}{time(self._runs)}"
        strategy = main_strategy(self._strategies)
        referee = self._referees[strategy]
        yield f"Referee ({strategy}): up to {referee.evaluations:,} evaluations{time(referee)}"
        if strategy == DECISIVE:
            few = self._referees[_IF_THEY_STAND]
            yield f"Or up to {few.evaluations:,}{time(few)}, {_IF_THEY_STAND}"
        if self._replications:
            yield f"That includes {self._replications} replications of each claim and each witness"
        if not (seconds := self._runs.seconds + referee.seconds):
            yield "On formulas the methods' own work takes the time, which is not forecast."
            return
        stored = min(seconds, sum(max(0, each) for each in self._stored.values()))
        left = (self._runs.on(cores) + referee.on(cores)) * (1 - stored / seconds)
        yield (
            f"Time: up to {duration(left)} on {cores} {'cores' if cores > 1 else 'core'}. "
            f"Of {duration(seconds)} of evaluations, {duration(stored)} are stored already"
        )
        if referee.seconds > self._runs.seconds and strategy not in ("none", "end-point", DECISIVE):
            few, one = self._referees[_IF_THEY_STAND], self._referees["end-point"]
            yield (
                f"The referee dominates. `decisive` gives Complete's scores for up to "
                f"{few.evaluations:,} evaluations{time(few)}, {_IF_THEY_STAND}"
            )
            yield f"The rough `end-point` takes up to {one.evaluations:,} evaluations{time(one)}"
