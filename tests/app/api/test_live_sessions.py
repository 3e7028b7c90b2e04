"""Whole sessions between real processes on loopback, and what goes wrong in them.

Each step waits for what the run has written, never for the clock, so a loaded machine only makes them slower.
"""

import json
import multiprocessing
import os
import signal
import time
import warnings
from contextlib import closing

import numpy as np
import pytest

import gaitloop
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.streams.files.xdf import load_streams
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.inlets import MarkerInlet
from gaitloop.streams.lsl.outlets import Outlets
from gaitloop.streams.stream_spec import marker_spec

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals"),
    pytest.mark.filterwarnings("ignore::gaitloop.core.errors.GaitloopWarning"),
]

RATE = 200
CHANNELS = ["C3", "Cz", "C4"]
DECODERS = """
import pathlib, time
from gaitloop import Decision

class Eager:
    "Always wants to walk, so that only a safeguard can stop the body."
    def fit(self, recordings): return self
    def reset(self): self.seen = 0
    def push(self, eeg):
        before, self.seen = self.seen, self.seen + eeg.shape[1]
        if eeg.max() > 1e6: raise ZeroDivisionError("a railed channel")
        if eeg.max() > 4e5:
            pathlib.Path(__file__).with_name("hanging").touch()
            time.sleep(1000)
        return [Decision(at, "imagery", 1.0) for at in range(before + 1, self.seen + 1) if at % 100 == 0]
"""
COMMAND = """
import os, resource, sys
from gaitloop.cli import main
os.environ.update(environment)
os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT), 2)
if disk: resource.setrlimit(resource.RLIMIT_FSIZE, (disk, disk))
sys.exit(main(words))
"""


class Program:
    """The command line in a process of its own, forked from one that has done the slow imports once."""

    def __init__(self, words, log, disk):
        context, self.log = multiprocessing.get_context("forkserver"), log
        context.set_forkserver_preload(
            ["gaitloop.api.run", "gaitloop.api.stream", "gaitloop.cli", "gaitloop.report.pages.session"]
        )
        names = {"words": list(map(str, words)), "log": log, "disk": disk, "environment": dict(os.environ)}
        self.process = context.Process(target=exec, args=(COMMAND, names))
        self.process.start()

    def signal(self, number):
        os.kill(self.process.pid, number)

    def kill(self):
        self.process.kill()
        self.process.join()

    def finish(self):
        self.process.join()
        message = self.log.read_text()
        assert "Traceback" not in message, message
        return self.process.exitcode, message


class Lab:
    def __init__(self, folder):
        self.folder, self.programs = folder, []
        self.name = f"{folder.name}-{os.getpid()}"
        self.out, self.file = folder / "run", folder / "eeg.fif"
        events = [gaitloop.Event(5.0 * n, 5.0, ("imagery", "rest")[n % 2]) for n in range(24)]
        eeg = np.random.default_rng(0).normal(0, 20, (3, 120 * RATE)) + 50_000
        gaitloop.write_recording(gaitloop.Recording(eeg, RATE, CHANNELS, events=events), self.file)
        (folder / "mine.py").write_text(DECODERS)
        self.decoder = f"{folder}/mine.py:Eager"
        gaitloop.calibrate("imagery", [self.file], out=folder / "eager.model", decoder=self.decoder)

    def start(self, *words, disk=None):
        self.programs.append(Program(words, self.folder / f"{len(self.programs)}.log", disk))
        return self.programs[-1]

    def stream(self, *words):
        return self.start("stream", self.file, "--name", self.name, *words)

    def run(self, *words, **options):
        model = ("--model", self.folder / "eager.model", "--decoder", self.decoder)
        source = ("--source", f"lsl:{self.name}", "--timeout", 120, "--publish", f"out-{self.name}")
        self.running = self.start(
            "run", "imagery", *model, *source, "--body", "kinematic", "--out", self.out, *words, **options
        )
        return self.running

    def wait_until(self, is_so):
        """Until it is so of the run as far as it is on disk. Returns the run's time."""
        while True:
            assert self.running.process.is_alive(), self.running.finish()
            time.sleep(0.5)
            if (
                (self.out / "run.json").exists()
                and (session := load_session(self.out)).body
                and is_so(session)
            ):
                return session.event_log.duration

    def close(self):
        for program in self.programs:
            program.kill()


@pytest.fixture
def lab(tmp_path):
    with closing(Lab(tmp_path)) as lab:
        yield lab


def is_walking(session):
    return session.body["speed"][-1] > 0.3


def is_standing(session):
    return session.body["speed"][-1] < 0.01


def commands(session, action):
    return [v.command for v in session.event_log.command_results if v.accepted and v.command.action == action]


def gaps(lab):
    return [
        event for event in gaitloop.read_recording(lab.out / "session.xdf").events if event.label == "BAD_gap"
    ]


def test_every_scheduled_fault_is_survived_and_shows_in_the_results(lab):
    faults = [
        "dropout:at=1,duration=0.1",
        "jitter:at=2,duration=1,size=0.1",
        "drift:at=3,duration=1,size=0.05",
        "delay:at=4,duration=1,size=0.2",
        "railed:at=1.5,duration=1,channel=C3",
        "loose:at=1.5,duration=1,channel=C4",
        "outage:at=7,duration=2",
    ]
    lab.stream(*(word for fault in faults for word in ("--fault", fault)))
    assert lab.run("--duration", 16, "--fault", "slow_decoder:at=5,duration=1,size=0.3").finish()[0] == 0
    session, (dropout, outage) = load_session(lab.out), gaps(lab)
    assert (dropout.onset, dropout.duration) == pytest.approx((1, 0.1), abs=0.03)
    assert 5 < outage.onset <= 7.01  # an outlet that dies takes with it what it had not sent
    assert session.metrics["lost_samples"] == round((0.1 + outage.duration) * RATE) >= 420
    assert session.metrics["timing"]["worst_s"] >= 0.3
    assert session.metrics["timing"]["overruns"] >= 1
    received, sent = session.recording.eeg, gaitloop.read_recording(lab.file).eeg
    np.testing.assert_allclose(received[:, 500:1000], sent[:, 500:1000], atol=0.01)
    assert (received[0, 300:500] == 187_500).all()
    assert received[2, 300:500].std() > 100
    assert any(stop.origin == "watchdog" and stop.time < outage.end for stop in commands(session, "stop"))
    assert not [
        walk for walk in commands(session, "walk") if outage.onset + 0.5 < walk.time < outage.end + 0.5
    ]


def test_a_killed_stream_stops_the_body_its_return_goes_on_and_ctrl_c_reports(lab):
    amplifier, run = lab.stream(), lab.run()
    lab.wait_until(is_walking)
    amplifier.kill()
    lab.wait_until(is_standing)
    lab.stream()
    lab.wait_until(is_walking)
    run.signal(signal.SIGINT)
    code, message = run.finish()
    assert (code, "interrupted" in message) == (1, True)
    session, (gap,) = load_session(lab.out), gaps(lab)
    assert session.metrics["lost_samples"] == round(gap.duration * RATE)
    assert not [walk for walk in commands(session, "walk") if gap.onset + 0.5 < walk.time < gap.end + 0.5]
    assert commands(session, "stop")[-1].time > commands(session, "walk")[-1].time
    assert (lab.out / "report.html").stat().st_size > 10_000


def test_a_frozen_stream_that_catches_up_gives_no_command_from_its_old_samples(lab):
    amplifier, run = lab.stream(), lab.run()
    lab.wait_until(is_walking)
    amplifier.signal(signal.SIGSTOP)
    frozen = lab.wait_until(is_standing)
    thawed = lab.wait_until(lambda session: session.event_log.duration > frozen + 4)
    amplifier.signal(signal.SIGCONT)
    lab.wait_until(is_walking)
    run.kill()
    session = load_session(lab.out)
    assert not gaps(lab)
    # The rule averages 3 s, and all of that must be newer than the thaw.
    assert commands(session, "walk")[-1].time > thawed + 2


def test_after_kill_9_all_but_the_last_second_opens_and_replay_reports(lab):
    lab.stream()
    run = lab.run()
    with closing(MarkerInlet(f"out-{lab.name}-decisions")) as decisions:
        lab.wait_until(is_walking)
        while not (heard := decisions.poll()):
            time.sleep(0.1)
        run.kill()
    assert gaitloop.read_recording(lab.out / "session.xdf").duration > json.loads(heard[-1][1])["time"] - 1
    assert lab.start("replay", lab.out, "--view", "none").finish()[0] == 0
    assert (lab.out / "report.html").stat().st_size > 10_000
    assert json.loads((lab.out / "metrics.json").read_text())["distance_m"] > 0


def test_a_full_disk_stops_the_body_and_keeps_what_was_written(lab):
    lab.stream("--speed", 4)
    run = lab.run(disk=300_000)
    code, message = run.finish()
    assert (code, "Free some space" in message) == (1, True)
    with warnings.catch_warnings(action="error"):
        assert load_streams(lab.out / "session.xdf")
    assert (lab.out / "session.xdf").stat().st_size > 270_000
    (lab.out / "report.html").unlink(missing_ok=True)
    gaitloop.replay(lab.out, view="none")
    assert (lab.out / "report.html").exists()


def test_a_decoder_that_raises_stops_the_body_and_keeps_the_recording(lab):
    lab.stream("--speed", 4, "--fault", "railed:at=6,size=2e6")
    code, message = lab.run().finish()
    assert (code, "ZeroDivisionError" in message) == (1, True)
    session = load_session(lab.out)
    assert session.body["speed"].max() > 0.3
    assert is_standing(session)
    assert session.recording.duration > 6


def test_a_second_ctrl_c_breaks_into_a_decoder_that_hangs(lab):
    lab.stream("--speed", 4, "--fault", "railed:at=3,size=5e5")
    run = lab.run()
    lab.wait_until(lambda _: (lab.folder / "hanging").exists())
    for _ in range(2):
        run.signal(signal.SIGINT)
        time.sleep(1)
    assert run.finish()[0] == 1
    assert (lab.out / "report.html").exists()


def test_an_implausible_unit_is_refused_before_anything_is_written(lab):
    eeg = gaitloop.read_recording(lab.file).eeg.T
    pylsl = liblsl.library()
    info = pylsl.StreamInfo(lab.name, "EEG", 3, RATE, "double64", lab.name)
    info.set_channel_labels(CHANNELS)
    info.set_channel_units("volts")
    outlet, run = pylsl.StreamOutlet(info), lab.run()
    assert outlet.wait_for_consumers(120)
    outlet.push_chunk(np.ascontiguousarray(eeg[:RATE]))
    code, message = run.finish()
    assert (code, "--unit" in message, list(lab.out.glob("*"))) == (2, True, [])


def test_a_real_person_on_lsl_gives_the_decisions_of_the_file(lab, data):
    files, events = sorted((data / "eegmmidb/S001").glob("*.edf"))[2:], "T0=rest,T2=imagery"
    model = gaitloop.calibrate("imagery", files[:2], events=events, decoder="fbcsp")
    lab.start("stream", files[2], "--name", lab.name, "--speed", 20)
    sessions = []
    for number, source in enumerate((f"lsl:{lab.name}", files[2])):
        out = lab.folder / str(number)
        gaitloop.run(
            "imagery",
            out,
            model=model,
            source=source,
            events=events,
            duration=40,
            body="kinematic",
            timeout=120,
        )
        sessions.append(load_session(out))
    live, stored = (session.event_log for session in sessions)
    assert len(live.decisions) > 60
    assert live.decisions == stored.decisions
    assert [(round(e.onset, 4), e.label) for e in live.events] == [
        (round(e.onset, 4), e.label) for e in stored.events
    ]


def test_a_twin_is_fitted_to_a_stream_whose_recording_is_kept(lab):
    settings = {"rate": RATE, "montage": CHANNELS, "protocol.rest": 2, "protocol.imagery": 2}
    file = lab.folder / "pilot.xdf"
    gaitloop.write_recording(gaitloop.synthesize("imagery", duration=70, settings=settings), file)
    lab.start("stream", file, "--name", lab.name, "--speed", 40)
    out, source = lab.folder / "live.twin", f"lsl:{lab.name}"
    twin = gaitloop.fit_twin("imagery", source, out, cues=False, duration=60, timeout=120)
    assert twin.channels == tuple(CHANNELS)
    assert twin.scores
    assert gaitloop.read_recording(f"{out}.xdf").duration >= 59


def test_the_player_of_mne_lsl_drives_a_run(lab):
    player = pytest.importorskip("mne_lsl.player", reason="MNE-LSL is in the peers group")
    raw = gaitloop.read_recording(lab.file).pick(CHANNELS[::-1]).to_mne()
    run = lab.run("--duration", 12)
    with player.PlayerLSL(raw, chunk_size=10, name=lab.name, source_id=lab.name, annotations=True):
        assert run.finish()[0] == 0
    session = load_session(lab.out)
    assert session.recording.channels == tuple(CHANNELS[::-1])
    assert (session.recording.eeg.mean(), session.recording.eeg.std()) == pytest.approx(
        (50_000, 20), rel=0.05
    )
    assert session.metrics["distance_m"] > 1
    assert {event.label for event in session.event_log.events} == {"rest", "imagery"}


def test_mne_lsl_reads_the_amplifier_which_follows_cues(lab):
    peer = pytest.importorskip("mne_lsl.stream", reason="MNE-LSL is in the peers group")
    with closing(Outlets()) as outlets, closing(MarkerInlet(f"{lab.name}-markers")) as done:
        cues = outlets.add(marker_spec(f"cues-{lab.name}"))
        lab.start(
            "stream", "imagery", "--name", lab.name, "--follow", f"cues-{lab.name}", "--events", "Go=imagery"
        )
        assert outlets.wait_for_consumer(cues, 120)
        liblsl.wait_for(lab.name, 120)
        stream = peer.StreamLSL(bufsize=2, name=lab.name).connect(timeout=30)
        while not done.connected or not stream.get_data()[1].all():
            time.sleep(0.1)
        signal, units = stream.get_data(picks="Cz")[0], stream.get_channel_units("Cz")
        types, rate = set(stream.get_channel_types()), stream.info["sfreq"]
        stream.disconnect()
        assert "imagery" not in [label for _, label in done.poll()]
        outlets.write(cues, ["Go"], [liblsl.clock()])
        while "imagery" not in [label for _, label in done.poll()]:
            time.sleep(0.1)
    assert (rate, [(int(unit), int(power)) for unit, power in units]) == (500, [(107, -6)])
    assert types <= {"eeg", "eog"}
    assert 2 < signal.std() < 200


def test_calibrating_on_the_amplifier_as_it_follows_our_cues(lab):
    quick = [f"--set=protocol.{key}=1" for key in ("calibration_trials", "baseline", "warm_up")]
    lab.start(
        "stream", "imagery", "--name", lab.name, "--follow=gaitloop-markers", "--speed=10", "--set=rate=128"
    )
    model = lab.folder / "live.model"
    source = ("--source", f"lsl:{lab.name}", "--timeout", 120, "--view", "none")
    code, message = lab.start(
        "calibrate", "imagery", *source, *quick, "--decoder", "fbcsp", "--out", model
    ).finish()
    assert (code, "does not follow" in message) == (0, False), message
    assert gaitloop.load_model(model).rate == 128


def test_cueing_a_stream_that_cannot_follow_is_warned_of(lab):
    lab.stream("--speed", 4)
    code, message = lab.run("--cues", "--duration", 2).finish()
    assert (code, "does not follow cues" in message) == (0, True)
