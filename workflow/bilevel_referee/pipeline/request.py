"""What `bilevel-referee run` asks of the Snakefile, which it then runs in the same process.

Snakemake's own options cannot carry the request: `--configfile` fails on some encodings that we
read, and a `--config` of the user's would replace one of ours.
"""

from dataclasses import dataclass
from pathlib import Path


@dataclass
class Request:
    """`has_failed` is set by an error that comes too late for Snakemake's own exit status."""

    config: Path
    retry_failed: bool
    has_failed: bool = False


# None under a plain `snakemake` command.
CURRENT: Request | None = None
