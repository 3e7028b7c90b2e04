"""Decoders that hang, crash or print, each in a separate process."""

import os
import sys
from types import SimpleNamespace

import psutil
import pytest

import gaitloop
from gaitloop.checks.isolation import decoder_process

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")]


@pytest.mark.parametrize(
    ("name", "statuses", "words"),
    [
        (
            "HangsOnEmptyBlocks",
            {"block_size": "failed", "reset": "passed"},
            ["push hung", "contract_violations.py, line"],
        ),
        ("HangsAndIgnoresInterrupts", {"runs": "failed", "reset": "skipped"}, ["push hung", "push_timeout"]),
        ("Crashes", {"runs": "failed"}, ["Segmentation fault", "contract_violations.py, line"]),
        ("EndsProcessOnNan", {"nan_burst": "failed", "mains": "passed"}, ["exit code 1"]),
    ],
)
def test_it_fails_one_check_and_leaves_no_process(name, statuses, words, examine):
    before = set(psutil.Process().children())
    report = examine(name, list(statuses), isolated=True, limits={"push_timeout": 1.0})
    assert {result.name: result.status for result in report} == statuses
    assert [word for word in words if word not in report.failures[0].detail] == []
    assert set(psutil.Process().children()) <= before


def test_what_it_prints_stays_out_of_the_results(examine, capfd):
    assert examine("Chatty", "runs", isolated=True, show_output=True)
    printed = capfd.readouterr()
    assert printed.out == ""
    assert "from C" in printed.err


def test_the_memory_limit_ends_its_process(specimen, small):
    with pytest.raises(gaitloop.GaitloopError, match=r"over 0\.001 GB of memory"):
        gaitloop.check_decoder(specimen["Sound"], only="runs", settings=small, limits={"gigabytes": 0.001})


@pytest.fixture
def launcher(tmp_path, monkeypatch):
    """Python is started by a small program that waits for it, as in a virtual environment on Windows."""
    path = tmp_path / "python"
    path.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    path.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(path))


@pytest.mark.usefixtures("launcher")
def test_behind_a_launcher_the_decoders_own_process_is_watched(examine):
    report = examine("HangsOnEmptyBlocks", "block_size", isolated=True, limits={"push_timeout": 1.0})
    # Only the decoder's process can name the line.
    assert "contract_violations.py, line" in report.failures[0].detail


@pytest.mark.usefixtures("launcher")
def test_without_signals_or_a_process_status_a_hang_is_still_ended(examine, monkeypatch):
    monkeypatch.setattr(decoder_process, "sys", SimpleNamespace(platform="win32"))
    before = set(psutil.Process().children(recursive=True))
    report = examine("HangsAndIgnoresInterrupts", "runs", isolated=True, limits={"push_timeout": 1.0})
    assert "push hung" in report.failures[0].detail
    assert set(psutil.Process().children(recursive=True)) <= before
