"""`redraw`: unpack a study, check it, and draw it again."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from bilevel_referee import migrations
from bilevel_referee.errors import InputError, located
from bilevel_referee.figures.catalogue import figure_names
from bilevel_referee.figures.convergence import write_convergence
from bilevel_referee.figures.glyphs import glyph_warning, names_in_figures
from bilevel_referee.figures.render import render
from bilevel_referee.figures.report.page import write_report
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import read_json, storing
from bilevel_referee.pipeline.external.pack_file import find_pack, unpack
from bilevel_referee.pipeline.external.recheck import recheck
from bilevel_referee.pipeline.steps.score import rescore
from bilevel_referee.scoring.results import read_results
from bilevel_referee.scoring.study_record import TOLERANCE_TABLE, StudyRecord, read_record
from bilevel_referee.scoring.tables import solved_table


def redraw(arguments: Namespace) -> None:
    folder: Path = arguments.folder
    pack = find_pack(str(arguments.pack), Path())
    with _filling(folder) as draft:
        try:
            unpack(pack, draft)
            with located(str(pack)):
                record = read_record(draft / "study.json")
                checked, skipped, note = check(draft, record)
                _draw(draft, record)
        except InputError as error:
            raise InputError(str(error).replace(f"{draft}/", "")) from None
        # Each cell has its type, but cells may still contradict each other.
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise InputError(f"{pack}: its tables do not fit together: {error!r:.200}") from None
    unchecked = f"; {skipped} on black boxes cannot be checked" if skipped else ""
    print(f"{checked} verdicts agree with the formulas{unchecked}. The figures are in {folder}.")
    if note:
        print(note)
    if warning := glyph_warning(names_in_figures(record)):
        print(f"warning: {warning}", file=sys.stderr)


@contextmanager
def _filling(folder: Path) -> Iterator[Path]:
    """A draft, whose files go into a new or empty `folder` only once they are all there."""
    with storing(folder):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: is not an empty folder")
        nearest = next(filter(Path.is_dir, (folder, *folder.absolute().parents)))
        with TemporaryDirectory(prefix=".redraw-", dir=nearest.absolute()) as draft:
            yield Path(draft)
            folder.mkdir(parents=True, exist_ok=True)
            for path in list(Path(draft).iterdir()):
                path.rename(folder / path.name)


def check(folder: Path, record: StudyRecord) -> tuple[int, int, str]:
    """Check an unpacked study. Gives the verdicts that agree, those on black boxes, and a note."""
    if (folder / TOLERANCE_TABLE).exists() and record.with_standards(folder) != record:
        raise InputError(f"its {TOLERANCE_TABLE} does not agree with its study.json")
    checked, skipped = recheck(folder, record)
    packed = (folder / "solved.csv").read_bytes()
    rows = read_table(folder / "verdicts.csv")
    published, note = migrations.as_published(read_json(folder / "study.json"), rows)
    solved_table(read_results(folder, record, published)).write(folder / "solved.csv")
    if (folder / "solved.csv").read_bytes() != packed:
        raise InputError("its solved.csv does not follow from its verdicts")
    return checked, skipped, note


def _draw(folder: Path, record: StudyRecord) -> None:
    rescore(folder)
    for name in figure_names(len(record.solvers), record.main_strategy):
        render(folder, name)
    write_convergence(folder / "verdicts.csv", record, folder / "convergence.pdf")
    write_report(folder / "report.html", [folder])
