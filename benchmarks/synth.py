"""The synthetic subject with every component on: 32 channels at 500 Hz, IMUs, and a body that walks."""

import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

import gaitloop
from benchmarks.rows import Row, cpu_seconds
from gaitloop.core.body import BodyState, Command
from gaitloop.core.channels import MONTAGE
from gaitloop.core.interfaces import TICK
from gaitloop.core.presentation import Stimulus
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings
from gaitloop.synth import MONTAGES, SyntheticSubject, load_subject

RATE = 500
SECONDS = 120
SOURCES = 64
_PILOT = 360  # s
_STIMULI = ("imagery", "rest", "left", "obstacle", "start")
_TICKS_PER_STIMULUS = 300


def measure() -> list[Row]:
    states = _walk()
    _simulate(_subject(), states[:100], 1)  # compiles
    long = SECONDS / cpu_seconds(lambda: _simulate(_subject(), states, round(10 / TICK)))
    ticks = SECONDS / cpu_seconds(lambda: _simulate(_subject(), states, 1))
    with mne.use_log_level("error"):
        peer = _mne_speed()
    early, late = _megabytes_held(states)
    fit, twin = _twin_speeds(states)
    return [
        Row(
            "Synthetic EEG, in 10 s blocks",
            long,
            "mne.simulation, at once",
            peer,
            "× real time",
            "the peer",
        ),
        Row("Synthetic EEG, in 20 ms blocks", ticks, "mne.simulation, at once", peer, "× real time", "100"),
        Row("Synthetic subject's memory after an hour", late, "after 4 minutes", early, "MB", "flat"),
        Row(
            "A twin of 64 channels, in 20 ms blocks",
            twin,
            "mne.simulation, at once",
            peer,
            "× real time",
            "100",
        ),
        Row("Fitting a twin of 64 channels, with its report", fit, "the recording", _PILOT, "s", "60"),
    ]


def _walk() -> list[BodyState]:
    body, states = make_body("kinematic", BodySettings()), []
    body.obey(Command(0.0, "walk"))
    for tick in range(round(SECONDS / TICK)):
        if tick % 1500 == 750:
            body.perturb("rope")
        states.append(body.step())
    return states


def _twin_speeds(states: list[BodyState]) -> tuple[float, float]:
    """The seconds that a fit takes, and the twin's speed over real time."""
    pilot = gaitloop.synthesize("imagery", duration=_PILOT, rate=RATE, channels="cap64")
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "pilot.twin")
        fit = cpu_seconds(lambda: gaitloop.fit_twin("imagery", pilot, path), repeats=1)
        return fit, SECONDS / cpu_seconds(
            lambda: _simulate(SyntheticSubject(path, "cap64", RATE, 0), states, 1)
        )


def _subject() -> SyntheticSubject:
    return SyntheticSubject(load_subject("typical"), "cap32", RATE, 0, imu_rate=100)


def _simulate(subject: SyntheticSubject, states: list[BodyState], ticks_per_read: int) -> None:
    for tick, state in enumerate(states, 1):
        subject.feel(state)
        if tick % ticks_per_read == 0:
            subject.read(state.time)
        if tick % _TICKS_PER_STIMULUS == 0:
            subject.notice(Stimulus(state.time, _STIMULI[tick // _TICKS_PER_STIMULUS % len(_STIMULI)]))
            subject.see(Command(state.time, "harness"))


def _megabytes_held(states: list[BodyState]) -> tuple[float, float]:
    tracemalloc.start()
    subject, held = _subject(), []
    for start in range(0, 3600, SECONDS):
        _simulate(
            subject,
            [replace(state, time=state.time + start, events=_later(state, start)) for state in states],
            50,
        )
        held.append(tracemalloc.get_traced_memory()[0] / 1e6)
    tracemalloc.stop()
    return held[1], held[-1]


def _later(state: BodyState, seconds: float) -> tuple:
    return tuple(replace(event, time=event.time + seconds) for event in state.events)


def _mne_speed() -> float:
    """Noise sources, sensor noise and EOG. Its forward solution is made beforehand, as our lead field is."""
    rng = np.random.default_rng(0)
    info = mne.create_info(list(MONTAGES["cap32"]), RATE, "eeg").set_montage(MONTAGE)
    info = mne.io.RawArray(np.zeros((len(info.ch_names), 1)), info).set_eeg_reference(projection=True).info
    sphere = mne.make_sphere_model("auto", "auto", info)
    outwards = rng.standard_normal((SOURCES, 3))
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    space = mne.setup_volume_source_space(pos={"rr": sphere["r0"] + 0.06 * outwards, "nn": outwards})
    forward = mne.make_forward_solution(info, None, space, sphere, meg=False)
    noise = mne.make_ad_hoc_cov(info)

    def simulate() -> None:
        courses = 1e-8 * rng.standard_normal((SOURCES, SECONDS * RATE))
        sources = mne.VolSourceEstimate(courses, [forward["src"][0]["vertno"]], 0, 1 / RATE)
        raw = mne.simulation.simulate_raw(info, sources, forward=forward)
        mne.simulation.add_noise(raw, noise, iir_filter=[0.2, -0.2, 0.04], random_state=0)
        mne.simulation.add_eog(raw, random_state=0)

    return SECONDS / cpu_seconds(simulate)
