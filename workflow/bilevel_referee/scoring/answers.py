"""How many of each solver's final answers are false, and how many of those only by a hair."""

from bilevel_referee.scoring.gaps import Gaps
from bilevel_referee.scoring.kept_points import Results, Rows
from bilevel_referee.scoring.scored_runs import Points

COLUMNS = ("strategy", "solver", "answers", "false_answers", "by_a_hair", "stand_at", "unchecked")


def final_answers(results: Results) -> dict[str, list[tuple[Points, float]]]:
    """By solver: the answer of each run that has one, revoked or not, and its eps_obj_scale."""
    scales = {each.name: each.eps_obj_scale for each in results.benchmark.instances}
    found: dict[str, list[tuple[Points, float]]] = {name: [] for name in results.benchmark.solvers}
    for (solver, instance, _), claims in results.histories.items():
        if (row := claims.returned()) is not None:
            found[solver].append((claims.where(row), scales[instance]))
    return found


def answer_rows(results: Results) -> Rows:
    """The rows of answers.csv, under the main strategy. With no referee there are none."""
    for solver, answers in final_answers(results).items() if results.is_refereed else ():
        gaps = Gaps()
        for answer, scale in answers:
            if answer.revoked:
                gap = float(answer.f - answer.f_admitted)  # A frame may lack f.
                gaps.add(gap if gap > 0 else 1e300, bool(answer.by_a_hair), scale)
        counts = len(answers), gaps.counts.total(), gaps.hairs.total()
        unchecked = sum(int(answer.unchecked) for answer, _ in answers)
        yield [results.main_strategy, solver, *counts, gaps.enough, unchecked]
