"""A black box that is a command: how it is given a point, and how its output is read."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import chain, takewhile

from bilevel_referee.errors import BlackBoxError, InputError
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.text import to_float
from bilevel_referee.files.writing import storing
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.black_box_process import AnyLevel, BlackBoxProcess, Runner
from bilevel_referee.problems.command_outputs import Outputs
from bilevel_referee.problems.problem import LEVELS, Level, Point
from bilevel_referee.usercode.command import Command, note_named_files, with_seed
from bilevel_referee.usercode.dialogue import ADVICE, Dialogue
from bilevel_referee.usercode.isolation import TIMED_OUT, Crash, check_not_killed, describe_exit
from bilevel_referee.usercode.private_folder import entered
from bilevel_referee.usercode.snapshot import Snapshot
from bilevel_referee.usercode.transcript import Transcript

# This many lines at the end of a command's output are looked at.
_LAST_LINES = 50
# After each of a program's first answers, we wait so long for a second line.
_FIRST_ANSWERS, _WAIT = 3, 0.05


@dataclass(frozen=True, kw_only=True)
class ExecutableBlackBox(BlackBox):
    """`input` is as in docs/simulations.md. With `tells_level`, one command serves both levels.

    outputs: What each level prints, if its entry says so.
    """

    commands: Mapping[Level, Command] = field(hash=False)
    input: str = "arguments"
    tells_level: bool = True
    outputs: Mapping[Level, Outputs] = field(default_factory=dict, hash=False)

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return tuple(dict.fromkeys(chain(*(command.files for command in self.commands.values()))))

    @property
    def costly_seconds(self) -> float:
        """Merely to start a program can take several milliseconds."""
        return super().costly_seconds if self.input == "lines" else 0.01

    def outputs_of(self, level: AnyLevel) -> Outputs:
        assert level == "upper" or level == "lower", "only a Python problem has a gradient"
        return self.outputs.get(level) or Outputs.plain(self.n_own(level))

    @cached_property
    def processes(self) -> dict[AnyLevel, BlackBoxProcess]:
        if self.input == "lines" and self.tells_level:
            return dict.fromkeys(LEVELS, BlackBoxProcess(self.runner("upper"), self.time_limit))
        return super().processes

    def runner(self, level: Level) -> Runner:
        return (_Kept if self.input == "lines" else _StartedEachTime)(self, self.commands[level])


def source_of(
    commands: Mapping[Level, Command],
    given: str,
    tells_level: bool,
    outputs: Mapping[Level, Outputs],
) -> str:
    """The fingerprint of a black box's programs. `given` is its `input`.

    `outputs` that only confirm the usual order change nothing, so stored evaluations still serve.
    """
    own = [command.fingerprint for command in commands.values()]
    source = own[0] if tells_level else digest(own)
    source = source if given == "arguments" else digest(source, given)
    if all(each == Outputs.plain(each.n_constraints) for each in outputs.values()):
        return source
    return digest(source, [[each.printed, *each.taken] for each in outputs.values()])


def seeded_levels(
    commands: Mapping[Level, Command], given: str, is_stochastic: bool
) -> tuple[Level, ...]:
    """Those that get a seed. `given` is the entry's `input`."""
    named = tuple(level for level in LEVELS if commands[level].has_seed)
    if not is_stochastic:
        if named:
            raise InputError(
                "its command has {seed}, which is filled in only with `stochastic: true`. Add "
                "that, or write a fixed seed in its place"
            )
        return ()
    if given == "lines" and named:
        raise InputError(
            "with `input: lines` the program starts once, so {seed} cannot stand in its command. "
            "Take it out, and read the seed from the end of each line"
        )
    if given != "lines" and "lower" not in named:
        raise InputError(
            "it is stochastic, but would ignore its seed: the command of its lower level has no "
            "{seed}. Add that where the program reads its seed"
        )
    return named or LEVELS


class _CommandRunner(Runner):
    def __init__(self, box: ExecutableBlackBox, command: Command) -> None:
        self._box, self._command, self._transcript = box, command, Transcript()
        self.workplace = command.workplace

    def explained(self, cause: str) -> str:
        return self._transcript.quoted(cause, ours="Our last line")

    def start(self, level: AnyLevel, x: Point, y: Point) -> None:
        folder = entered(self.workplace)
        assert folder
        self._folder, self._words = folder, self._command.words_in(folder)
        self._has_answered = False

    def settle(self) -> None:
        if not self._has_answered:
            self._has_answered = True
            note_named_files(self._words, self._folder)

    def _check_not_killed(self, status: int) -> None:
        check_not_killed(status, f"the black box {self._box.name}")

    def _level(self, level: AnyLevel) -> list[str]:
        return [level] if self._box.tells_level else []

    def _texts(self, x: Point, y: Point, text: Callable[[float], str]) -> list[str]:
        """A whole variable has no decimal point, so that a program can read it as an integer."""
        entries = zip(x + y, self._box.x_integer + self._box.y_integer)
        return [str(int(value)) if is_integer else text(value) for value, is_integer in entries]

    def _checked(self, level: AnyLevel, numbers: Sequence[float]) -> tuple[float, ...]:
        """The objective and the constraints, from all that it printed."""
        outputs = self._box.outputs_of(level)
        if len(numbers) == outputs.printed:
            return tuple(numbers[index] for index in outputs.taken)
        if self._box.outputs:
            raise Crash(f"gave {len(numbers)} numbers, but `outputs` names {outputs.printed}")
        name = "n_G" if level == "upper" else "n_g"
        raise Crash(
            f"gave {len(numbers) - 1} constraints, but {name} is {outputs.n_constraints}. Say what "
            "it prints with `outputs`"
        )


class _StartedEachTime(_CommandRunner):
    def evaluate(self, level: AnyLevel, x: Point, y: Point) -> tuple[float, ...]:
        y, seed = self._box.without_seed(y)
        if self._box.input == "file":
            with storing(file := self._folder.ours / "bilevel-referee-point.txt"):
                file.write_text(" ".join(self._texts(x, y, repr)) + "\n")
            point = [str(file)]
        else:
            point = self._texts(x, y, _as_argument)
        own = self._words if seed is None else with_seed(self._words, seed)
        words = [*own, *self._level(level), *point]
        program = Dialogue(words, self._folder.cwd, self._transcript, has_input=False)
        lines = deque(filter(str.strip, program), _LAST_LINES)
        status = program.end()
        if status:
            self._check_not_killed(status)
            self._transcript.note("passed over", lines[-1] if lines else "")
            raise Crash(describe_exit(status))
        return self._read(level, lines)

    def _read(self, level: AnyLevel, lines: Sequence[str]) -> tuple[float, ...]:
        if not lines:
            raise Crash("printed nothing")
        last, *earlier = map(_numbers_in, reversed(lines))
        if not last:
            raise Crash(f"its last line is not numbers alone: '{lines[-1].strip():.100}'")
        count = self._box.outputs_of(level).printed
        if self._box.input == "file" and len(last) < count:
            # NOMAD 3 reads the values wherever the lines end.
            block = [*chain(*reversed(list(takewhile(bool, earlier)))), *last]
            return self._checked(level, block)
        numbers = self._checked(level, last)
        if any(earlier) and not self._box.outputs:
            raise BlackBoxError(
                f"the black box {self._box.name} prints a line of numbers before its last, so we "
                f"cannot tell whether '{lines[-1].strip():.100}' is its answer. Print the "
                "objective and the constraints on the last line, and say what that has with "
                "`outputs`, as in `outputs: [OBJ]`"
            )
        return numbers


class _Kept(_CommandRunner):
    """One program, which answers each line with a line of numbers. Its other lines are logged."""

    keeps_program = True

    def explained(self, cause: str) -> str:
        if cause.startswith(TIMED_OUT):
            cause = f"{cause}. If it was not at work, it waited for us. {ADVICE}"
        return super().explained(cause)

    def start(self, level: AnyLevel, x: Point, y: Point) -> None:
        """A program has started once it reads its first request."""
        super().start(level, x, y)
        self._answers = 0
        self._program = program = Dialogue(self._words, self._folder.cwd, self._transcript)
        self._ask(level, x, y)
        while program.has_unread_input:
            program.wait(0.005)

    def evaluate(self, level: AnyLevel, x: Point, y: Point) -> tuple[float, ...]:
        if self._answers:
            self._refuse_more(0)
            self._ask(level, x, y)
        for line in self._program:
            if numbers := _numbers_in(line):
                return self._checked(level, numbers)
            self._program.pass_over(line)
        self._check_not_killed(status := self._program.end())
        raise Crash(f"{describe_exit(status)} before it answered")

    def settle(self) -> None:
        self._answers += 1
        self._refuse_more(_WAIT if self._answers <= _FIRST_ANSWERS else 0)
        super().settle()

    def finish(self) -> None:
        self._program.close_input()
        for line in self._program:
            self._program.pass_over(line)
        self._program.end()

    def _ask(self, level: AnyLevel, x: Point, y: Point) -> None:
        y, seed = self._box.without_seed(y)
        last = [] if seed is None else [str(seed)]
        self._program.send(" ".join([*self._level(level), *self._texts(x, y, repr), *last]))

    def _refuse_more(self, seconds: float) -> None:
        """A second line of numbers would be taken for the answer at the next point."""
        self._program.wait(seconds)
        for line in self._program.take():
            if _numbers_in(line):
                raise BlackBoxError(
                    f"the black box {self._box.name} printed a line of numbers that we had not "
                    f"asked for: '{line:.100}'. With `input: lines` it must answer each line with "
                    "one line of numbers. Print others to standard error"
                )
            self._program.pass_over(line)


def _numbers_in(line: str) -> list[float]:
    """Nothing, unless the line is all numbers."""
    try:
        return list(map(to_float, line.split()))
    except ValueError:
        return []


def _as_argument(value: float) -> str:
    """Python's argparse takes -5e-05 for an option, and -0.00005 for a number."""
    text = repr(value)
    return format(Decimal(text), "f") if value < 0 and "e" in text else text
