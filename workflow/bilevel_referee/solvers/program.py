"""A solver in any language. It may ask us for evaluations, a line at a time, or write a log."""

from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from bilevel_referee.methods.counting import BudgetSpent
from bilevel_referee.revisions import SOLVERS
from bilevel_referee.solvers.counted import CountedProblem, has_claimed
from bilevel_referee.solvers.request_log import RequestLog
from bilevel_referee.solvers.requests import answer_to, may_be_request, read_request
from bilevel_referee.solvers.solver import RunContext, Solver
from bilevel_referee.usercode.command import Command, fill
from bilevel_referee.usercode.dialogue import READING, Deadlock, Dialogue
from bilevel_referee.usercode.isolation import TIMED_OUT, Crash, describe_exit, wait_if_cancelled
from bilevel_referee.usercode.snapshot import Snapshot

PLACEHOLDERS = ("instance", "seed", "budget_upper", "budget_lower", "budget_lower_total", "log")
_FLUSH = "must end each request with a newline and flush its output"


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
        silent = not (context.transcript.last("its") or context.own_log.exists())
        if silent and failure.startswith(TIMED_OUT):
            return f"{failure}, and asked for no evaluation. A program that asks {_FLUSH}"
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
        requests = RequestLog(context.own_log) if may_write_log else None
        words, watch = [fill(word, values) for word in self.command.words], self.command.watch()
        dialogue = Dialogue(words, self.command.folder, watch.environment, context.transcript)
        try:
            _serve(dialogue, counted, context, requests)
            status = dialogue.end()
        except Deadlock:
            raise Crash(_why_deadlocked(context)) from None
        finally:
            dialogue.kill()
            watch.note(self.command.named_data(words))
        if status:
            wait_if_cancelled(status)
            raise Crash(f"the program {describe_exit(status)}")
        if not (has_claimed(counted) or (requests and context.own_log.exists())):
            raise Crash("the program neither sent a `claim` nor wrote a log")
        return []


def _serve(
    dialogue: Dialogue, counted: CountedProblem, context: RunContext, requests: RequestLog | None
) -> None:
    stopped, dialogue.may_be_request = False, may_be_request
    for line in dialogue:
        try:
            request = read_request(line, context.problem)
        except Crash:
            context.transcript.note("its", line)
            raise
        if request is None:
            dialogue.pass_over(line)
            continue
        context.transcript.note("its", line)
        dialogue.ends_with_process = True  # One that asks is no mere launcher of the solver.
        before = counted.n_ul + counted.n_ll
        try:
            answer = answer_to(request, counted, context.problem)
        except BudgetSpent:
            if stopped:
                raise Crash("the program went on after it was told to stop") from None
            answer, stopped = "stop", True
        if requests and counted.n_ul + counted.n_ll > before:
            requests.add(request.word != "lower", request.x, request.y, counted.n_ul, counted.n_ll)
        dialogue.send(answer)


def _why_deadlocked(context: RunContext) -> str:
    problem, last_answer = context.problem, context.transcript.last("ours")
    if last_answer == "stop":
        return "the program waits for more after it was told to stop, where it should exit"
    form = f"A point is {problem.n_x + problem.n_y} numbers after a word that begins the line"
    if not last_answer:
        return f"the program waits for an answer, but has sent no request. It {_FLUSH}. {form}"
    return (
        "the program waits for an answer, but we have answered its last request. It must read one "
        f"line for each. {READING}. It {_FLUSH}. {form}"
    )
