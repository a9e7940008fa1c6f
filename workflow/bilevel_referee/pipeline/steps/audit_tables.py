"""Add up an audit's instances into its tables."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from bilevel_referee.files.tables import Verbatim, uncell, write_table
from bilevel_referee.files.writing import write_file
from bilevel_referee.pipeline.steps.audit_instance import TABLES
from bilevel_referee.pipeline.steps.gather import Totals, rows_of


def audit_tables(record: bytes, instances: Iterable[str], folder: Path) -> None:
    """`record` is the content of audit.json, and `instances` are audit_instance's outputs."""
    write_file(folder / "audit.json", record)
    totals = Totals()
    tables: dict[str, list[list[str]]] = defaultdict(list)
    for name, *cells in rows_of(instances):
        if name == "audit":
            panel, start, strategy, *counts = cells
            totals.add(map(uncell, (panel, start, strategy)), counts)
        else:
            tables[name].append(cells)
    for name, columns in TABLES.items():
        rows = totals.rows() if name == "audit" else (map(Verbatim, row) for row in tables[name])
        write_table(folder / f"{name}.csv", columns, rows)
