"""Short experiments on the synthetic subject. Each is written to a file and read back with MNE."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from gaitloop.core.body import BodyState, Command
from gaitloop.core.interfaces import TICK
from gaitloop.core.presentation import Stimulus
from gaitloop.core.recording import Event, Imu
from gaitloop.core.signals import assemble
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings
from gaitloop.streams.files.writing import write_recording
from gaitloop.synth import SyntheticSubject, load_subject

MRCP_CHANNELS = ("FC3", "FCz", "FC4", "C3", "Cz", "C4", "P3", "Pz", "P4")
RATE = 250.0


def resting(seed: int) -> mne.io.BaseRaw:
    """A minute of anyone in the population, as long as the real recordings."""
    return _written(SyntheticSubject(load_subject("population"), "turn", 500, seed), 61.0)


def imagining(seed: int) -> mne.io.BaseRaw:
    """45 periods each of rest and imagery, as short as the real ones and with the same rate."""
    subject = SyntheticSubject(load_subject("typical"), "cap64", 160, seed)
    events = [Event(4.1 * index, 4.1, ("rest", "imagery")[index % 2]) for index in range(91)]
    for event in events:
        subject.notice(Stimulus(event.onset, event.label))
    return _written(subject, events[-1].end, events)


def moving(seed: int, changes: Mapping[str, Any] | None = None) -> mne.io.BaseRaw:
    """50 self-paced starts that leave the body still, as the real foot lifts do."""
    subject = SyntheticSubject(load_subject("typical", changes), MRCP_CHANNELS, RATE, seed)
    events = [Event(subject.notice(Stimulus(10.0 * index + 5, "start")), 0.0, "start") for index in range(50)]
    return _written(subject, events[-1].onset + 6, events)


def walking(
    seed: int, kmh: float, seconds: float, slip_every: float = 0.0, pep: float = 1.0
) -> mne.io.BaseRaw:
    """With the slip study's cap, and the body's own events as annotations."""
    subject = SyntheticSubject(load_subject("typical", {"pep.scale": pep}), "slip", RATE, seed)
    states = _walk(kmh, seconds, slip_every)
    for state in states:
        subject.feel(state)
    events = [Event(event.time, 0.0, event.kind) for state in states for event in state.events]
    return _written(subject, seconds, events)


def wearing(seed: int, kmh: float, seconds: float) -> Mapping[str, Imu]:
    """IMUs at 100 Hz, which MNE's files do not hold."""
    subject = SyntheticSubject(load_subject("typical"), "Cz", RATE, seed, imu_rate=100)
    for state in _walk(kmh, seconds, 0.0):
        subject.feel(state)
    return assemble(subject.info, [subject.read(seconds)]).imu


@cache
def _walk(kmh: float, seconds: float, slip_every: float) -> list[BodyState]:
    body = make_body("kinematic", BodySettings())
    if kmh:
        body.obey(Command(0.0, "walk", kmh / 3.6))
    states = []
    for tick in range(1, round(seconds / TICK) + 1):
        if slip_every and tick % round(slip_every / TICK) == 0:
            body.perturb("rope")
        states.append(body.step())
    return states


def _written(subject: SyntheticSubject, seconds: float, events: Sequence[Event] = ()) -> mne.io.BaseRaw:
    blocks = [subject.read(until) for until in (*np.arange(60.0, seconds, 60.0), seconds)]
    with TemporaryDirectory() as folder:
        path = write_recording(assemble(subject.info, blocks, events), Path(folder, "subject_raw.fif"))
        return mne.io.read_raw_fif(path, preload=True, verbose="error")
