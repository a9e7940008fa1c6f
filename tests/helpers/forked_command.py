"""Run a command in a fork of the tests' process, which spares it Python's start and its imports."""

import importlib
import io
import math
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from subprocess import CompletedProcess

from bilevel_referee.commands.main import main
from bilevel_referee.usercode.isolation import call_isolated

_MODULES = {"check": "check.command", "redraw": "redraw", "referee": "referee"}


def forked_command(*words, status=0):
    """As `support.command`, in the current folder. What would be a traceback is raised here."""
    # Imported here, it serves every later call too.
    importlib.import_module(f"bilevel_referee.commands.{_MODULES[words[0]]}")
    done = call_isolated(partial(_run, ["bilevel-referee", *map(str, words)]), math.inf)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def _run(line):
    sys.argv, status = line, 0
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as said:
        try:
            main()
        except SystemExit as ending:
            status = ending.code
    return CompletedProcess(line, status, printed.getvalue(), said.getvalue())
