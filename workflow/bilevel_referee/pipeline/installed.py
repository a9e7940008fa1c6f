"""Our own code as it is installed, which tables and verdicts depend on as they do on settings."""

from functools import cache

from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.paths import PACKAGE, SHIPPED
from bilevel_referee.pipeline.records import LIBRARIES
from bilevel_referee.usercode.snapshot import Snapshot, library_snapshots, snapshot

# An edit in these folders changes no verdict.
_AFTER_THE_VERDICTS = tuple(f"{PACKAGE / name}/" for name in ("scoring", "figures", "commands"))


@cache
def _package() -> list[Snapshot]:
    templates = (PACKAGE / "figures" / "report" / "templates").iterdir()
    return list(map(snapshot, sorted([*PACKAGE.rglob("*.py"), *templates])))


@cache
def own_code(*, solving: bool) -> str:
    """The fingerprint of all our code, or of the part that solves and referees."""
    left_out = _AFTER_THE_VERDICTS if solving else ()
    return digest([file.digest for file in _package() if not file.path.startswith(left_out)])


def installed_files() -> list[Snapshot]:
    """Our own files and the libraries' versions, which must not change under a running plan."""
    others = [
        *(SHIPPED / "workflow" / "rules").glob("*.smk"),
        SHIPPED / "Snakefile",
        SHIPPED / "resources" / "profiles.mplstyle",
    ]
    return [*_package(), *map(snapshot, others), *library_snapshots(LIBRARIES)]
