"""Each example runs as a user would run it, and shows what it says it shows."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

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
    assert re.search(r"FAILED +noisy_channel", out)


def test_a_property_of_ones_own(tmp_path):
    assert re.search(r"This fault does: kind='(?!none)", output_of("own_property.py", tmp_path))


def test_the_artifact_trap(tmp_path):
    out = output_of("artifact_trap.py", tmp_path)
    typical, null = map(float, re.findall(r"Offline .*: (\S+)", out))
    assert min(typical, null) > 0.7
    assert re.search(r"FAILED +can_stop", out)


def test_an_adaptive_decoder_beats_a_fixed_one(tmp_path):
    fixed, adaptive = map(float, re.findall(r"\d\.\d\d", output_of("adaptive_decoder.py", tmp_path)))
    assert adaptive > max(fixed, 0.6)


def test_an_ssvep_paradigm_from_public_names(tmp_path):
    typical, null = map(float, re.findall(r"accuracy (\d\.\d\d)", output_of("ssvep.py", tmp_path)))
    assert typical > 0.75 > null
    assert not re.search(r"(from|import) gaitloop\.", (EXAMPLES / "ssvep.py").read_text("utf-8"))


def test_a_body_logs_what_a_device_would_be_sent(tmp_path):
    out = output_of("device_log.py", tmp_path)
    assert re.search(r"GO .* decoder", out)
    assert "STOP" in out.strip().splitlines()[-1]
    assert re.search(r"STOP .* watchdog", out)


def test_an_outside_decoder_closes_the_loop(tmp_path):
    with subprocess.Popen([sys.executable, EXAMPLES / "outside_decoder.py"], cwd=tmp_path) as program:
        try:
            subprocess.run([sys.executable, *outside_run("out")], cwd=tmp_path, check=True)
            assert program.wait(120) == 0
        finally:
            program.kill()
    assert_walked_on_cue(tmp_path / "out")


def test_an_outside_decoder_closes_the_loop_with_liblsls_own_settings(new_computer, liblsls, tmp_path):
    """A computer for each version, all at once, because a run goes by the wall clock."""
    programs = []
    for version, file in liblsls.items():
        computer = new_computer()
        computer.connect_another()
        programs.append(computer.python(*outside_run(version)))
        programs.append(computer.python(EXAMPLES / "outside_decoder.py", liblsl=file))
    for program in programs:
        assert program.wait(240) == 0
    for version in liblsls:
        assert_walked_on_cue(tmp_path / version)


def outside_run(out):
    protocol = ("trials=1", "periods=3", "rest=4", "imagery=4", "free=0")
    settings = ["rate=125", "subject.task_scale=3", "subject.background.scale=0.3"]
    settings += [f"protocol.{each}" for each in protocol]
    command = "-m gaitloop run imagery --decoder lsl:my-commands --subject strong --body kinematic"
    return [*command.split(), "--timeout=120", f"--out={out}", *(f"--set={each}" for each in settings)]


def assert_walked_on_cue(out):
    metrics = json.loads((out / "metrics.json").read_text("utf-8"))
    assert metrics["balanced_accuracy"] > 0.6
    assert metrics["distance_m"] > 1
