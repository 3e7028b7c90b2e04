"""Where pylsl brings no liblsl, the error's advice must lead to a working one."""

import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

SEARCH = """
import os, sys
sys.path.insert(0, "bare")
from gaitloop.core.errors import GaitloopError
from gaitloop.streams.lsl import liblsl
try:
    pylsl = liblsl.library()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("here", "EEG", 1, 100, "float32", "here"))
    print(*sorted({stream.header.name for _ in range(3) for stream in liblsl.search()}))
    assert "LSLAPICFG" not in os.environ
except GaitloopError as error:
    print(error)
"""
OUTLET = """
import pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("elsewhere", "EEG", 1, 100, "float32", "elsewhere"))
print("open")
input()
"""


@pytest.fixture
def search(new_computer, tmp_path):
    """Runs SEARCH with a copy of pylsl that has no library. A second computer has a stream too."""
    libraries = shutil.ignore_patterns("*.so*", "*.dylib", "*.dll")
    shutil.copytree(Path(find_spec("pylsl").origin).parent, tmp_path / "bare/pylsl", ignore=libraries)
    computer = new_computer()
    assert computer.connect_another().python("-c", OUTLET).stdout.readline() == "open\n"

    def run(liblsl=None):
        process = computer.python("-c", SEARCH, liblsl=liblsl)
        printed = process.stdout.read().strip()
        assert process.wait() == 0
        return printed

    return run


def test_the_error_says_where_to_get_it(search, tmp_path):
    assert "which is not a file" in search(tmp_path / "liblsl.so")
    (tmp_path / "liblsl.so").write_text("not a library")
    assert "could not be loaded" in search(tmp_path / "liblsl.so")
    if (printed := search()) == "here":
        pytest.skip("this system has a liblsl of its own")
    assert "conda install -c conda-forge liblsl" in printed
    assert "PYLSL_LIB" in printed


def test_the_oldest_liblsl_works_and_searches_only_this_computer(search, liblsls):
    assert search(liblsls[min(liblsls)]) == "here"
