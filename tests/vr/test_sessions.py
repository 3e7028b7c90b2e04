"""Whole commands in real windows, driven by key presses."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import gaitloop
from gaitloop.scenarios.experiments.experiment import Experiment, InputOptions
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.experiments.setup import Setup, open_source
from gaitloop.scenarios.loop.decoder_setup import oracle_decoders
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.training.progress import read_progress

SIGNAL = ["--set", "rate=128", "--set", "montage=[FCz,C1,Cz,C2,CPz,C3,C4,Pz]"]
TRIALS = {"periods": 1, "preparation": 0.5, "rest": 2, "imagery": 2, "free": 0.5, "warm_up": 0.5}
SHORT = [word for key, value in TRIALS.items() for word in ("--set", f"protocol.{key}={value}")]


@contextmanager
def command(log, *words):
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "gaitloop", *map(str, words)], stdout=output, stderr=output
        )
    try:
        yield process
    finally:
        process.terminate()
        process.wait()
        print(log.read_text())


@pytest.mark.slow
def test_a_whole_training_session_with_an_amplifier_on_lsl(screen, tmp_path):
    folder, log = tmp_path / "day1", tmp_path / "vr.log"
    amplifier = ["stream", "imagery", "--name", "vr-amp", "--follow", "vr-test-markers", *SIGNAL]
    session = ["vr", "--out", folder, "--source", "lsl:vr-amp", "--publish", "vr-test", "--timeout", 120]
    session += ["--check", 2, "--rest", 1, "--decoder", "fbcsp", *SIGNAL, *SHORT]
    session += ["--set", "protocol.calibration_trials=3", "--set", "protocol.trials=1"]
    with command(tmp_path / "amp.log", *amplifier), command(log, *session) as process:
        for heading, key in (
            ("Signal check: press Enter", "Return"),
            ("Open loop, trial 1 of 3", "space"),
            ("Paused", "space"),
            ("Decoder fitted: press Enter", "Return"),
        ):
            screen.until(
                lambda heading=heading: heading in log.read_text() or process.poll() is not None, 200
            )
            assert screen.picture("gaitloop operator").std() > 10
            if heading == "Paused":
                # A pause that ends during "Get ready" stops no trial.
                screen.until(lambda: read_progress(folder).pauses, 200)
            screen.press(key, "gaitloop operator")
        assert process.wait(200) == 0
    current, stored = read_progress(folder), load_session(folder)
    assert (current.data, current.is_complete, current.pauses) == ("lsl", True, 1)
    assert stored.metrics["lost_samples"] == 0
    assert stored.recording.duration == pytest.approx(stored.event_log.duration, abs=0.1)
    assert stored.event_log.decisions
    # A person's cue begins when its frame is on screen, which is after the loop asked for it.
    asked = [note.time for note in stored.event_log.messages_of("cue") if note.name == "Imagine walking"]
    marked = [event.onset for event in stored.event_log.events if event.label == "imagery"]
    assert all(shown > said for said, shown in zip(asked[-3:], marked[-3:], strict=True))


@pytest.mark.skipif(sys.platform == "win32", reason="it stalls a process with SIGSTOP")
def test_a_stalled_view_loses_no_sample_and_delays_no_command(screen):
    experiment = Experiment(load_scenario("imagery", {"rate": 128, "protocol": TRIALS}), "oracle")

    def event_log(stalled):
        with Setup(experiment, open_source(experiment, None, InputOptions()), body="kinematic") as setup:
            loop = setup.loop
            if stalled:
                (process,) = setup.show("window", size=(160, 90)).process_ids
                os.kill(process, signal.SIGSTOP)
                setup.callback(os.kill, process, signal.SIGCONT)
            loop.attach(oracle_decoders(experiment.scenario.tasks(True), 128, loop.event_log.events))
            loop.follow_protocol(2)
            assert setup.run() == ""
        return loop.event_log

    watched = event_log(stalled=True)
    assert len(watched.commands) >= 3
    assert not watched.messages_of("trouble")
    assert watched == event_log(stalled=False)


@pytest.mark.slow
def test_driving_by_hand_sets_the_intent_that_the_decoder_acts_on(screen, tmp_path):
    folder, log = tmp_path / "drive", tmp_path / "drive.log"
    words = ["run", "imagery", "--drive", "--view", "window", "--camera", "first", "--body", "kinematic"]
    with command(log, *words, "--decoder", "oracle", "--out", folder, *SIGNAL) as process:
        screen.until(lambda: "Running" in log.read_text())
        screen.until(lambda: screen.picture().std() > 30)
        standing = screen.picture()
        screen.press("Up")
        screen.until(lambda: np.abs(screen.picture() - standing).mean() > 15)
        screen.press("Escape")
        assert process.wait(200) == 0
    assert json.loads((folder / "metrics.json").read_text())["distance_m"] > 0.05
    assert "imagery" in [note.name for note in load_session(folder).event_log.messages_of("intent")]


@pytest.mark.slow
def test_two_runs_are_replayed_in_a_window_until_escape(screen, tmp_path):
    folder, log = tmp_path / "run", tmp_path / "replay.log"
    gaitloop.run("imagery", folder, decoder="oracle", body="kinematic", duration=20, settings={"rate": 128})
    with command(log, "replay", folder, "--beside", folder, "--size", "640x240", "--slow", 50) as process:
        screen.until(lambda: all(half.std() > 30 for half in np.hsplit(screen.picture(), 2)))
        outside = screen.picture()
        screen.press("c")
        screen.until(lambda: np.abs(screen.picture() - outside).mean() > 20)
        screen.press("Escape")
        assert process.wait(200) == 0
