"""What a study's tables give cause to warn of, the same in the terminal, the report and Python."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bilevel_referee.errors import listed
from bilevel_referee.scoring import by_instance
from bilevel_referee.scoring.copies import copies_warning
from bilevel_referee.scoring.effort import main_effort
from bilevel_referee.scoring.kept_points import Results
from bilevel_referee.scoring.ranking import RANKING, standings
from bilevel_referee.scoring.targets import COLUMNS as TARGETS
from bilevel_referee.scoring.targets import NOISY, target_rows
from bilevel_referee.solvers.run import Budget

Rows = Sequence[Mapping[str, Any]]


def result_warnings(results: Results, is_lenient: bool) -> Iterator[tuple[str, str]]:
    """For results whose tables are not on disk."""
    if not (results.strategies and results.efforts and results.tau):
        return iter(())
    everyone, effort = range(len(results.benchmark.instances)), main_effort(results.efforts)
    by_strategy: dict[str, list[dict[str, Any]]] = {}
    for cells in standings(results, everyone)[0]:
        if (row := dict(zip(RANKING, cells)))["tau"] == "all" and row["effort"] == effort:
            by_strategy.setdefault(str(row["strategy"]), []).append(row)
    return table_warnings(
        by_strategy,
        results.main_strategy,
        [dict(zip(by_instance.COLUMNS, row)) for row in by_instance.instance_rows(results)],
        [dict(zip(TARGETS, row)) for row in target_rows(results)],
        {name: str(name) for name in results.benchmark.solvers},
        results.benchmark.budget,
        is_lenient,
    )


def table_warnings(
    ranking: Mapping[str, Rows],
    main: str,
    instances: Rows,
    targets: Rows,
    labels: Mapping[str, str],
    budget: Budget,
    is_lenient: bool,
) -> Iterator[tuple[str, str]]:
    """Each kind of warning, and its text. `ranking` has each strategy's rows for all τ together.

    Rules that keep unchecked claims are `lenient`. The summary's one sentence on those rules then
    covers all claims that may be kept in error.
    """
    rows = ranking[main]
    if (unchecked := sum(int(row["unchecked"]) for row in rows)) and not is_lenient:
        text = (
            f"some claims are unchecked ({unchecked:,} in all), and earn nothing. `note` in the "
            "verdicts says why no referee could check them"
        )
        yield "unchecked", text
    if copied := [labels[row["solver"]] for row in rows if int(row["copies"])]:
        yield "copies", copies_warning(copied)
    beating: Counter[str] = Counter()
    for row in instances:
        beating[row["instance"]] += int(row["beats_optimum"]) * (row["strategy"] == main != "none")
    if beating.total() and not is_lenient:
        names = listed((name for name, _ in (+beating).most_common()), 1)
        text = (
            f"kept claims beat the known optimum of {names} ({beating.total()} in all). Each is a "
            "record, is false, or gained that much within eps_obj. `beats_optimum` marks them"
        )
        yield "beating", text
    if late := max(sum(int(row["past_horizon"]) for row in own) for own in ranking.values()):
        limits = ", ".join(f"{key}: {count}" for key, count in budget.stated().items())
        text = (
            f"runs solve only past the budget ({late} in all), which scores nothing. To count "
            f"them, raise `budget: {{{limits}}}`"
        )
        yield "late", text
    if noisy := dict.fromkeys(row["instance"] for row in targets if row["doubt"] == NOISY):
        text = (
            f"on {listed(noisy, 2)}, the mean of F is less exact than the least τ asks for, so "
            "luck may decide which runs solve. Raise `replications`, or drop that τ"
        )
        yield "noisy", text
