"""Each example runs as a user would run it, and shows what it says it shows."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import gaitloop

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def output_of(name, folder):
    done = subprocess.run([sys.executable, EXAMPLES / name], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def test_checking_a_pipeline(tmp_path):
    out = output_of("check_pipeline.py", tmp_path)
    assert re.search(r"passed +block_size", out)
    assert re.search(r"passed +above_chance", out)
    assert re.search(r"FAILED +railed_channel", out)


def test_a_property_of_ones_own(tmp_path):
    assert re.search(r"This fault does: kind='(?!none)", output_of("own_property.py", tmp_path))


def test_the_artifact_trap(tmp_path):
    out = output_of("artifact_trap.py", tmp_path)
    typical, null = map(float, re.findall(r"Offline .*: (\S+)", out))
    assert min(typical, null) > 0.7
    assert re.search(r"FAILED +can_stop", out)


def test_an_outside_decoder_closes_the_loop(tmp_path):
    settings = {
        "rate": 125,
        "subject.task_scale": 3,
        "subject.background.scale": 0.3,
        "protocol": {"trials": 1, "periods": 3, "rest": 4, "imagery": 4, "free": 0},
    }
    with subprocess.Popen([sys.executable, EXAMPLES / "outside_decoder.py"], cwd=tmp_path) as program:
        try:
            result = gaitloop.run(
                "imagery",
                decoder="lsl:my-commands",
                subject="strong",
                body="kinematic",
                settings=settings,
                timeout=120,
            )
            assert program.wait(120) == 0
        finally:
            program.kill()
    assert not result.cut_short
    assert result.metrics["balanced_accuracy"] > 0.6
    assert result.metrics["distance_m"] > 1
