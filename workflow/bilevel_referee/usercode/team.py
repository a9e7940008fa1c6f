"""Workers that make calls of one function side by side, while their parent waits on them all."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from bilevel_referee.usercode import relay
from bilevel_referee.usercode.isolation import Child

Key = TypeVar("Key")


class Team(Generic[Key]):
    """A worker is forked whenever a call finds none idle. The function keeps its own time limit.

    busy: The key of the call that each is making.
    asking: The relayed call for whose answer some of those are waiting.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.idle: list[Child] = []
        self.busy: dict[Child, Key] = {}
        self.asking: dict[Child, relay.Request] = {}

    def begin(self, key: Key, *arguments: Any) -> None:
        worker = self.idle.pop() if self.idle else Child(self._function)
        worker.begin(*arguments)
        self.busy[worker] = key

    def hear(self, worker: Child) -> tuple[Key, Any] | None:
        """The key and the result of its call, or None if it is asking. Its error is raised."""
        key = self.busy.pop(worker)
        kind, value = worker.receive()
        if kind == "relay":
            self.busy[worker], self.asking[worker] = key, value
            return None
        self.idle.append(worker)
        if kind == "error":
            raise value
        return key, value

    def answer(self, must_wait: Callable[[relay.Request], bool]) -> None:
        """Make each of the relayed calls, unless it must wait."""
        for worker, request in list(self.asking.items()):
            if not must_wait(request):
                worker.send(relay.answer(self.asking.pop(worker)))

    def close(self) -> None:
        """End them all, even those that are busy."""
        workers, self.idle, self.busy, self.asking = [*self.idle, *self.busy], [], {}, {}
        for worker in workers:
            worker.close()
