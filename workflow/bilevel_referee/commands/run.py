"""`run` and `pack`: hand a configuration over to Snakemake."""

import gc
import os
import shlex
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from snakemake.cli import args_to_api, parse_args, parse_config, parse_cores, parse_quietness
from snakemake.exceptions import print_exception

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.document import read_document
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.pipeline import request
from bilevel_referee.pipeline.external.pack_contents import contents
from bilevel_referee.pipeline.paths import STUDIES
from bilevel_referee.pipeline.study.config import validate_config

_PROFILE_VARIABLE = "SNAKEMAKE_PROFILE"
# Snakemake's default limit on the rate of jobs, and our profile's. Any limit slows its scheduler,
# and no option of its own turns that off.
_UNASKED_LIMITS = (100, 1), (100_000, 60)


def run(arguments: Namespace) -> None:
    _check(arguments.config)
    _launch(arguments.config, arguments.snakemake, arguments.retry_failed)


def pack(arguments: Namespace) -> None:
    studies = _check(arguments.config)
    if arguments.study not in studies:
        hint = nearest(arguments.study, studies)
        raise InputError(f"{arguments.config}: has no study '{arguments.study}'; {hint}")
    path = STUDIES / arguments.study / "pack.zip"
    settings = _launch(arguments.config, [str(path), *arguments.snakemake])
    if path.is_file() and not settings.dryrun:
        print("\n".join(contents(path)))


def _check(config: Path) -> list[str]:
    """Catch a plain mistake before Snakemake starts, and give the names of the studies."""
    document = read_document(config)
    validate_config(document)
    return list(document.data.get("studies", ["main"]))


def _launch(config: Path, options: list[str], retry_failed: bool = False) -> Namespace:
    """Give Snakemake's settings, or exit if it fails."""
    request.CURRENT = request.Request(config.absolute(), retry_failed)
    words = _snakemake_words(options)
    try:
        parser, settings = _parsed(words)
        if settings.dryrun and not (settings.verbose or settings.printshellcmds):
            # As by --quiet, which leaves only our own few lines on what would be done.
            settings.quiet = parse_quietness([])
        limit = settings.max_jobs_per_timespan
        if (limit.max_jobs, limit.timespan) in _UNASKED_LIMITS:
            settings.max_jobs_per_timespan = None
        succeeded = args_to_api(settings, parser)
    except Exception as error:
        print_exception(error)
        succeeded = False
    gc.freeze()  # Python's shutdown then has nothing to search.
    if not succeeded or request.CURRENT.has_failed:
        sys.exit(1)
    return settings


def snakemake_settings(options: list[str]) -> Namespace:
    """What `run` would make of these options, and of their profiles. `overrides` has `--config`."""
    words = _snakemake_words(options)
    try:
        settings = _parsed(words)[1]
        settings.overrides = parse_config(settings.config)
    except Exception as error:
        raise InputError(f"{shlex.join(options)}: {error}") from None
    return settings


def _parsed(words: list[str]) -> tuple[ArgumentParser, Namespace]:
    if _PROFILE_VARIABLE in os.environ:
        os.environ[_PROFILE_VARIABLE] = _profile(os.environ[_PROFILE_VARIABLE])
    parser, settings = parse_args(words)
    # Only Snakemake knows what all the profiles and variables add up to. A cluster must not
    # get this default, or each submission would ask for the cores of the login node.
    if settings.executor in (None, "local") and not (settings.cores or settings.jobs):
        settings.cores = parse_cores("all")
    return parser, settings


def _snakemake_words(options: list[str]) -> list[str]:
    for option in options:
        if option.startswith(("--configfile", "--directory", "--snakefile")) or option in (
            "-d",
            "-s",
        ):
            raise InputError(f"{option} cannot be used here: `run` works on CONFIG, in this folder")
    words = ["--snakefile", str(SHIPPED / "Snakefile")]
    if not any(word.startswith("--workflow-profile") for word in options):
        words += ["--workflow-profile", str(SHIPPED / "profiles" / "default")]
    for before, word in zip(["", *options], options):
        if word.startswith("--profile="):
            words += ["--profile", _profile(word.partition("=")[2])]
        else:
            words.append(_profile(word) if before == "--profile" else word)
    return words


def _profile(name: str) -> str:
    """`slurm` and `profiles/slurm` mean ours, unless the user has a folder of that name here."""
    ours = SHIPPED / "profiles" / name.removeprefix("profiles/")
    return str(ours) if name and not Path(name).exists() and ours.is_dir() else name
