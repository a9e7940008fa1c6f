"""The command line. Each command imports its own module, so that all of them start quickly."""

import argparse
import importlib
import os
import re
import sys
from contextlib import nullcontext
from pathlib import Path

from bilevel_referee.commands.quick_start import importing_snakemake
from bilevel_referee.defaults import OURS, PRESETS
from bilevel_referee.errors import exit_on_error
from bilevel_referee.referee.choices import CHOICES
from bilevel_referee.version import __version__

_MAY_START_WITH_A_DASH = ("--eps-obj", "--eps-feas", "--time-limit", "--columns", "--alpha")


def main() -> None:
    parser = _parser()
    arguments, rest = parser.parse_known_args(_join_dashed(sys.argv[1:]))
    if rest and arguments.command not in ("run", "pack", "check"):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    arguments.snakemake = rest
    # Our arrays are tiny. Threads only slow the start, and may change the last bits of a sum.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    module = {"pack": "run", "check": "check.command"}.get(arguments.command, arguments.command)
    with exit_on_error():
        try:
            with importing_snakemake() if module in ("run", "check.command") else nullcontext():
                commands = importlib.import_module(f"bilevel_referee.commands.{module}")
            getattr(commands, arguments.command)(arguments)
            sys.stdout.flush()
        except BrokenPipeError:  # The reader, such as `head`, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _join_dashed(words: list[str]) -> list[str]:
    """argparse takes -1e-3 or -,x1 for an option, and would then report a missing value."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in _MAY_START_WITH_A_DASH and re.match(r"-([0-9., ]|inf)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bilevel-referee",
        description="Benchmark bilevel solvers, after a referee has revoked their false claims.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=text, epilog=epilog, allow_abbrev=False
        )

    passed_on = (
        "Other options and targets go to Snakemake: --cores 4, -n, --profile slurm, ... "
        "With --verbose, Snakemake's own output takes the place of the progress bar."
    )
    run = command("run", "run a configuration's studies, into results/ in this folder", passed_on)
    run.add_argument("config", type=Path, metavar="CONFIG")
    run.add_argument(
        "--retry-failed",
        action="store_true",
        help="try failed solvers and referees again, and points at which a black box crashed",
    )

    check = command(
        "check",
        "try each of your own parts once, and forecast what the studies cost",
        "The forecast is for the --cores, or the --profile and --set-resources, that you add.",
    )
    check.add_argument("config", type=Path, metavar="CONFIG")

    init = command("init", "write a small study to edit, which runs as it is")
    init.add_argument("folder", type=Path, nargs="?", default=Path(), metavar="FOLDER")

    problems = command("problems", "list the shipped problems, or show a problem or a set")
    problems.add_argument("name", nargs="?", metavar="NAME")

    _referee_options(command("referee", "print a verdict for each row of a log, as CSV"))

    pack = command("pack", "pack what a reader needs to check and redraw a study", passed_on)
    pack.add_argument("config", type=Path, metavar="CONFIG")
    pack.add_argument("study", metavar="STUDY")

    redraw = command("redraw", "check a pack's verdicts and redraw its figures, solving nothing")
    redraw.add_argument("pack", metavar="PACK", help="a file, or the name of a published pack")
    redraw.add_argument("folder", type=Path, metavar="FOLDER", help="a new or empty folder")
    return parser


def _referee_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG")
    add("--problem", required=True, metavar="NAME_OR_FILE")
    add(
        "--referee",
        action="append",
        default=[],
        metavar="R",
        help=f"a method; repeat it for a panel [{OURS.panel}]",
    )
    add("--preset", choices=PRESETS, help="the paper's values for the options that are left out")

    add(
        "--columns",
        metavar="NAMES",
        help="for a log with no header or other names: one for each of its columns, with - for "
        "one to skip, as in n_ul,n_ll,-,x1,y1",
    )

    def one_of(setting: str) -> str:
        *first, last = CHOICES[setting]
        return f"{', '.join(first)} or {last}"

    for flag, default, text in (
        ("--counts", "cumulative", "cumulative, or per-row if a row has only what it spent"),
        ("--strategy", "complete", one_of("strategy")),
        ("--start", "nominal", one_of("start")),
        ("--combine", "joint", one_of("combine")),
        ("--seed", 0, "the referees' seed"),
        ("--replications", 30, "on a stochastic problem, the seeds behind each mean"),
        ("--alpha", 0.01, "on a stochastic problem, the level of the test of a witness"),
    ):
        letter = flag[2].upper()
        add(flag, default=default, type=type(default), metavar=letter, help=f"{text} [{default}]")
    # The defaults of these follow the preset, the problem or the referee.
    for flag, kind, text in (
        ("--eps-obj", float, "the gain in f beyond which a witness revokes [measured]"),
        ("--eps-feas", str, "one tolerance, or one for each entry of G and then g [for rounding]"),
        ("--witness", str, f"{one_of('witness')} [{OURS.witness}]"),
        ("--history", str, f"{one_of('history')} [{OURS.history}]"),
        ("--lower-per-variable", int, "evaluations for each entry of y [100, and 300 for auto]"),
        ("--lower-per-solve", int, "in place of that, the evaluations of one solve"),
        ("--time-limit", float, "seconds for one solve [600, besides the time in a black box]"),
    ):
        add(flag, type=kind, metavar=flag[2].upper(), help=text)
