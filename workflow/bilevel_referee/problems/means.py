"""A stochastic problem's values at one point, as means over seeds."""

from collections.abc import Callable, Sequence

from bilevel_referee.problems.problem import Level, Point, Problem, Values, finite


def single_f(problem: Problem, x: Point, y: Point) -> float:
    """f from one evaluation. Its seed is always the same, so that the values can be compared."""
    return problem.draw("lower", x, y, 1)[0]


def replicate(
    problem: Problem, level: Level, x: Point, y: Point, seeds: Sequence[int]
) -> list[Values]:
    """An evaluation with each seed. One that fails is the last, since there is then no mean."""
    draws = []
    for seed in seeds:
        draws.append(problem.draw(level, x, y, seed))
        if not finite(draws[-1]) or level not in problem.seeded:
            break
        if len(draws) == 1:
            problem.expect(level, ((x, y, later) for later in seeds[1:]))
    return draws


def mean(values: Sequence[float]) -> float:
    """Equal values give that very value, so a constraint with no noise stays exact."""
    first = values[0]
    return first + sum((value - first) / len(values) for value in values)


def mean_values(
    draws: Sequence[Values], of_constraint: Callable[[Sequence[float]], float] = mean
) -> Values:
    """The mean objective and one value for each constraint, or else the evaluation that failed."""
    if not finite(draws[-1]):
        return draws[-1]
    objectives, constraints = zip(*draws)
    return mean(objectives), tuple(map(of_constraint, zip(*constraints)))
