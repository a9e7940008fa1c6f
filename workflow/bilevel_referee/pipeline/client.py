"""Hand a job to the job server of server.py. Every job imports this, so it imports little."""

import marshal
import os
import signal
import socket
import sys

# The path of the server's socket, if the workflow has one.
SERVER_VARIABLE = "BILEVEL_REFEREE_SERVER"


def ask_server(words: list[str]) -> int | None:
    """The job's exit status, or None if no server began it and this process is to do it."""
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(os.environ[SERVER_VARIABLE])
            socket.send_fds(server, [b"."], [0, 1, 2])
            server.sendall(marshal.dumps((words, dict(os.environ))))
            if not server.recv(1):
                return None
        except (KeyError, OSError):
            return None
        # Ctrl-C reaches the job too. To end here at once would kill it before it has tidied up.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if status := server.recv(16):
            return int(status)
    print("error: the job was killed. If no line above says why, check its memory", file=sys.stderr)
    return 128 + signal.SIGKILL
