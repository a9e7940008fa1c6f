"""Start Snakemake sooner, from a process that has already imported it.

Those imports are half the cost of a small workflow, and the tests start over a hundred. So a server
imports once, and forks for each command. The child runs the installed script to its own exit, in
its own folder and with its own streams. Its jobs start as they always do.

A fork keeps all that Python read at its start, so a command with other variables of Python's starts
afresh. The exception is PYTHONPATH, by which a test runs an edited copy: the child then imports our
own code again. `pytest --no-forks` gives every command its own start.
"""

import gc
import importlib
import json
import os
import re
import runpy
import select
import signal
import socket
import subprocess
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

_READ_AT_START = re.compile(r"PYTHON(?!PATH)|LANG|LC_|HOME|XDG_|TMP|TERM|COLUMNS|MPL|\w+_THREADS")
_environment = None
_idle = deque()


class _Server:
    def __init__(self):
        self.channel, theirs = socket.socketpair()
        with theirs:
            # The child's streams replace these, so they must be of the same kind: pipes.
            self.process = subprocess.Popen(
                [sys.executable, __file__, str(theirs.fileno())],
                cwd="/",
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
        assert self.channel.recv(1), self.process.communicate()[1]

    def number(self):
        return int(self.channel.recv(16, socket.MSG_WAITALL))

    def close(self):
        self.channel.close()
        self.process.kill()  # A worker that a test has forked may still hold the channel open.
        self.process.communicate()


class _Fork:
    """What the tests use of `subprocess.Popen`."""

    def __init__(self, words, cwd, variables):
        # Two servers take turns, so that one command and the next hash their strings differently,
        # as real ones do. Otherwise a fingerprint that depends on a set's order would go unnoticed.
        self._server = _idle.popleft() if len(_idle) >= 2 else _Server()
        request = json.dumps([list(map(str, words)), str(Path(cwd or ".").absolute()), variables])
        self._readers, writers = zip(os.pipe(), os.pipe())
        socket.send_fds(self._server.channel, [request.encode()], writers)
        for each in writers:
            os.close(each)
        self.pid, self.returncode = self._server.number(), None

    def poll(self):
        has_ended = (
            self.returncode is not None or select.select([self._server.channel], [], [], 0)[0]
        )
        return self.wait() if has_ended else None

    def wait(self):
        if self.returncode is None:
            self.returncode = self._server.number()
            _idle.append(self._server)
        return self.returncode

    def communicate(self):
        with ThreadPoolExecutor(2) as threads:
            printed, said = threads.map(_read, self._readers)
        self.wait()
        return printed, said


def _read(descriptor):
    with os.fdopen(descriptor) as pipe:
        return pipe.read()


def _fixed_part(variables):
    """Those that Python or a library reads as it starts."""
    return {name: value for name, value in variables.items() if _READ_AT_START.match(name)}


@contextmanager
def serving():
    """Within this, commands may be forked."""
    global _environment
    _environment = _fixed_part(os.environ)
    try:
        yield
    finally:
        _environment = None
        while _idle:
            _idle.pop().close()


def start(words, cwd=None, env=None, fresh=False):
    """Start a Python script as the leader of a process group, with its output captured as text."""
    env = os.environ if env is None else env
    python_path = env.get("PYTHONPATH", "")
    is_customised = any(Path(p, "sitecustomize.py").exists() for p in _folders(python_path))
    if not (fresh or is_customised) and _fixed_part(env) == _fixed_part(os.environ) == _environment:
        return _Fork(words, cwd, dict(env))
    return subprocess.Popen(
        words,
        cwd=cwd,
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # Ctrl-C is ignored if the tests run in the background of a shell.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def _folders(python_path):
    return [folder for folder in python_path.split(os.pathsep) if folder]


def _import_all():
    for module in ("commands.main", "commands.run", "pipeline.pipeline"):
        importlib.import_module(f"bilevel_referee.{module}")
    importlib.import_module("snakemake.cli").get_argument_parser()  # This imports its plug-ins.
    for module in ("smart_open", "tqdm"):  # Snakemake and the progress bar import these late.
        importlib.import_module(module)


def _serve(channel):
    """Fork for each request until the channel closes. Only a child returns, with its command."""
    channel.send(b".")
    while True:
        request, streams, *_ = socket.recv_fds(channel, 1 << 17, 2)
        if not request:
            os._exit(0)
        child = os.fork()
        for number, stream in enumerate(streams, start=1):
            if not child:
                os.dup2(stream, number)
            os.close(stream)
        if not child:
            channel.close()
            return json.loads(request)
        channel.send(b"%16d" % child)
        channel.send(b"%16d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


def _use(variables):
    before, python_path = (each.get("PYTHONPATH", "") for each in (os.environ, variables))
    os.environ.clear()
    os.environ.update(variables)
    if python_path != before:
        sys.path[1 : 1 + len(_folders(before))] = _folders(python_path)
        for name in [name for name in sys.modules if name.partition(".")[0] == "bilevel_referee"]:
            del sys.modules[name]


if __name__ == "__main__":
    sys.path[0] = str(Path(sys.executable).parent)  # As for the scripts in that folder.
    gc.disable()
    _import_all()
    gc.freeze()  # A collection in a child would copy every page that it looks at.
    gc.enable()
    sys.argv, folder, variables = _serve(socket.socket(fileno=int(sys.argv[1])))
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    _use(variables)
    os.chdir(folder)
    runpy.run_path(sys.argv[0], run_name="__main__")
