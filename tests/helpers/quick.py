"""The rule of `pytest --quick`, which `make test-quick` runs.

A test is skipped at the moment that it would start Snakemake or install the package. The helpers
that do those call `leave_out`, so a new test needs no mark. Two marks make exceptions: `end_to_end`
keeps such a test, and `slow` leaves out one that takes seconds without.
"""

import pytest

# conftest.py sets this before each test.
applies = False


def leave_out(reason):
    if applies:
        pytest.skip(f"not quick: it {reason}")
