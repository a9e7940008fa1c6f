"""The frozen plan on disk, from which each job learns what to do. It is never changed.

It is an SQLite table of pickles, so that a job reads only its own rows. It is written and read
without locks, which some shared file systems lack. A plan is no stored result: only the workflow
that wrote it ever reads it.
"""

import io
import os
import pickle
import sqlite3
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from bilevel_referee.errors import JobError
from bilevel_referee.files.writing import FORMAT, replacing
from bilevel_referee.pipeline.paths import PLANS
from bilevel_referee.pipeline.receipts import Receipt
from bilevel_referee.usercode.snapshot import keep_to

# The environment variable through which every job, local or remote, learns its plan's name.
PLAN_VARIABLE = "BILEVEL_REFEREE_PLAN"
# This file names the plan of the workflow that was started last in the folder.
CURRENT = PLANS / "current"
# The keys of the parts that belong to no job: the snapshots of our code and its libraries, for each
# job the outputs of other jobs that it waits for, and the black boxes that jobs may use at once.
INSTALLED, NEEDS, SIDE_BY_SIDE = "installed", "needs", "side-by-side"

# The seconds that a shared file system may take to show one node what another has written.
_LATENCY = 60


@dataclass(frozen=True, slots=True)
class Call:
    """One task: the arguments of its kind's function, and the files of the tasks that it needs."""

    name: str
    arguments: tuple[Any, ...]
    needs: list[str]
    receipt: Receipt | None


@dataclass(frozen=True)
class JobSpec:
    """A job's tasks, all of one kind. A batch ends by making the empty file `marker`."""

    kind: str
    calls: list[Call]
    marker: str | None


def job_key(rule: str, *wildcards: str) -> str:
    """The name of a job in the plan, from the words of its command."""
    return "/".join(filter(None, (rule, *wildcards)))


def wait_until(visible: Callable[[], bool]) -> None:
    """Give a file from another node time to appear. Snakemake does so only for those it knows."""
    deadline = time.monotonic() + _LATENCY
    while not visible() and time.monotonic() < deadline:
        time.sleep(1)


def write_plan(name: str, parts: Mapping[str, object], shared: tuple[type, ...]) -> None:
    """An object of a `shared` type gets a row of its own, however many parts refer to it."""
    waiting = list(parts.items())
    keys: dict[int, str] = {}

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: object) -> str | None:
            if item is part or type(item) not in shared:
                return None
            if id(item) not in keys:
                keys[id(item)] = f"shared/{len(keys)}"
                waiting.append((keys[id(item)], item))
            return keys[id(item)]

    with replacing(PLANS / f"{name}.sqlite") as draft:
        try:
            address = f"{draft.absolute().as_uri()}?nolock=1"
            with closing(sqlite3.connect(address, uri=True)) as database:
                for setting in (
                    "journal_mode = OFF",
                    "synchronous = OFF",
                    f"user_version = {FORMAT}",
                ):
                    database.execute(f"PRAGMA {setting}")
                database.execute("CREATE TABLE parts (key TEXT PRIMARY KEY, value BLOB)")
                for key, part in waiting:  # The list grows as shared objects are met.
                    value = io.BytesIO()
                    Pickler(value).dump(part)
                    database.execute("INSERT INTO parts VALUES (?, ?)", (key, value.getvalue()))
                database.commit()
        except sqlite3.Error as error:  # Such as a full disk, which `replacing` then explains.
            raise OSError(0, str(error)) from None


class PlanFile:
    """The plan that this job was started for.

    Opening it fails if the installed code has changed since, or if a later workflow has taken over
    the folder. A job that outlived a killed workflow could otherwise overwrite the new results.
    """

    def __init__(self, *, on_node: bool = False) -> None:
        if PLAN_VARIABLE not in os.environ:
            raise JobError(f"{PLAN_VARIABLE} did not reach this job: the executor must pass it on")
        self._name = os.environ[PLAN_VARIABLE]
        self._path = (PLANS / f"{self._name}.sqlite").absolute()
        self._parts: dict[str, Any] = {}
        if on_node:
            wait_until(lambda: self._path.exists() and self._current() == self._name)
        self.check_current()
        keep_to(self.read(INSTALLED), installed=True)

    def check_current(self) -> None:
        current = self._current()
        if current is None:
            raise JobError(f"{PLANS}: was deleted while the workflow ran; run it again")
        if current != self._name:
            raise JobError(
                f"{PLANS}: a later workflow has taken over this folder, so this one stops"
            )

    def _current(self) -> str | None:
        path = self._path.with_name(CURRENT.name)
        return path.read_text() if path.is_file() else None

    def read(self, key: str) -> Any:
        if key not in self._parts:
            try:
                address = f"{self._path.as_uri()}?mode=ro&immutable=1"
                with closing(sqlite3.connect(address, uri=True)) as database:
                    query = "SELECT value FROM parts WHERE key = ?"
                    ((value,),) = database.execute(query, (key,))
            except (sqlite3.Error, ValueError):
                self.check_current()  # A later workflow deletes the plans of earlier ones.
                raise JobError(f"{self._path}: is missing or damaged; run again") from None
            self._parts[key] = _Unpickler(value, self).load()
        return self._parts[key]


class _Unpickler(pickle.Unpickler):
    def __init__(self, value: bytes, plan: PlanFile) -> None:
        super().__init__(io.BytesIO(value))
        self._plan = plan

    def persistent_load(self, key: str) -> Any:
        return self._plan.read(key)
