import shlex
import subprocess
from types import SimpleNamespace

from hypothesis import given, strategies as st

from gaitloop.core.processes import command_line as module
from gaitloop.core.processes.command_line import command_line


def on(platform, words):
    original, module.sys = module.sys, SimpleNamespace(platform=platform)
    try:
        return command_line(words)
    finally:
        module.sys = original


def test_windows_gets_no_single_quotes():
    words = ["check", r"C:\lab\my.py:Net", r"C:\my lab\a.py:Net", "band=[8,30]", "a&b"]
    assert on("win32", words) == r'check C:\lab\my.py:Net "C:\my lab\a.py:Net" "band=[8,30]" "a&b"'
    assert shlex.split(on("linux", words)) == words


@given(st.text('a\\" '))
def test_a_word_with_a_space_is_quoted_as_python_quotes_it(word):
    assert on("win32", [" " + word]) == subprocess.list2cmdline([" " + word])
