"""Delete from results/ what can be made again with no solve. Run it in the workflow's folder.

It spares the cache, the runs, a measured λ, and every file that is not as the workflow wrote it.
"""

import shutil
from contextlib import suppress
from pathlib import Path

from bilevel_referee.errors import exit_on_error
from bilevel_referee.files.fingerprint import file_digest
from bilevel_referee.files.paths import RESULTS
from bilevel_referee.pipeline.job_files import lock_results
from bilevel_referee.pipeline.paths import BATCHES, PLANS, RECEIPTS, REPORT, SHARD_MARKERS, STUDIES
from bilevel_referee.pipeline.receipts import stored_receipt

DERIVED = (STUDIES, REPORT, RESULTS / "challenges", RESULTS / "audits")


def clean() -> None:
    for receipt in RECEIPTS.rglob("*.json"):
        for name, written in stored_receipt(receipt).get("files", {}).items():
            is_derived = any(map(Path(name).is_relative_to, DERIVED))
            if is_derived and Path(name).is_file() and file_digest(name) == written:
                Path(name).unlink()
    for folder in STUDIES.glob("*"):
        with suppress(OSError):  # It is not empty.
            folder.rmdir()
    for folder in (BATCHES, SHARD_MARKERS, RESULTS / "job-logs", Path(".snakemake")):
        shutil.rmtree(folder, ignore_errors=True)
    for file in filter(Path.is_file, PLANS.iterdir()):
        file.unlink()


if __name__ == "__main__":
    with exit_on_error(), lock_results():
        clean()
