"""All that a user's code starts ends with it, and a kill that we did not send is no result."""

import os
import signal
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest

from bilevel_referee.usercode import dialogue
from bilevel_referee.usercode.isolation import KilledError, call_isolated
from support import has_ended, run_program, verdict_at, wait_for, write
from users_code import command_box, f_of, planned, run_of

pytestmark = [pytest.mark.keeper, pytest.mark.usefixtures("in_an_empty_folder")]

# Each leaves its process group, or its session, or its parent too. The last is deaf to SIGTERM.
CHILDREN = """
note() {{ echo $1 >> "{0}"; }}
timeout 99 sh -c 'echo $$ >> "{0}"; exec sleep 99' &
perl -e 'setpgrp; sleep 99' & note $!
(perl -MPOSIX -e 'setsid; $SIG{{TERM}} = "IGNORE"; sleep 99' & note $!)
until [ $(wc -l < "{0}") = 3 ]; do sleep 0.01; done
"""


def still_running(file):
    numbers, found = list(map(int, file.read_text().split())), []
    assert len(numbers) == 3
    for number in numbers:
        with suppress(psutil.NoSuchProcess):
            found += [] if has_ended(psutil.Process(number)) else [number]
    return found


def test_children_end_with_a_black_box_that_passes_its_time_limit(tmp_path):
    write(tmp_path, {"box.sh": CHILDREN.format(tmp_path / "pids") + "wait"})
    box = planned(command_box("sh box.sh", time_limit=1.5))[0]
    assert "time limit" in box.lower((0.0,), (0.0,)).cause
    assert still_running(tmp_path / "pids") == []


def test_children_end_with_a_solver_that_ends_well(tmp_path):
    write(tmp_path, {"s.sh": CHILDREN.format(tmp_path / "pids") + "echo claim 1 0; read a"})
    assert run_of(*planned(solver={"command": "sh s.sh"})) == ("", [0])
    assert still_running(tmp_path / "pids") == []


def test_children_and_folders_go_and_reads_are_recorded_when_the_job_is_killed(
    tmp_path, monkeypatch
):
    (temporary := tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.chdir(tmp_path)
    script = f"cat data; {CHILDREN.format(tmp_path / 'pids')}\ntouch '{tmp_path}/ready'; wait"
    write(tmp_path, {"box.sh": script, "data": "1"})
    box = planned(command_box("sh box.sh"))[0]
    if (job := os.fork()) == 0:
        try:
            f_of(box)
        finally:
            os._exit(1)
    wait_for(Path("ready").exists)
    os.kill(job, signal.SIGKILL)
    os.waitpid(job, 0)
    wait_for(lambda: not (still_running(tmp_path / "pids") or list(temporary.iterdir())), 30)
    write(tmp_path, {"data": "2"})
    assert planned(command_box("sh box.sh"))[0].function != box.function


KILLS = """
import os, subprocess
x0 = y0 = [0]
def F(*_): subprocess.run(["sh", "-c", "kill -9 $$"], check=True)
def f(*_): os.kill(os.getpid(), 9)
"""


@pytest.mark.parametrize(
    "use",
    [
        lambda: run_of(*planned(solver={"algorithm": "kills.py:f"})),
        lambda: run_of(*planned(solver={"lower": "kills.py:F"})),
        lambda: run_of(*planned(solver={"command": "sh kills.sh"})),
        lambda: run_of(*planned(solver={"command": "sh wrapper.sh"})),
        lambda: run_of(*planned("kills.py")),
        lambda: planned("kills.py")[0].F([0], [0]),
        lambda: f_of(planned(command_box("sh wrapper.sh"))[0]),
        lambda: f_of(planned(command_box("sh kills.sh", input="lines"))[0]),
        lambda: verdict_at(planned()[0], [0], [0], ["kills.py:f"], eps_obj=1e-6),
    ],
)
def test_a_kill_that_we_did_not_send_stops_the_job_and_names_memory(use):
    write(
        Path(), {"kills.py": KILLS, "kills.sh": "kill -9 $$", "wrapper.sh": "sh kills.sh; exit $?"}
    )
    with pytest.raises(KilledError, match="memory"):
        use()


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_a_black_box_may_use_a_pool_whose_children_are_not_forked(method):
    code = f"""
import multiprocessing
from pathlib import Path
x0 = y0 = [0]
def part(y): return y * float(Path(__file__).with_name("data").read_text())
def f(x, y):
    with multiprocessing.get_context("{method}").Pool(1) as pool:
        return sum(pool.map(part, [float(y[0]), 1]))
F = f
"""
    write(Path(), {"my-box.py": code, "data": "2"})
    assert f_of(planned("my-box.py")[0], 3) == [8]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to a limit on memory")
def test_a_black_box_that_leaks_all_its_memory_is_started_again():
    code = """
import psutil, resource
limit = psutil.Process().memory_info().vms + (300 << 20)
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
x0, y0, leak = [0], [0], []
F = f = lambda x, y: leak.append(bytes(100 << 20)) or y[0]
"""
    write(Path(), {"box.py": code})
    with closing(planned("box.py")[0]) as box:
        answers = [box.processes["lower"].answer("lower", (0.0,), (1.0,)) for _ in range(12)]
    causes = " ".join(answer.crash or "ok" for answer in answers)
    assert "MemoryError ok ok" in causes
    assert "MemoryError MemoryError" not in causes


@pytest.mark.parametrize(
    ("perl", "said"),
    [
        ('print "claim 1 0\\n"; <STDIN>', "asked for no evaluation. If it was not at work"),
        ('$| = 1; print "claim 1 0"; <STDIN>', "passed over: 'claim 1 0 (with no newline)'"),
        ('$| = 1; print "claim $_ 0\\n" for 0..20; 1 while <STDIN>', "after it was told to stop"),
    ],
)
def test_a_program_that_waits_for_us_gets_a_note_and_its_failure_the_cause(
    tmp_path, monkeypatch, capfd, perl, said
):
    monkeypatch.setattr(dialogue, "LONG_SILENCE", 0.1)
    assert said in run_program(["perl", "-e", perl], tmp_path, time_limit=0.9)[0].failure
    assert capfd.readouterr().err.count("note: perl has printed nothing for 0.1 s") == 1


def test_one_that_is_only_slow_gets_the_note_and_goes_on(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(dialogue, "LONG_SILENCE", 0.1)
    script = "echo lower 0 3; read a; sleep 1.2; echo claim 1 0; read a"
    assert run_program(["sh", "-c", script], tmp_path)[0].failure == ""
    assert "Its last request: 'lower 0 3'. Our last answer: '4.0'" in capfd.readouterr().err


def test_a_workers_own_exit_status_is_told():
    with pytest.raises(Exception, match="exited with status 3"):
        call_isolated(lambda: os._exit(3), 60)
