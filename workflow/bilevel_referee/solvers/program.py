"""A solver in any language. It may ask us for evaluations, a line at a time, or write a log."""

from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from bilevel_referee.methods.counting import BudgetSpent
from bilevel_referee.revisions import SOLVERS
from bilevel_referee.solvers.counted import CountedProblem, has_claimed
from bilevel_referee.solvers.request_log import RequestLog
from bilevel_referee.solvers.requests import answer_to, read_request
from bilevel_referee.solvers.solver import RunContext, Solver
from bilevel_referee.usercode.command import Command, fill, note_named_files
from bilevel_referee.usercode.dialogue import ADVICE, Dialogue
from bilevel_referee.usercode.isolation import TIMED_OUT, Crash, check_not_killed, describe_exit
from bilevel_referee.usercode.private_folder import Workplace, entered
from bilevel_referee.usercode.snapshot import Snapshot

PLACEHOLDERS = ("instance", "seed", "budget_upper", "budget_lower", "budget_lower_total", "log")
# A program that has been silent for so long at its time limit may have been waiting for us.
_SILENCE = 0.5


@dataclass(frozen=True, kw_only=True)
class Program(Solver):
    revision = SOLVERS["program"]
    command: Command

    def __str__(self) -> str:
        return PurePath(self.command.words[0]).name

    @property
    def may_ask_together(self) -> bool:
        return False

    def describe(self) -> dict[str, Any]:
        return {
            "command": self.command.words,
            "fingerprint": self.command.fingerprint,
            **self.limits.describe(),
        }

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.command.files

    @property
    def workplaces(self) -> tuple[Workplace, ...]:
        return (self.command.workplace,)

    @property
    def may_write_log(self) -> bool:
        return any("{log}" in word for word in self.command.words)

    def explained(self, failure: str, context: RunContext) -> str:
        transcript, problem = context.transcript, context.problem
        has_own_log = context.own_log.is_file() and not transcript.last("its")
        if not failure.startswith(TIMED_OUT) or transcript.silence() < _SILENCE or has_own_log:
            return failure
        if transcript.last("ours") == "stop":
            return f"{failure}, after it was told to stop, where it should exit"
        if not transcript.last("its"):
            failure += ", and asked for no evaluation"
        return (
            f"{failure}. If it was not at work, it waited for us. {ADVICE}. A point is "
            f"{problem.n_x + problem.n_y} numbers after a word that begins the line"
        )

    def run(self, context: RunContext) -> list[str]:
        budget = self.budget(context.problem)
        values = {
            "instance": context.problem.name,
            "seed": context.seed,
            "budget_upper": budget.upper,
            "budget_lower": self.limits.for_solve(context.problem),
            "budget_lower_total": budget.lower,
            "log": context.own_log.absolute(),
        }
        counted = CountedProblem(context, budget)
        requests = RequestLog(context.own_log) if self.may_write_log else None
        folder = entered(self.command.workplace)
        assert folder, "a program needs a time limit, and so a process of its own"
        words = [fill(word, values) for word in self.command.words_in(folder)]
        dialogue = Dialogue(words, folder.cwd, context.transcript)
        try:
            _serve(dialogue, counted, context, requests)
            status = dialogue.end()
        finally:
            dialogue.kill()
            note_named_files(words, folder)
        if status:
            check_not_killed(status, f"the solver's program {self}")
            raise Crash(f"the program {describe_exit(status)}")
        if not (has_claimed(counted) or (requests and context.own_log.exists())):
            raise Crash("the program neither sent a `claim` nor wrote a log")
        return []


def _serve(
    dialogue: Dialogue, counted: CountedProblem, context: RunContext, requests: RequestLog | None
) -> None:
    stopped = False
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
        # Until it asks, it may be a script that starts the solver and then exits.
        dialogue.ends_with_process = True
        before = counted.n_ul + counted.n_ll
        try:
            answer = answer_to(request, counted, context.problem)
        except BudgetSpent:
            if stopped:
                raise Crash("the program went on after it was told to stop") from None
            answer, stopped = "stop", True
        if requests and counted.n_ul + counted.n_ll > before:
            is_upper = request.word not in ("lower", "gradient")
            requests.add(is_upper, request.x, request.y, counted.n_ul, counted.n_ll)
        dialogue.send(answer)
