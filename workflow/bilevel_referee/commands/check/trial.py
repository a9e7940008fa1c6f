"""What was seen of one of the user's parts, and the words for numbers and times."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from bilevel_referee.errors import InputError, JobError
from bilevel_referee.usercode.isolation import silenced

_LAST_LINES = 4


@dataclass
class Trial:
    """With any `errors`, the study cannot run as it is.

    printed: The end of what it wrote.
    dialogue: The first lines that passed between a program and us.
    """

    name: str
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    printed: list[str] = field(default_factory=list)
    dialogue: list[str] = field(default_factory=list)


@contextmanager
def trying(name: str) -> Iterator[Trial]:
    """Keep what is printed within this block, and make any error of the user's the trial's."""
    trial = Trial(name)
    with tempfile.NamedTemporaryFile() as output:
        try:
            with silenced(output.name):
                yield trial
        except (InputError, JobError) as error:
            trial.errors.append(str(error))
        output.seek(max(0, output.seek(0, 2) - 10_000))
        lines = [
            line.rstrip()[:200] for line in output.read().decode(errors="replace").splitlines()
        ]
        trial.printed = list(dict.fromkeys(filter(None, lines[::-1])))[:_LAST_LINES][::-1]


def values_text(names: str, numbers: Sequence[float]) -> str:
    """`names` are those of the objective and of the constraints, as in `FG`."""
    objective, shown = f"{names[0]} = {numbers[0]:.6g}", [f"{value:.6g}" for value in numbers[1:5]]
    if len(numbers) > 5:
        shown.append("…")
    return f"{objective}, {names[1]} = [{', '.join(shown)}]" if shown else objective


def duration(seconds: float) -> str:
    for unit, length, up_to in (
        ("ms", 1e-3, 1),
        ("s", 1, 120),
        ("min", 60, 7200),
        ("h", 3600, 172800),
    ):
        if seconds < up_to:
            value = seconds / length
            return f"{value:.2g} {unit}" if value < 10 else f"{value:.0f} {unit}"
    return f"{seconds / 86400:,.0f} days"
