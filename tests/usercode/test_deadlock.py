"""A program that waits for us is stopped, whatever its threads do. One that is at work is not."""

import socket
import sys
import threading
from pathlib import Path

import pytest

from bilevel_referee.usercode import deadlock
from support import black_box, run_program, write

pytestmark = pytest.mark.skipif(
    not all(Path("/proc/thread-self", name).exists() for name in ("syscall", "children")),
    reason="it needs Linux's /proc",
)

# With looks 30 ms apart, a deadlock shows in half a second. Honest work below lasts for 1.2 s.
LOOK = 0.03
START = """
import os, select, subprocess, sys, threading, time
def beside(work): threading.Thread(target=work, daemon=True).start()
def tick(say=lambda: None):
    while True: time.sleep(0.02); say()
def compute():
    end = time.time() + 1.2
    while time.time() < end: pass
def claim(): print("claim 1 0", flush=True)
def event_loop(seconds, then):
    import asyncio
    loop = asyncio.new_event_loop()
    loop.add_reader(0, os.read, 0, 100); loop.call_later(seconds, then); loop.run_forever()
def read_ahead(): beside(lambda: os.read(0, 100))
"""
WAITING = {
    "alone": "input()",
    "beside a thread that wakes": "beside(tick); input()",
    "beside one that writes to stderr": "beside(lambda: tick(lambda: os.write(2, b'.'))); input()",
    "in a thread, which the main one joins": "read_ahead(); threading.Event().wait(99)",
    "in select, again and again": "while not select.select([0], [], [], 0.2)[0]: pass",
    "in poll": "p = select.poll(); p.register(0, select.POLLIN); p.poll()",
    "in an event loop": "import asyncio; loop = asyncio.new_event_loop()\n"
    "loop.add_reader(0, print); loop.run_forever()",
    "in one with a timer, after a garbled request": "print('..lower 1 0', flush=True)\n"
    "event_loop(99, claim)",
    "beside a listening socket": "import socket; s = socket.create_server(('127.0.0.1', 0))\n"
    "beside(s.accept); input()",
    "under a wrapper with a time limit": "subprocess.run(['sh', '-c', 'read a'], timeout=99)",
}
AT_WORK = {
    "computes while a thread reads": "read_ahead(); compute(); claim()",
    "computes in a thread while it reads": "beside(lambda: (compute(), claim())); input()",
    "sleeps": "time.sleep(1.2); claim()",
    "sleeps while a thread reads": "read_ahead(); time.sleep(1.2); claim()",
    "awaits a child while a thread reads": "read_ahead(); os.system('sleep 1.2'); claim()",
    "sleeps in an event loop": "claim(); event_loop(1.2, sys.exit)",
    "waits behind cat": "subprocess.Popen('cat', stdout=-3); os.system('sleep 1.2'); claim()",
}


@pytest.fixture(autouse=True)
def _quick_looks(monkeypatch):
    monkeypatch.setattr(deadlock, "SECONDS_BETWEEN_LOOKS", LOOK)


def failure_of(code, folder):
    write(folder, {"solve.py": START + code})
    return run_program([sys.executable, "-S", "solve.py"], folder)[0].failure


@pytest.mark.parametrize("how", WAITING)
def test_one_that_waits_is_stopped_with_its_last_request_and_our_answer(tmp_path, how):
    failure = failure_of(f"print('problem', flush=True); input()\n{WAITING[how]}", tmp_path)
    assert failure.startswith("the program waits for an answer, but we have answered its last")
    assert "Its last request: 'problem'. Our last answer: '1 1 0 0 1.0 1.0'" in failure


@pytest.mark.slow
@pytest.mark.parametrize("how", AT_WORK)
def test_one_that_is_at_work_is_not(tmp_path, how):
    assert failure_of(AT_WORK[how], tmp_path) == ""


@pytest.mark.slow
@pytest.mark.parametrize("family", ["AF_INET", "AF_UNIX"])
def test_nor_is_one_that_relays_for_a_solver_elsewhere_as_ssh_does(tmp_path, family, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with socket.socket(getattr(socket, family)) as server:
        server.bind(("127.0.0.1", 0) if family == "AF_INET" else "socket")
        server.listen()

        def solve():
            with server.accept()[0] as connection:
                threading.Event().wait(1.2)
                connection.send(b"claim 1 0\n")

        threading.Thread(target=solve, daemon=True).start()
        code = (
            f"import socket; s = socket.socket(socket.{family})\n"
            f"s.connect({server.getsockname()!r})\n"
            "select.select([0, s], [], []); os.write(1, s.recv(100))"
        )
        assert failure_of(code, tmp_path) == ""


@pytest.mark.parametrize(
    ("perl", "said"),
    [
        ('print "claim 1 0\\n"; <STDIN>', "has sent no request. It must end each request with a"),
        ('$| = 1; print "claim 1 0"; <STDIN>', "passed over: 'claim 1 0 (with no newline)'"),
        ('$| = 1; print "Go...claim 1 0\\n"; <STDIN>', "passed over: 'Go...claim 1 0'"),
        ('$| = 1; print "claim [1] [0, 0]\\n"; <STDIN>', "A point is 2 numbers after a word"),
        ('$| = 1; print "claim $_ 0\\n" for 0..20; 1 while <STDIN>', "after it was told to stop"),
    ],
)
def test_the_cause_is_told(tmp_path, perl, said):
    write(tmp_path, {"solve.pl": perl})
    assert said in run_program(["sh", "-c", "perl solve.pl; true"], tmp_path)[0].failure


def test_a_black_box_that_waits_is_told_too(tmp_path):
    code = START + "beside(tick); input(); print('value: 3', flush=True); input()"
    box = {"name": "box", "command": [sys.executable, "-S", "box.py"], "input": "lines"}
    box |= {"x0": [1], "y0": [2]}
    write(tmp_path, {"box.py": code})
    cause = black_box(box, tmp_path).lower((1.0,), (2.0,)).cause
    assert cause.startswith("waits for another line")
    assert cause.endswith("line: 'lower 1.0 2.0'. The last line that we passed over: 'value: 3'")
