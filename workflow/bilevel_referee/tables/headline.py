"""What the terminal and the report say of a study's ranking, read from its tables."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bilevel_referee.errors import listed
from bilevel_referee.files.tables import read_table
from bilevel_referee.statistics.inference import fewest_units
from bilevel_referee.tables.study_record import StudyRecord

Row = dict[str, str]


@dataclass(frozen=True)
class Headline:
    """The rows of a study's tables that the terminal and the report quote.

    ranking, comparisons: By strategy, the rows for the main effort and for all τ together.
    rest: The ranking without the degenerate instances. It is empty if all or none are degenerate.
    degenerate: The rows of degenerate.csv.
    beating: The strictest strategy's rows of instances.csv that have claims below the optimum.
    """

    record: StudyRecord
    ranking: dict[str, list[Row]]
    comparisons: dict[str, list[Row]]
    rest: dict[str, list[Row]]
    degenerate: list[Row]
    beating: list[Row]

    @property
    def labels(self) -> dict[str, str]:
        return {solver.name: solver.label for solver in self.record.solvers}

    @property
    def degenerate_count(self) -> int:
        return len({row["instance"] for row in self.degenerate})

    def leader(self, ranking: list[Row]) -> str | None:
        """The solver that the test puts ahead of every other, if there is one."""
        first = ranking[0]
        return first["solver"] if int(first["ahead_of"]) == len(ranking) - 1 > 0 else None

    def conclusion(self, strategy: str) -> str:
        """What the tests show, as a clause for a sentence. Only a `leader` is said to lead."""
        ranking, pairs = self.ranking[strategy], self.comparisons.get(strategy)
        if not pairs:
            return "there is no other solver to compare with"
        unit, labels = pairs[0]["unit"], self.labels
        if leader := self.leader(ranking):
            return f"{labels[leader]} leads{'' if unit == 'problem' else ' on this one problem'}"
        count = sum(int(pairs[0][name]) for name in ("wins", "ties", "losses"))
        if count < (needed := fewest_units(len(pairs))):
            verb = "is" if count == 1 else "are"
            return f"the order is untested: that takes {needed} {unit}s, and there {verb} {count}"
        first = ranking[0]["solver"]
        level = [
            labels[name]
            for pair in pairs
            if not pair["leader"] and first in (pair["solver"], pair["versus"])
            for name in {pair["solver"], pair["versus"]} - {first}
        ]
        return f"the test cannot tell {labels[first]} from {' or '.join(level)}"

    def conclusion_without_degenerate(self) -> str:
        if leader := self.leader(self.rest[self.record.strictest]):
            return f"{self.labels[leader]} leads"
        return "the test puts no solver ahead of all the others"

    def warnings(self) -> Iterator[str]:
        if self.beating:
            claims: Counter[str] = Counter()
            for row in self.beating:
                claims[row["instance"]] += int(row["beats_optimum"])
            instances = listed((name for name, _ in claims.most_common()), 1)
            yield (
                f"kept claims beat the known optimum of {instances} "
                f"({claims.total()} in all). Each is either false or a record: see "
                "`beats_optimum` in verdicts.csv"
            )
        late = max(sum(int(row["past_horizon"]) for row in rows) for rows in self.ranking.values())
        if late:
            limits = self.record.scored_budget.stated().items()
            yield (
                f"runs solve only past the budget ({late} in all), which scores nothing. To count "
                f"them, raise `budget: {{{', '.join(f'{key}: {n}' for key, n in limits)}}}`"
            )


def read_headline(folder: Path, record: StudyRecord) -> Headline:
    def by_strategy(name: str) -> dict[str, list[Row]]:
        rows: dict[str, list[Row]] = {}
        for row in read_table(folder / name):
            if row["tau"] == "all" and row["effort"] == record.main_effort:
                rows.setdefault(row["strategy"], []).append(row)
        return rows

    degenerate = list(read_table(folder / "degenerate.csv"))
    rest = by_strategy("ranking-without-degenerate.csv") if degenerate else {}
    beating = [
        row
        for row in read_table(folder / "instances.csv")
        if row["strategy"] == record.strictest and int(row["beats_optimum"])
    ]
    ranking, comparisons = by_strategy("ranking.csv"), by_strategy("comparisons.csv")
    return Headline(record, ranking, comparisons, rest, degenerate, beating)
