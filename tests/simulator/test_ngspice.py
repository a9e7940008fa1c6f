"""The example of docs/simulations.md on a real ngspice, which `make test-simulator` installs."""

import math
import os
import signal
from itertools import product

import pytest

import forks
from support import BIN, command, results, wait_for

pytestmark = pytest.mark.simulator


def error(x, y):
    """From the circuit's transfer function, H(s) = 1 / (1 + sRC + s²LC)."""
    R, L, C = (v * (1 + 0.05 * d) for v, d in zip((100 * x[0], 0.01, 1e-8 * x[1]), y))
    total = 0
    for hertz in (2000, 4000, 6000, 8000, 10_000):
        s = 2j * math.pi * hertz
        total += (
            1 / abs(1 + s * R * C + s * s * L * C) - 1 / math.hypot(1, (hertz / 5000) ** 2)
        ) ** 2
    return total


def stored(folder):
    """The key of each evaluation in the store."""
    files = folder.glob("results/cache/evaluations/*/*.records")
    return [line.split()[1] for file in files for line in file.read_text().splitlines()]


def test_the_filter_from_check_to_a_report_with_a_kill_in_the_middle(tmp_path):
    command("init", cwd=tmp_path)
    config = "examples/filter/config.yaml"
    print(checked := command("check", config, cwd=tmp_path).stdout)
    assert f"F = {error([6, 7], [0, 0, 0]):.6g}" in checked
    # Only the forecast for a cluster may warn, since it follows this machine's speed.
    assert checked.count("warning:") == checked.count("warning: on SLURM")

    process = forks.start([BIN / "bilevel-referee", "run", config, "--cores", "1"], tmp_path)
    wait_for(lambda: len(stored(tmp_path)) > 200)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    before = stored(tmp_path)
    print(said := command("run", config, "--cores", 2, cwd=tmp_path).stderr)
    assert "warning" not in said
    assert (tmp_path / "results" / "report.html").exists()
    assert sum(map(set(before).__contains__, stored(tmp_path))) == len(before)

    rows = [r for r in results(tmp_path, "verdicts.csv", "filter") if r["witness"]]
    assert {row["strategy"] for row in rows} == {"decisive"}
    assert {row["verdict"] for row in rows} == {"revoked", "upheld"}
    for row in rows:
        x, y, witness = (list(map(float, row[n][1:-1].split())) for n in ("x", "y", "witness"))
        assert float(row["F"]) == -float(row["f"]) == pytest.approx(error(x, y), rel=1e-9)
        assert -float(row["f_witness"]) == pytest.approx(error(x, witness), rel=1e-9)
        worst = max(error(x, deviations) for deviations in product((-1, -0.5, 0, 0.5, 1), repeat=3))
        assert (row["verdict"] == "revoked") == (worst > error(x, y) + 1e-6)
