"""A solver in any language. It may ask us for evaluations, a line at a time, or write a log."""

import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import PurePath
from typing import Any

from bilevel_referee.edits.snapshot import Snapshot
from bilevel_referee.files.text import to_float
from bilevel_referee.harness.counting import BudgetSpent
from bilevel_referee.plugins.command import Command, fill
from bilevel_referee.plugins.isolation import TIMED_OUT, Crash, describe_exit
from bilevel_referee.plugins.output import FLUSH, Output
from bilevel_referee.problems.problem import Problem
from bilevel_referee.revisions import SOLVERS
from bilevel_referee.solvers.counted import CountedProblem, has_claimed
from bilevel_referee.solvers.served import Served
from bilevel_referee.solvers.solver import RunContext, Solver

PLACEHOLDERS = ("instance", "seed", "budget_upper", "budget_lower", "budget_lower_total", "log")


@dataclass(frozen=True, kw_only=True)
class Program(Solver):
    revision = SOLVERS["program"]
    command: Command

    def __str__(self) -> str:
        return PurePath(self.command.words[0]).name

    def describe(self) -> dict[str, Any]:
        return {
            "command": self.command.words,
            "fingerprint": self.command.fingerprint,
            **self.limits.describe(),
        }

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.command.files

    def explained(self, failure: str, context: RunContext) -> str:
        silent = not (context.spent.upper or context.spent.lower or context.own_log.exists())
        if silent and failure.startswith(TIMED_OUT):
            return f"{failure}, and asked for no evaluation. A program that asks {FLUSH}"
        return failure

    def run(self, context: RunContext) -> list[str]:
        budget = self.budget(context.problem)
        values = {
            "instance": context.problem.name,
            "seed": context.seed,
            "budget_upper": budget.upper,
            "budget_lower": self.limits.for_solve(context.problem.n_y),
            "budget_lower_total": budget.lower,
            "log": context.own_log.absolute(),
        }
        counted = CountedProblem(context, budget)
        may_write_log = any("{log}" in word for word in self.command.words)
        served = Served(context.own_log) if may_write_log else None
        words, watch = [fill(word, values) for word in self.command.words], self.command.watch()
        process = subprocess.Popen(
            words,
            cwd=self.command.folder,
            env=watch.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        try:
            _serve(process, counted, context.problem, served)
            status = process.wait()
        finally:
            process.kill()
            watch.note(self.command.named_data(words))
        if status:
            raise Crash(f"the program {describe_exit(status)}")
        if not (has_claimed(counted) or (served and context.own_log.exists())):
            raise Crash("the program neither sent a `claim` nor wrote a log")
        return []


def _serve(
    process: subprocess.Popen[bytes],
    counted: CountedProblem,
    problem: Problem,
    served: Served | None,
) -> None:
    assert process.stdin
    answers, stopped = process.stdin, False
    silence = f"the program waits for an answer, but has sent no request. It {FLUSH}"
    for line in Output(process, silence):
        request = _request(line, problem)
        if request is None:
            print(line, file=sys.stderr)
            continue
        word, numbers = request
        before = counted.n_ul + counted.n_ll
        try:
            answer = _answer(word, numbers, counted, problem)
        except BudgetSpent:
            if stopped:
                raise Crash("the program went on after it was told to stop") from None
            answer, stopped = "stop", True
        if served and counted.n_ul + counted.n_ll > before:
            x, y = numbers[: problem.n_x], numbers[problem.n_x :]
            served.add(word != "lower", x, y, counted.n_ul, counted.n_ll)
        with suppress(BrokenPipeError):
            answers.write(f"{answer}\n".encode())
            answers.flush()
    with suppress(BrokenPipeError):
        answers.close()


def _request(line: str, problem: Problem) -> tuple[str, list[float]] | None:
    """None for a line that is only the program's own output, such as `lower level done`."""
    word, *rest = line.split() or [""]
    if word == "problem" and rest in (["bounds"], ["box"]):
        return rest[0], []
    if word not in ("problem", "upper", "lower", "claim"):
        return None
    if word == "claim" and rest[:1] == ["answer"]:
        word, rest = "claim answer", rest[1:]
    try:
        numbers = list(map(to_float, rest))
    except ValueError:
        return None
    count = 0 if word == "problem" else problem.n_x + problem.n_y
    if len(numbers) != count:
        raise Crash(f"the program sent '{word}' with {len(numbers)} numbers, not {count}")
    return word, numbers


def _answer(word: str, numbers: list[float], counted: CountedProblem, problem: Problem) -> str:
    if word == "problem":
        counts = problem.n_constraints("upper"), problem.n_constraints("lower")
        answer = (problem.n_x, problem.n_y, *counts, *problem.x0, *problem.y0)
    elif word in ("bounds", "box"):
        answer = tuple(chain(*getattr(problem, f"x_{word}"), *getattr(problem, f"y_{word}")))
    else:
        claim_answer = partial(counted.claim, answer=True)
        serve = claim_answer if word == "claim answer" else getattr(counted, word)
        objective, constraints = serve(numbers[: problem.n_x], numbers[problem.n_x :])
        answer = (objective, *constraints)
    return " ".join(map(repr, answer))
