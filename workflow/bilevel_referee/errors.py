"""Errors that are the user's to mend, shown as one line and with no traceback."""

import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

# What people write to say that a problem maximises.
SENSE = re.compile(r"(\w+_)?(sense|direction|m(ax|in)imi[sz]e)(_\w+)?|max", re.IGNORECASE)
NEGATE = "both levels minimise, so negate an F or f that is to be maximised"


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class JobError(Exception):
    """A job cannot go on. That is never recorded as a solver's or a referee's failure."""


class StorageError(JobError):
    """A result could not be written."""


class ChangedError(JobError):
    """A file is no longer as it was planned. The one argument is its path."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]}: changed while the workflow ran, so the job stopped. "
            "Finished work is kept: run again, and the new version is planned."
        )


class BlackBoxError(InputError, JobError):
    """A black box's values cannot be trusted. It is the user's to mend, and no solver's failure."""


def nearest(name: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name, which suggests a valid one."""
    import difflib

    names = {candidate.casefold(): candidate for candidate in valid}
    close = difflib.get_close_matches(name.casefold(), names, n=1, cutoff=0.5)
    if close:
        return f"did you mean '{names[close[0]]}'?"
    if not names:
        return "none is defined"
    shown = list(names.values())
    return "choose from " + ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")


def listed(words: Iterable[str], most: int = 6) -> str:
    """For a message: the first few, on one line, and how many more there are."""
    shown = [" ".join(word.split())[:100] or '""' for word in words]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def kind_of(message: str) -> str:
    """A message without its numbers, so that many which differ only in those are shown once."""
    return re.sub(r"(?<![A-Za-z])-?\d[\d.,]*(e[-+]?\d+)?", "#", message)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any InputError raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def exit_on_error(stream: TextIO | None = None) -> Iterator[None]:
    """End the process with one line: status 2 for bad input, 1 for a job that cannot go on."""
    try:
        yield
    except (InputError, JobError) as error:
        print(f"error: {error}", file=stream or sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
