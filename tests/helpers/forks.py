"""Start Snakemake sooner, from a process that has already imported it.

Those imports are half the cost of a small workflow, and the tests start over a hundred. So a server
imports once, and forks for each command. The child runs the installed script to its own exit, in
its own folder and with its own streams. Its jobs start as they always do.

A fork keeps all that Python read at its start, so it serves only the environment that the tests
began with. `pytest --no-forks` gives every command a start of its own.
"""

import gc
import importlib
import json
import os
import runpy
import socket
import subprocess
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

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

    def run(self, words, cwd):
        request = json.dumps([words, str(Path(cwd or ".").absolute())])
        readers, writers = zip(os.pipe(), os.pipe())
        socket.send_fds(self.channel, [request.encode()], writers)
        for each in writers:
            os.close(each)
        with ThreadPoolExecutor(2) as threads:
            printed, said = threads.map(_read, readers)
        return subprocess.CompletedProcess(words, int(self.channel.recv(16)), printed, said)

    def close(self):
        self.channel.close()
        self.process.kill()  # A worker that a test has forked may still hold the channel open.
        self.process.communicate()


def _read(descriptor):
    with os.fdopen(descriptor) as pipe:
        return pipe.read()


def _variables():
    return {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


@contextmanager
def serving():
    """Within this, commands may be forked."""
    global _environment
    _environment = _variables()
    try:
        yield
    finally:
        _environment = None
        while _idle:
            _idle.pop().close()


def available():
    return _variables() == _environment


def run(words, cwd=None):
    """As `subprocess.run` with its output captured as text. The first word is a Python script."""
    # Two servers take turns, so that one command and the next hash their strings differently, as
    # real ones do. Otherwise a fingerprint that depends on the order of a set would go unnoticed.
    server = _idle.popleft() if len(_idle) >= 2 else _Server()
    done = server.run(list(map(str, words)), cwd)
    _idle.append(server)
    return done


def _import_all():
    for module in ("cli.main", "cli.run", "jobs.pipeline"):
        importlib.import_module(f"bilevel_referee.{module}")
    importlib.import_module("snakemake.cli").get_argument_parser()  # This imports its plug-ins.
    for module in ("smart_open", "tqdm"):  # Snakemake and the progress bar import these late.
        importlib.import_module(module)


def _serve(channel):
    """Fork for each request until the channel closes. Only a child returns, with its command."""
    channel.send(b".")
    while True:
        request, streams, *_ = socket.recv_fds(channel, 1 << 16, 2)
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
        channel.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


if __name__ == "__main__":
    sys.path[0] = str(Path(sys.executable).parent)  # As for the scripts in that folder.
    gc.disable()
    _import_all()
    gc.freeze()  # A collection in a child would copy every page that it looks at.
    gc.enable()
    sys.argv, folder = _serve(socket.socket(fileno=int(sys.argv[1])))
    os.chdir(folder)
    runpy.run_path(sys.argv[0], run_name="__main__")
