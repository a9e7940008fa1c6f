"""What `pack` says that it has put in."""

import zipfile
from collections.abc import Iterator
from pathlib import Path

from bilevel_referee.pipeline.external.pack_file import MANIFEST, README, RECORD

# By a member's name, or by its folder's.
_HOLDS = {
    README: "how to redraw it",
    RECORD: "names, labels, settings and fingerprints; a command or a path by its base name",
    "lambda.csv": "λ for each instance",
    "runs.csv": "each run's counts, and the kind of any failure or warning",
    "cost.csv": "what each strategy cost",
    "start-values.csv": "F⁰ and its point",
    "tolerances.csv": "each instance's eps_obj and referees",
    "verdicts.csv": "each claim's x, y, F and f, with its verdict and its witness",
    "solved.csv": "the effort at which each run solves",
    "problems/": "the formulas, starts and bounds of each instance that is no black box",
    "logs/": "each run's points, values and counts, in our own columns",
    MANIFEST: "a checksum of each file",
}


def contents(path: Path) -> Iterator[str]:
    sizes: dict[str, list[int]] = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = "".join(member.filename.partition("/")[:2])
            sizes.setdefault(name, []).append(member.file_size)
    yield f"{path} holds:"
    for name, own in sizes.items():
        shown = f"{name} ({len(own):,})" if name.endswith("/") else name
        yield f"  {shown:<18}{sum(own) / 1e3:>12,.1f} kB  {_HOLDS.get(name, '')}"
