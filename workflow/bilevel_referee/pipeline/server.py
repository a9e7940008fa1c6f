"""The job server: a process that imports each library once, and forks for each local job.

Those imports take longer than most runs on formulas. Each job is still a process of its own, which
writes to the log of the command that Snakemake started, and dies if that command is killed.
A job whose environment is not the server's, as under conda, is turned away and starts afresh.
The server never runs a user's code, so it carries none over.
"""

import gc
import marshal
import os
import select
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress

from bilevel_referee.pipeline.client import SERVER_VARIABLE
from bilevel_referee.pipeline.threads import THREADS_VARIABLE

# Snakemake or its shell sets or drops these for each job, and no import reads them.
_PER_JOB = {"TMPDIR", "TMP", "TEMPDIR", "TEMP", "PWD", "OLDPWD", "SHLVL", "PS1", "_"}
_PER_JOB |= {THREADS_VARIABLE}


@contextmanager
def serving_jobs(variables: Mapping[str, str]) -> Iterator[None]:
    """Run a server for the jobs that get these variables on top of this process's own."""
    with ExitStack() as stack:
        # If the temporary folder cannot hold a socket, every job simply starts afresh.
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            address = f"{stack.enter_context(tempfile.TemporaryDirectory())}/jobs"
            listener.bind(address)  # Only this user may enter that folder.
            listener.listen(socket.SOMAXCONN)
            os.environ[SERVER_VARIABLE] = address
            stack.callback(os.environ.pop, SERVER_VARIABLE)
            # The server ends when our end of this pair closes, which a kill does too.
            ours, theirs = map(stack.enter_context, socket.socketpair())
            descriptors = listener.fileno(), theirs.fileno()
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *map(str, descriptors)],
                env={**os.environ, **variables},
                pass_fds=descriptors,
                stderr=subprocess.DEVNULL,  # If an import fails, each job's log shows the same.
            )
            stack.callback(server.wait)
            stack.callback(ours.close)
        yield


def _serve(listener: socket.socket, workflow: socket.socket) -> None:
    """Fork for each command that connects, until the workflow ends."""
    environment = _shared_part(os.environ)
    gc.disable()
    from bilevel_referee.pipeline.job import load_work

    while workflow not in select.select([listener, workflow], [], [])[0]:
        # If anything fails here, the job starts afresh and tells of the cause in its own log.
        with listener.accept()[0] as command, ExitStack() as stack, suppress(Exception):
            _, streams, *_ = socket.recv_fds(command, 1, 3)
            for stream in streams:
                stack.callback(os.close, stream)
            with command.makefile("rb") as request:
                words, variables = marshal.load(request)
            if _shared_part(variables) == environment:
                load_work(words)  # Its imports then serve the later jobs too.
                gc.freeze()  # A collection in a fork would copy every page that it looks at.
                if os.fork() == 0:
                    try:
                        listener.close()
                        workflow.close()
                        _be_job(command, streams, words, variables)
                    finally:
                        os._exit(1)
        _reap(os.WNOHANG)
    listener.close()
    _reap(0)


def _be_job(
    command: socket.socket, streams: list[int], words: list[str], variables: dict[str, str]
) -> None:
    """Do the job, and send its exit status to its command. If that dies first, so does the job."""
    from numpy.random import seed

    from bilevel_referee.pipeline.job import do_job

    def end_with_command() -> None:
        command.recv(1)
        os._exit(1)

    command.sendall(b".")
    threading.Thread(target=end_with_command, daemon=True).start()
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.argv[1:] = words
    os.environ.clear()
    os.environ.update(variables)
    seed()  # Or unseeded code would draw the same numbers in every job.
    command.sendall(b"%d" % do_job(words))


def _shared_part(variables: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in variables.items() if name not in _PER_JOB}


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


if __name__ == "__main__":
    _serve(*(socket.socket(fileno=int(descriptor)) for descriptor in sys.argv[1:]))
    os._exit(0)  # The workflow waits for this, so Python's slow shutdown is skipped.
