"""A worker with no keeper, for the tests that leave no process behind.

The tests' process is large, so its thousands of forks take a quarter of their time. A keeper
doubles them. Tests marked `keeper` have the real one, and so does every command that a test starts.
"""

import os
import signal
from contextlib import suppress

from bilevel_referee.usercode.keeper import _fork


class NoKeeper:
    def __init__(self, work, on_orphaned):
        self._pid = _fork()
        if not self._pid:
            os.setsid()
            work()

    def signal_worker(self, number):
        os.kill(self._pid, number)

    def stop(self):
        for kill in (os.kill, os.killpg):
            with suppress(ProcessLookupError, PermissionError):
                kill(self._pid, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
