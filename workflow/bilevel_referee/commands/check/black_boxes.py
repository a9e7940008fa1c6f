"""Try a black box at two points: what it answers, how fast, and whether it is one function."""

import math
import statistics
from contextlib import closing

from bilevel_referee.cache.evaluations import (
    EvaluationCache,
    evaluating,
)
from bilevel_referee.cache.outages import Outage
from bilevel_referee.cache.spot_checks import is_other_value
from bilevel_referee.commands.check.trial import Trial, duration, trying, values_text
from bilevel_referee.files.paths import CACHE
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.black_box_process import Answer, AnyLevel, BlackBoxProcess, Runner
from bilevel_referee.problems.command_problem import ExecutableBlackBox
from bilevel_referee.problems.problem import LEVELS, Level, Point
from bilevel_referee.problems.python_problem import PythonBlackBox
from bilevel_referee.referee.referees import Referees
from bilevel_referee.usercode.snapshot import keep_to

# The seconds of an evaluation at each level.
Times = dict[Level, float]

_NAMES = {"upper": "FG", "lower": "fg"}
# With no value at its start, it is tried at so many other points.
_POINTS = 20
_USUAL_ORDER = "Its first number is taken for the objective. For another order, state `outputs`"


def try_black_box(box: BlackBox, eps_obj: float | None = None) -> tuple[Trial, Times]:
    """Its evaluations are stored, as a job's would be. It has no times if it has an error."""
    times: Times = {}
    with trying(box.name) as trial, evaluating(box, CACHE) as (checked, evaluations):
        assert evaluations
        keep_to(box.files)
        start, near = (box.x0, box.y0), box.near_start()
        # The point near the start comes first, since a round start may hide a change.
        points = [near, start] if box.may_be_called(*box.unshifted(*start)) else [near]
        try:
            answers = {
                level: [evaluations.answer(level, *box.arguments(level, *at)) for at in points]
                for level in LEVELS
            }
        except Outage:
            # A Python level may fail for want of what the other level left.
            if isinstance(box, PythonBlackBox):
                alone = {k: box.processes[k].answer(k, *box.arguments(k, *near)) for k in LEVELS}
                _try_in_one_process(trial, box, start, near, alone)
            raise
        for level, own in answers.items():
            times[level] = _describe(trial, box, level, own, evaluations)
        if not trial.errors:
            trial.lines[-1] += f". So λ = {times['upper'] / times['lower']:.2g}"
            if box.stochastic:
                trial.lines.append("It is stochastic, and those are the values for one seed")
            if _assumes_order(box):
                trial.lines.append(_USUAL_ORDER)
        if isinstance(box, PythonBlackBox):
            _try_in_one_process(trial, box, start, near, {k: own[0] for k, own in answers.items()})
        if not trial.errors:
            evaluations.recheck(*near)
            with closing(Referees(checked, CACHE)) as referees:
                referees.check_black_box(eps_obj)
                if box.is_strongly_convex:
                    referees.check_declarations(
                        *referees.start, referees.tolerance(eps_obj).eps_obj
                    )
            if box.gradient_cost:
                times["lower"] = _describe_gradient(trial, box, times["lower"], evaluations)
        trial.lines += evaluations.observations.notes()
        level = max(LEVELS, key=times.__getitem__)
        if box.time_limit < 2 * times[level] and not trial.errors:
            trial.warnings.append(
                f"the time_limit of {box.name}, {duration(box.time_limit)}, leaves little room: "
                f"an evaluation at the {level} level takes {duration(times[level])}"
            )
    return trial, {} if trial.errors else times


def _describe_gradient(
    trial: Trial, box: BlackBox, seconds_of_f: float, evaluations: EvaluationCache
) -> float:
    """Add a line on it, and give the time of what counts as one lower evaluation, at the most."""
    seconds, cost = evaluations.observations.seconds("gradient") or 0, box.gradient_cost or 1
    checked = "grad_f and strong_convexity agree" if box.is_strongly_convex else "grad_f agrees"
    trial.lines.append(
        f"{checked} with f. A gradient takes {duration(seconds)}, and counts as {cost}"
    )
    return max(seconds_of_f, seconds / cost)


def _assumes_order(box: BlackBox) -> bool:
    return isinstance(box, ExecutableBlackBox) and not box.outputs and box.n_G + box.n_g > 0


def _describe(
    trial: Trial,
    box: BlackBox,
    level: Level,
    answers: list[Answer],
    evaluations: EvaluationCache,
) -> float:
    """Add a line on one level, and give the time of its evaluations."""
    names, sound = _NAMES[level], [answer for answer in answers if not answer.crash]
    # A first call may load the program from disk, so the quickest of these is the one that counts.
    own = [answer.seconds for answer in sound or answers]
    samples = evaluations.observations.samples[level]
    earlier = [each.seconds for each in samples] if len(samples) > len(answers) else []
    seconds = max(1e-9, statistics.median([min(own), *earlier]))
    if not any(math.isfinite(answer.numbers[0]) for answer in sound):
        _find_a_value(trial, box, level, evaluations)
    if not sound:
        trial.lines.append(f"no {names[0]} at its start or near it: {answers[-1].crash}")
        return seconds
    if crash := answers[0].crash or answers[-1].crash:
        where = "near" if answers[0].crash else "at"
        trial.lines.append(f"no {names[0]} {where} its start: {crash}")
    where = "at" if len(answers) > 1 and sound[-1] is answers[-1] else "near"
    values = values_text(names, sound[-1].numbers)
    trial.lines.append(f"{values} {where} its start, in {duration(seconds)}")
    return seconds


def _find_a_value(trial: Trial, box: BlackBox, level: Level, evaluations: EvaluationCache) -> None:
    points = (box.arguments(level, *point) for point in box.scattered(_POINTS))
    answers = (evaluations.answer(level, *point) for point in points)
    if not any(not each.crash and math.isfinite(each.numbers[0]) for each in answers):
        trial.errors.append(
            f"{trial.name} gave no finite {_NAMES[level][0]} at its start, near it or at {_POINTS} "
            "points across its box. Mend it, or give it a start (x0, y0) at which it has a value"
        )


class _BothLevels(Runner):
    def __init__(self, box: BlackBox) -> None:
        self._runners = {level: box.runner(level) for level in LEVELS}
        self.workplace, self.imports_code = self._runners["lower"].workplace, True

    def start(self, level: AnyLevel, x: Point, y: Point) -> None:
        for own, runner in self._runners.items():
            runner.start(own, x, y)

    def evaluate(self, level: AnyLevel, x: Point, y: Point) -> tuple[float, ...]:
        return self._runners["upper" if level == "upper" else "lower"].evaluate(level, x, y)


def _try_in_one_process(
    trial: Trial,
    box: BlackBox,
    start: tuple[Point, Point],
    near: tuple[Point, Point],
    alone: dict[Level, Answer],
) -> None:
    """Each level has a process of its own in a study, so neither can use what the other left."""
    other = near if box.is_outside(*box.unshifted(*start)) else start
    at_near = {level: box.arguments(level, *near) for level in LEVELS}
    with closing(BlackBoxProcess(_BothLevels(box), box.time_limit)) as process:
        process.answer("upper", *box.arguments("upper", *other))
        together = {level: process.answer(level, *at_near[level]) for level in reversed(LEVELS)}
    for level, before in zip(LEVELS, "fF"):
        name, own = _NAMES[level][0], alone[level]
        differs = not together[level].crash and is_other_value(own, together[level])
        # Noise gives other values too, but then it does so in the level's own process.
        if differs and not is_other_value(own, box.processes[level].answer(level, *at_near[level])):
            trial.errors.append(
                f"{box.name} gives another {name} after a call of {before} than alone, as when "
                f"{name} reads a value that {before} has stored. Each level runs in a process of "
                "its own, so each must work from x and y alone"
            )
