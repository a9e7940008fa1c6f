"""`python -m bilevel_referee.pipeline RULE WILDCARD...` does that job of the frozen plan."""

import gc
import os
import sys

from bilevel_referee.pipeline.client import ask_server
from bilevel_referee.pipeline.threads import take_threads

if __name__ == "__main__":
    gc.disable()  # Imports make many objects and little garbage, so collecting only slows them.
    try:
        take_threads(sys.argv[1:])
        if (status := ask_server(sys.argv[1:])) is not None:
            os._exit(status)
        from bilevel_referee.pipeline.job import do_job
    except KeyboardInterrupt:
        sys.exit(130)
    os._exit(do_job(sys.argv[1:]))
