"""A frozen plan on disk: one file, named by its fingerprint, written once and never changed.

It is an SQLite table of pickles, so that a job reads only its own rows. It is built in memory and
opened as immutable, which takes no locks and so is safe on any shared file system. A plan is no
stored result: only the code that wrote it ever reads it.
"""

import io
import os
import pickle
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from bilevel_referee.edits.snapshot import keep_to
from bilevel_referee.errors import JobError
from bilevel_referee.files.fingerprint import bytes_digest
from bilevel_referee.files.writing import FORMAT, write_if_changed
from bilevel_referee.jobs.receipts import Receipt
from bilevel_referee.jobs.results import PLANS, wait_until

# The environment variable through which every job, local or remote, learns its plan's name.
PLAN_VARIABLE = "BILEVEL_REFEREE_PLAN"
# The keys of the two parts that belong to no job: the snapshots of our code and its libraries,
# and the input files of every job.
INSTALLED, INPUTS = "installed", "inputs"

_CURRENT = PLANS / "current"


@dataclass(frozen=True, slots=True)
class Call:
    """One task: the arguments of its kind's function, and the files of the tasks that it needs."""

    name: str
    arguments: tuple[Any, ...]
    needs: list[str]
    receipt: Receipt | None


@dataclass(frozen=True)
class JobSpec:
    """A job's part of the plan. A batch of several calls ends by making the empty file `marker`."""

    calls: list[Call]
    marker: str | None


def job_key(kind: str, name: str) -> str:
    return f"{kind}/{name}"


def write_plan(parts: Mapping[str, object], shared: tuple[type, ...]) -> str:
    """Store a plan, make it the folder's current one, and give its name.

    An object of a `shared` type gets a row of its own, however many parts refer to it.
    """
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

    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(f"PRAGMA user_version = {FORMAT}")
        database.execute("CREATE TABLE parts (key TEXT PRIMARY KEY, value BLOB)")
        for key, part in waiting:  # The list grows as shared objects are met.
            value = io.BytesIO()
            Pickler(value).dump(part)
            database.execute("INSERT INTO parts VALUES (?, ?)", (key, value.getvalue()))
        database.commit()
        content = database.serialize()
    name = bytes_digest(content)
    write_if_changed(PLANS / f"{name}.sqlite", content)
    write_if_changed(_CURRENT, name.encode())
    return name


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
        path = self._path.with_name(_CURRENT.name)
        return path.read_text() if path.is_file() else None

    def read(self, key: str) -> Any:
        if key not in self._parts:
            try:
                address = f"{self._path.as_uri()}?mode=ro&immutable=1"
                with closing(sqlite3.connect(address, uri=True)) as database:
                    query = "SELECT value FROM parts WHERE key = ?"
                    ((value,),) = database.execute(query, (key,))
            except (sqlite3.Error, ValueError):
                raise JobError(f"{self._path}: is missing or damaged; run again") from None
            self._parts[key] = _Unpickler(value, self).load()
        return self._parts[key]


class _Unpickler(pickle.Unpickler):
    def __init__(self, value: bytes, plan: PlanFile) -> None:
        super().__init__(io.BytesIO(value))
        self._plan = plan

    def persistent_load(self, key: str) -> Any:
        return self._plan.read(key)
