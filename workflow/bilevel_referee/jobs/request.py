"""What `bilevel-referee run` asks of the Snakefile, which it then runs in the same process.

Snakemake's own options cannot carry this: it does not read every encoding of a configuration, and
a user's `--config` would replace ours.
"""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Request:
    config: Path
    retry_failed: bool


# None under a plain `snakemake` command.
CURRENT: Request | None = None
