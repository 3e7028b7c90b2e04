"""A user's source and body: they work as the built-in ones do, and the body is stopped on every way out."""

import signal
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import gaitloop
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.synth import SyntheticSubject

SMALL = {"rate": 128, "montage": "cap8", "protocol": {"free": 0, "rest": 1, "preparation": 0, "warm_up": 0}}
run = partial(gaitloop.run, "imagery", decoder="oracle", duration=4, settings=SMALL)


class Device(gaitloop.SimulatedBody):
    def __init__(self):
        super().__init__()
        self.sent, self.stopped = [], threading.Event()

    def obey(self, command):
        self.sent.append(command.action)
        super().obey(command)
        if command.action == "stop":
            self.stopped.set()

    def close(self):
        self.sent.append(f"closed while {self.state.mode}")


class Amplifier:
    """It marks imagery at once, and `change` gets each block from 2 s on."""

    info = gaitloop.SignalInfo(100, ("C3", "Cz"), ("eeg", "eeg"))

    def __init__(self, change=lambda block: block):
        self.change, self.samples, self.is_closed = change, 0, False

    def read(self, until):
        start, self.samples = self.samples, round(until * 100)
        markers = [] if start else [gaitloop.Event(0.0, 60.0, "T2")]
        block = gaitloop.Block(start, np.ones((2, 1)) * np.arange(start, self.samples), markers=markers)
        return self.change(block) if until > 2 else block

    def close(self):
        self.is_closed = True


def test_they_give_the_run_of_the_built_in_ones():
    expected = run(body="kinematic", seed=3).metrics
    own = run(
        source=lambda seed: SyntheticSubject("typical", "cap8", 128, seed, session=1), seed=3, body=Device
    )
    assert expected["distance_m"] > 1
    assert own.metrics == expected
    assert (own.info["body"], own.info["source"]["kind"]) == ("Device (own)", "object")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda block: block, ""),
        (lambda block: None, ""),
        (lambda block: replace(block, eeg=block.eeg[:, :0]), ""),
        (lambda block: 1 / 0, "ZeroDivisionError"),
        (lambda block: block.eeg, "gave a ndarray"),
        (lambda block: replace(block, eeg=block.eeg[:1]), "shape (1, 2)"),
        (lambda block: replace(block, start=0), "starts at sample 0"),
        (lambda block: replace(block, eeg=np.zeros((2, 100))), "the future"),
        (lambda block: replace(block, markers=["T1"]), "markers are not events"),
    ],
)
def test_the_body_is_stopped_whatever_the_source_does(change, reason):
    source, body = Amplifier(change), Device()
    result = run(source=source, body=body, events="T2=imagery")
    assert reason in result.cut_short
    assert (f"{__file__}, line" in result.cut_short) == bool(reason)
    assert body.sent == ["walk", "stop", "closed while standing"]
    assert source.is_closed


def test_the_watchdog_stops_it_when_the_source_is_silent():
    silent = Amplifier(lambda block: replace(block, eeg=block.eeg[:, :0]))
    assert run(source=silent, body=Device, events="T2=imagery").metrics["watchdog_stops"] == 1


def test_volts_are_noticed():
    class Volts(Amplifier):
        def read(self, until):
            block = super().read(until)
            return replace(block, eeg=block.eeg * 1e-6)

    with pytest.warns(gaitloop.GaitloopWarning, match="volts"):
        run(source=Volts, body="kinematic", events="T2=imagery")


def faulty_device(change):
    class Faulty(Device):
        def step(self):
            state = super().step()
            return change(state) if state.time > 2 else state

    return Faulty()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda state: state.spede, "AttributeError"),
        (lambda state: open("/no/such/port"), "FileNotFoundError"),  # noqa: PTH123, SIM115
        (lambda state: None, "state is NoneType"),
        (lambda state: replace(state, speed=float("nan")), "speed is not a finite number"),
        (lambda state: replace(state, joints=state.joints[:2]), "joints is not"),
        (lambda state: replace(state, mode="moving"), "mode is 'moving'"),
        (lambda state: replace(state, time=0.0), "its time is 0 s"),
    ],
)
def test_a_mistake_in_a_body_names_its_line_and_stops_it(change, reason):
    result = run(body=(body := faulty_device(change)))
    assert reason in result.cut_short
    assert f"{__file__}, line" in result.cut_short
    assert body.sent[:2] == ["walk", "stop"]


def test_a_stop_that_fails_is_tried_again_and_reported():
    class Deaf(Device):
        def obey(self, command):
            super().obey(command)
            assert command.action == "walk"

    with pytest.warns(gaitloop.GaitloopWarning, match="could not be stopped"):
        run(body=(body := Deaf()))
    assert body.sent[:3] == ["walk", "stop", "stop"]


@pytest.mark.parametrize("keyword", ["source", "body"])
def test_an_incomplete_object_is_refused(keyword):
    class Half:
        def read(self): ...

        def close(self): ...

    with pytest.raises(gaitloop.GaitloopError, match=f"is no {keyword}: it lacks"):
        run(**{keyword: Half()})


def test_an_error_that_gaitloop_does_not_catch_still_stops_it():
    body = Device()
    with pytest.raises(ZeroDivisionError):
        run(body=body, progress=lambda work, share: 1 / (share < 0.7))
    assert body.sent == ["walk", "stop", "closed while standing"]


def walking_env(body, **keywords):
    changes = {"task.window": 0.1, "task.hop": 0.1, "rule": {"kind": "run", "pause": 0}}
    env = gaitloop.make_env("imagery", body=body, settings=SMALL | changes, **keywords)
    env.reset()
    while "walk" not in body.sent:
        env.step(1)
    return env


def test_an_object_serves_one_episode():
    env = walking_env(body := Device())
    with pytest.raises(gaitloop.GaitloopError, match="serves one episode"):
        env.reset()
    assert body.sent == ["walk", "stop", "closed while standing"]


@pytest.mark.slow
@pytest.mark.parametrize("device", ["ideal", "rex"])
def test_in_real_time_it_is_stopped_while_the_loop_hangs(device):
    with walking_env(body := Device(), realtime=True, device=device) as env:
        assert body.stopped.wait(60)
        sent = len(body.sent)
        for _ in range(3):
            env.step(0)
        assert "walk" not in body.sent[sent:]
    assert env.result.metrics["watchdog_stops"] >= 1


@pytest.mark.slow
def test_the_recording_is_kept(tmp_path):
    run(tmp_path, source=Amplifier(), events="T2=imagery", body=faulty_device(lambda state: None))
    assert np.array_equal(load_session(tmp_path).recording.eeg[0], np.arange(200))
    assert "Own source" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_it_is_stopped_when_a_script_is_terminated_and_never_closes():
    script = f"""
import os, runpy, atexit
test = runpy.run_path({__file__!r})
body, other = test["Device"](), test["Device"]()
atexit.register(lambda: print(body.sent, other.sent))
unclosed, env = test["walking_env"](other), test["walking_env"](body)
os.kill(os.getpid(), {int(signal.SIGTERM)})
env.step(1)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.count("'walk', 'stop', 'closed while standing'") == 2, done.stderr
    assert "KeyboardInterrupt" in done.stderr
