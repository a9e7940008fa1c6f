"""What the terminal and the report say of a study's ranking, read from its tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bilevel_referee.errors import listed
from bilevel_referee.files.tables import read_table
from bilevel_referee.referee.standard import standard_lines
from bilevel_referee.referee.start_value import AT_X0
from bilevel_referee.scoring.copies import untested
from bilevel_referee.scoring.inference import fewest_units
from bilevel_referee.scoring.study_record import StudyRecord, read_start_values
from bilevel_referee.scoring.warnings import table_warnings

Row = dict[str, str]


@dataclass(frozen=True)
class Headline:
    """The rows of a study's tables that the terminal and the report quote.

    ranking, comparisons: By strategy, the rows for the main effort and for all τ together.
    rest: The ranking without the degenerate instances. It is empty if all or none are degenerate.
    degenerate: The rows of degenerate.csv.
    beating: The main strategy's rows of instances.csv that have claims below the optimum.
    answers: By solver, its row of answers.csv. It is empty with no referee.
    targets: The compared strategies' rows of targets.csv that have a doubt.
    other_starts: The rows of start-values.csv whose F⁰ does not come from x0.
    """

    record: StudyRecord
    ranking: dict[str, list[Row]]
    comparisons: dict[str, list[Row]]
    rest: dict[str, list[Row]]
    degenerate: list[Row]
    beating: list[Row]
    answers: dict[str, Row]
    targets: list[Row]
    other_starts: list[Row]

    @property
    def labels(self) -> dict[str, str]:
        return {solver.name: solver.label for solver in self.record.solvers}

    @property
    def degenerate_count(self) -> int:
        return len({row["instance"] for row in self.degenerate})

    @property
    def unchecked(self) -> dict[str, int]:
        """By solver, the claims that no referee could check, under the main strategy."""
        rows = self.ranking[self.record.main_strategy]
        return {row["solver"]: int(row["unchecked"]) for row in rows}

    def false_share(self, solver: str) -> str:
        total, false = (int(self.answers[solver][name]) for name in ("answers", "false_answers"))
        return f"{false / total:.0%} of {total}" if total else "no answers"

    def remarks(self) -> Iterator[str]:
        """Sentences on who refereed and how, on answers that miss narrowly, and on F⁰."""
        if self.answers:
            yield from standard_lines(self.record.standards)
        for solver, row in self.answers.items():
            hairs, false = int(row["by_a_hair"]), int(row["false_answers"])
            if 2 * hairs > false:
                yield (
                    f"{self.labels[solver]} misses only by a hair in {hairs} of its {false} false "
                    f"answers, which would stand at eps_obj = {float(row['stand_at']):g}."
                )
        if self.other_starts:
            own = listed((f"{row['instance']} ({row['rule']})" for row in self.other_starts), 2)
            yield f"F⁰ follows another rule than x0 on {own}: start-values.csv says why."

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
        first = ranking[0]["solver"]
        pairs_of_first = [pair for pair in pairs if first in (pair["solver"], pair["versus"])]
        count = min(sum(int(p[n]) for n in ("wins", "ties", "losses")) for p in pairs_of_first)
        if count < (needed := fewest_units(len(pairs))):
            sizes = {"seed": len(self.record.seeds), "start": len(self.record.instances)}
            return f"the order is untested: {untested(unit, needed, sizes.get(unit, count), count)}"
        *others, last = (
            labels[name]
            for pair in pairs_of_first
            if pair["leader"] != first
            for name in {pair["solver"], pair["versus"]} - {first}
        )
        level = f"{', '.join(others)} or {last}" if others else last
        return f"the test cannot tell {labels[first]} from {level}"

    def conclusion_without_degenerate(self) -> str:
        if leader := self.leader(self.rest[self.record.main_strategy]):
            return f"{self.labels[leader]} leads"
        return "the test puts no solver ahead of all the others"

    def warnings(self) -> dict[str, str]:
        """By their kind, so that the terminal can give each once for all the studies."""
        record = self.record
        tables = self.ranking, record.main_strategy, self.beating, self.targets
        return dict(
            table_warnings(
                *tables, self.labels, record.scored_budget, record.rules["keeps_unchecked"]
            )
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
        if row["strategy"] == record.main_strategy and int(row["beats_optimum"])
    ]
    ranking, comparisons = by_strategy("ranking.csv"), by_strategy("comparisons.csv")
    answers = {row["solver"]: row for row in read_table(folder / "answers.csv")}
    targets = (r for r in read_table(folder / "targets.csv") if r["strategy"] in record.compared)
    starts = read_start_values(folder, record)
    on_starts = (
        [row for row in targets if row["doubt"]],
        [row for row in starts if row["rule"] != AT_X0],
    )
    return Headline(record, ranking, comparisons, rest, degenerate, beating, answers, *on_starts)
