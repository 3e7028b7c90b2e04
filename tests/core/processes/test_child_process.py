import os
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest

from gaitloop.core.processes.child_process import ChildExit, ChildProcess

SERVER = """\
import ctypes, os, subprocess, sys, time
def crash():
    ctypes.string_at(0)
def hang_with_a_child(parent):
    parent.send(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"]).pid)
    time.sleep(60)
def serve(parent):
    while True:
        parent.send(eval(parent.receive()))
"""


@pytest.fixture
def child(tmp_path, monkeypatch):
    """It evaluates each message. Its module is found only through this process's import path."""
    (tmp_path / "server.py").write_text(SERVER)
    monkeypatch.syspath_prepend(tmp_path)
    with closing(ChildProcess("server", environment={"GREETING": "hello"})) as process:
        yield process


def ask(child, code):
    child.send(code)
    return child.receive(60)


def assert_ends(pid):
    deadline = time.monotonic() + 20
    with suppress(psutil.NoSuchProcess):
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)


def test_printing_and_reading_do_not_touch_the_pipes(child):
    assert ask(child, "print('x'), os.write(1, b'from C'), sys.stdin.read()") == (None, 6, "")
    assert ask(child, "bytes(1_000_000)") == bytes(1_000_000)


def test_it_has_one_thread_and_the_given_environment(child):
    assert ask(child, "os.environ['OPENBLAS_NUM_THREADS'], os.environ['GREETING']") == ("1", "hello")


def test_an_exit_is_described_by_its_code_and_last_output(child):
    ended = ask(child, "print('first'), print('last'), os._exit(7)")
    assert (ended.code, str(ended)) == (7, "with exit code 7; its last output was 'last'")
    child.send("This is dropped.")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_crash_is_described_by_its_signal_and_the_users_line(child, tmp_path):
    text = str(ask(child, "print('before'), crash()"))
    assert text.startswith("by the signal 'Segmentation fault")
    assert text.endswith(f" at {tmp_path / 'server.py'}, line 3; its last output was 'before'")


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_an_exit_is_noticed_although_a_fork_keeps_the_pipes_open(child):
    assert ask(child, "os._exit(3) if os.fork() else (time.sleep(8), os._exit(0))").code == 3


def test_closing_ends_its_descendants(child):
    descendant = ask(child, "hang_with_a_child(parent)")
    child.close()
    assert not child.is_open
    assert not psutil.pid_exists(child.pid)
    assert_ends(descendant)


def test_a_hanging_child_and_its_descendants_end_when_the_parent_dies(tmp_path):
    (tmp_path / "server.py").write_text(SERVER)
    script = (
        "import os\nfrom gaitloop.core.processes.child_process import ChildProcess\n"
        "child = ChildProcess('server')\nchild.send('hang_with_a_child(parent)')\n"
        "print(child.pid, child.receive(), flush=True)\nos._exit(0)"
    )
    child, descendant = map(
        int, subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()
    )
    assert_ends(child)
    assert_ends(descendant)


def test_a_crash_on_windows_is_described(tmp_path):
    file = tmp_path / "my.py"
    output = f'last\nWindows fatal exception: access violation\n\nCurrent thread 0x1\n  File "{file}", line 3'
    described = f"with the Windows error 0xc0000005 at {file}, line 3; its last output was 'last'"
    assert str(ChildExit(3221225477, output)) == described
