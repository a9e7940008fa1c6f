"""`run` and `pack`: hand a configuration over to Snakemake."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path

from bilevel_referee.basics.document import read_document
from bilevel_referee.basics.errors import InputError, nearest
from bilevel_referee.basics.files import write_if_changed
from bilevel_referee.basics.fingerprint import digest
from bilevel_referee.basics.paths import SHIPPED
from bilevel_referee.basics.schema import validate
from bilevel_referee.jobs.common import ORDERS, RESULTS, forget_failures


def run(arguments: Namespace) -> None:
    _check(arguments.config)
    if arguments.retry_failed:
        print(f"Jobs with a failure to try again: {forget_failures()}", file=sys.stderr)
    _launch(arguments.config, arguments.snakemake)


def pack(arguments: Namespace) -> None:
    studies = _check(arguments.config)
    if arguments.study not in studies:
        hint = nearest(arguments.study, studies)
        raise InputError(f"{arguments.config}: has no study '{arguments.study}'; {hint}")
    target = RESULTS / "studies" / arguments.study / "pack.zip"
    print(f"The pack will be {target}", file=sys.stderr)
    _launch(arguments.config, [str(target), *arguments.snakemake])


def _check(config: Path) -> list[str]:
    """Catch a plain mistake before Snakemake starts, and give the names of the studies."""
    document = read_document(config)
    validate(document, "config")
    return list(document.data.get("studies", ["main"]))


def _launch(config: Path, options: list[str]) -> None:
    for option in options:
        if option.startswith(("--configfile", "--directory", "--snakefile")) or option in (
            "-d",
            "-s",
        ):
            raise InputError(f"{option} cannot be used here: `run` works on CONFIG, in this folder")
    # Snakemake gets only a pointer to the file, which it could not read in every encoding.
    pointer = ORDERS / f"config-{digest(str(config.absolute()))}.json"
    write_if_changed(pointer, json.dumps({"config_file": str(config.absolute())}).encode())
    words = ["--configfile", str(pointer), "--snakefile", str(SHIPPED / "Snakefile")]
    if not any(word.startswith(("--cores", "-c", "--jobs", "-j", "--profile")) for word in options):
        words += ["--cores", "all"]
    if not any(word.startswith("--workflow-profile") for word in options):
        words += ["--workflow-profile", str(SHIPPED / "profiles" / "default")]
    for before, word in zip(["", *options], options):
        if word.startswith("--profile="):
            words += ["--profile", _profile(word.partition("=")[2])]
        else:
            words.append(_profile(word) if before == "--profile" else word)
    sys.stderr.flush()
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *words])


def _profile(name: str) -> str:
    """`slurm` and `profiles/slurm` mean ours, unless the user has a folder of that name here."""
    ours = SHIPPED / "profiles" / name.removeprefix("profiles/")
    return str(ours) if not Path(name).exists() and ours.is_dir() else name
