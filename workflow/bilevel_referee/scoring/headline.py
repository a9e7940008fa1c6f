"""What the terminal, the report and Python say of a study's ranking, read from its tables."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bilevel_referee.errors import listed
from bilevel_referee.files.tables import read_table
from bilevel_referee.referee.standard import standard_lines
from bilevel_referee.referee.start_value import AT_X0
from bilevel_referee.referee.strategies import main_strategy
from bilevel_referee.scoring.effort import main_effort
from bilevel_referee.scoring.inference import fewest_units
from bilevel_referee.scoring.results import Row
from bilevel_referee.scoring.study_record import StudyRecord, compared, read_start_values
from bilevel_referee.solvers.run import Budget

_QUOTED = (
    *("ranking", "comparisons", "ranking-without-degenerate", "degenerate"),
    *("instances", "answers", "targets"),
)


@dataclass(frozen=True)
class Headline:
    """`tables` has the rows of the tables that are quoted, by name.

    A ranking or its comparisons go by strategy, and are for the main effort and all τ together.
    """

    record: StudyRecord
    tables: Mapping[str, list[Row]]

    @cached_property
    def ranking(self) -> dict[str, list[Row]]:
        return _overall(self.tables["ranking"], self.record.main_effort)

    @cached_property
    def comparisons(self) -> dict[str, list[Row]]:
        return _overall(self.tables["comparisons"], self.record.main_effort)

    @property
    def degenerate(self) -> list[Row]:
        return self.tables["degenerate"]

    @property
    def rest(self) -> dict[str, list[Row]]:
        """The ranking without the degenerate instances. It is empty if all or none are such."""
        rows = self.tables["ranking-without-degenerate"] if self.degenerate else []
        return _overall(rows, self.record.main_effort)

    @property
    def beating(self) -> list[Row]:
        return _beating(self.tables["instances"], self.record.main_strategy)

    @property
    def answers(self) -> dict[str, Row]:
        """Each solver's row of answers.csv. With no referee there are none."""
        return {row["solver"]: row for row in self.tables["answers"]}

    @property
    def other_starts(self) -> list[Row]:
        """The rows of start-values.csv whose F⁰ does not come from x0."""
        return [row for row in self.tables["start-values"] if row["rule"] != AT_X0]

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
        return str(first["solver"]) if int(first["ahead_of"]) == len(ranking) - 1 > 0 else None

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
            return f"the order is untested: {_too_few(unit, needed, sizes.get(unit, count), count)}"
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
        record = self.record
        return dict(
            table_warnings(
                self.tables,
                record.strategies,
                record.efforts,
                self.labels,
                record.scored_budget,
                record.rules["keeps_unchecked"],
            )
        )


def read_headline(folder: Path, record: StudyRecord) -> Headline:
    tables = {name: list(read_table(folder / f"{name}.csv")) for name in _QUOTED}
    return Headline(record, tables | {"start-values": read_start_values(folder, record)})


def table_warnings(
    tables: Mapping[str, Iterable[Row]],
    strategies: Sequence[str],
    efforts: Sequence[str],
    labels: Mapping[str, str],
    budget: Budget,
    keeps_unchecked: bool,
) -> Iterator[tuple[str, str]]:
    """Each warning after its kind, so that the terminal can give a kind once for all the studies.

    If the rules keep unchecked claims, the summary's one sentence on those rules covers all claims
    that may be kept in error.
    """
    ranking, main = _overall(tables["ranking"], main_effort(efforts)), main_strategy(strategies)
    rows = ranking[main]
    if (unchecked := sum(int(row["unchecked"]) for row in rows)) and not keeps_unchecked:
        text = (
            f"some claims are unchecked ({unchecked:,} in all), and earn nothing. `note` in the "
            "verdicts says why no referee could check them"
        )
        yield "unchecked", text
    if copied := [labels[row["solver"]] for row in rows if int(row["copies"])]:
        text = (
            f"runs of {listed(copied)} are copies of each other, as with a fixed seed or one log "
            "for all. Copies count once in intervals and tests. Pass the seed on, or add problems"
        )
        yield "copies", text
    beating: Counter[str] = Counter()
    for row in _beating(tables["instances"], main):
        beating[row["instance"]] += int(row["beats_optimum"])
    if beating and main != "none" and not keeps_unchecked:
        names = listed((name for name, _ in beating.most_common()), 1)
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
    targets = (row for row in tables["targets"] if row["strategy"] in compared(strategies))
    if noisy := dict.fromkeys(row["instance"] for row in targets if row["doubt"] == "noisy"):
        text = (
            f"on {listed(noisy, 2)}, the mean of F is less exact than the least τ asks for, so "
            "luck may decide which runs solve. Raise `replications`, or drop that τ"
        )
        yield "noisy", text


def _overall(rows: Iterable[Row], effort: str) -> dict[str, list[Row]]:
    by_strategy: dict[str, list[Row]] = {}
    for row in rows:
        if row["tau"] == "all" and row["effort"] == effort:
            by_strategy.setdefault(row["strategy"], []).append(row)
    return by_strategy


def _beating(instances: Iterable[Row], strategy: str) -> list[Row]:
    """The rows of instances.csv that have kept claims below the known optimum."""
    return [row for row in instances if row["strategy"] == strategy and int(row["beats_optimum"])]


def _too_few(unit: str, needed: int, total: int, distinct: int) -> str:
    """Why too few units leave the order open. `distinct` is their `total` with copies as one."""
    if distinct < total:
        return (
            f"that takes {needed} {unit}s that differ, and the {total} here count as {distinct}, "
            "since some solvers repeat themselves"
        )
    return f"that takes {needed} {unit}s, and there {'is' if total == 1 else 'are'} {total}"
