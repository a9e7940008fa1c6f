"""What `bilevel-referee run` asks of the Snakefile, which it then runs in the same process.

Snakemake's own options cannot carry the request: `--configfile` fails on some encodings that we
read, and a `--config` of the user's would replace one of ours.
"""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Request:
    config: Path
    retry_failed: bool


# None under a plain `snakemake` command.
CURRENT: Request | None = None
