"""The two sides of a comparison: the person's recordings, and sessions of the twin that are like them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy.signal import butter, iirnotch, resample_poly, sosfiltfilt, tf2sos

from gaitloop.core.body import BodyState, Command
from gaitloop.core.channels import EOG_CHANNELS
from gaitloop.core.interfaces import TICK
from gaitloop.core.presentation import Stimulus
from gaitloop.core.recording import Array, Event, Recording
from gaitloop.core.task import Task
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.markers.heel_strikes import HEEL_STRIKES
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.scoring import spans
from gaitloop.scenarios.twins.comparison.regions import spread_over_cap
from gaitloop.scenarios.twins.screening import placed_recordings
from gaitloop.scenarios.twins.strides import Strides
from gaitloop.scenarios.twins.timeline import join
from gaitloop.scenarios.twins.trials import Trials, find_trials, ongoing_spans
from gaitloop.sim.bodies import make_body
from gaitloop.sim.supervisor import Supervisor
from gaitloop.synth.subject import SyntheticSubject

BANDS = {"slow": (0.5, 4.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0), "high": (30.0, 45.0)}  # Hz
BIN_RATE = 8  # Hz

_MOST_SECONDS = {"state": 720.0, "event": 1800.0}
_MOST_EVENTS = 100
_MOST_CHANNELS = 64
_MOST_VALUES = 10_000_000
"""Samples times channels. A longer recording is compared on fewer channels, but on at least 16."""
_FEWEST_CHANNELS = 16
_MAX_RATE = 256.0  # Hz
_MARGIN = 10.0
"""Seconds that are kept before the first trial and after the last."""
_LONGEST_INTERVAL = 12.0
"""Seconds between the twin's trials. More would add only idle time."""
_PAUSE = 2.0
"""Seconds between strides, beyond which the person stood."""


class Side:
    """One task in the recordings of the person, or in one session of the twin."""

    def __init__(self, task: Task, recordings: Sequence[Recording]) -> None:
        self.task, self.recordings, self.channels = task, recordings, tuple(recordings[0].channels)
        self.timeline = join(recordings)
        self.ongoing = ongoing_spans(task, self.timeline, recordings)
        self.trials = find_trials(task, self.timeline, self.ongoing)

    @property
    def active(self) -> list[Trials]:
        return [each for each in self.trials if each.label != self.task.idle]

    @property
    def bands(self) -> dict[str, tuple[float, float]]:
        return {name: band for name, band in BANDS.items() if band[1] < 0.48 * self.timeline.rate}

    @cached_property
    def strides(self) -> Array:
        """Of shape (strides, 2), in seconds."""
        return Strides(self.timeline, self.recordings, []).spans

    @cached_property
    def power(self) -> dict[str, Array]:
        """µV² in each band, of shape (channels, bins)."""
        return {name: self.binned(self.filtered(band) ** 2) + 1e-12 for name, band in self.bands.items()}

    def filtered(self, band: tuple[float, float]) -> Array:
        """With no delay. A band near the mains gets a notch, because that line can be far larger."""
        rate = self.timeline.rate
        edges = band[0], min(band[1], 0.48 * rate)
        sos = butter(4 if band[0] > 1 else 2, edges, "bandpass", fs=rate, output="sos")
        if band[1] > 35 and rate > 104:
            sos = np.vstack([sos, tf2sos(*iirnotch(50, 20, rate))])
        return sosfiltfilt(sos, self.timeline.eeg)

    def binned(self, signal: Array) -> Array:
        """The mean in each bin, of which there are `BIN_RATE` a second."""
        edges = (np.arange(self.timeline.seconds * BIN_RATE) * self.timeline.rate / BIN_RATE).astype(int)
        return np.add.reduceat(signal, edges, axis=1) / np.diff(edges, append=signal.shape[1])

    def rows(self, channels: Sequence[str]) -> list[int]:
        return [self.channels.index(name) for name in channels]


def span_means(binned: Array, times: Sequence[tuple[float, float]] | Array) -> Array:
    """The mean of each channel in each span of seconds, of shape (spans, channels)."""
    bins = np.round(np.multiply(times, BIN_RATE)).astype(int).clip(0, binned.shape[1] - 1)
    return np.array([binned[:, first : max(last, first + 1)].mean(axis=1) for first, last in bins])


def person_side(task: Task, recordings: Sequence[Recording], wanted: Sequence[str]) -> Side:
    """So that the cost is bounded, it has only the first trials, some channels and at most 256 Hz.

    The `wanted` channels are kept first. Flat ones are left out.
    """
    recordings = placed_recordings(_first_trials(task, recordings))[0]
    factor = int(np.ceil(recordings[0].rate / _MAX_RATE - 0.01))
    sizes = np.sum([np.nansum(np.abs(np.diff(each.eeg[:, ::factor])), axis=1) for each in recordings], axis=0)
    live = [
        name for name, size in zip(recordings[0].channels, sizes, strict=True) if size > 1e-5 * sizes.max()
    ]
    most = _MOST_VALUES * factor // sum(each.samples for each in recordings)
    channels = spread_over_cap(
        live, min(max(most, _FEWEST_CHANNELS), _MOST_CHANNELS), (*EOG_CHANNELS, *wanted)
    )
    return Side(task, [_decimated(each.pick(channels), factor) for each in recordings])


def twin_side(person: Side, path: Path, scenario: Scenario, seed: int, walks: bool) -> Side:
    """In a state task, the twin gets the person's cues, and if it `walks`, walks when they did.

    In an event task, it does as many trials of the scenario's protocol as the person did.
    """
    subject = _CountingSubject(path, person.channels, person.timeline.rate, seed)
    if person.task.kind == "event":
        made = synthesize(Experiment(_with_trials(scenario, person), seed=seed), subject=subject)
        return Side(person.task, [replace(made, events=[*made.events, *subject.strikes])])
    timeline, labels = person.timeline, person.task.labels
    periods = [event for event in timeline.events if event.label in labels]
    for period, following in zip(periods, [*(each.onset for each in periods[1:]), np.inf], strict=True):
        subject.notice(Stimulus(max(period.onset, 0.0), cast(Any, period.label)))
        if following > period.end + 1 / BIN_RATE:
            subject.notice(Stimulus(max(period.end, 0.0), "free"))
    if walks and len(person.strides):
        eeg = _read_walking(subject, scenario, person.strides, timeline.seconds, seed)
    else:
        eeg = subject.read(timeline.seconds).eeg
    events = [*(event for event in timeline.events if event.label not in HEEL_STRIKES), *subject.strikes]
    whole = Recording(eeg, timeline.rate, person.channels, events=events)
    starts = zip(timeline.starts, person.recordings, strict=True)
    return Side(person.task, [whole.crop(start, start + each.duration) for start, each in starts])


class _CountingSubject(SyntheticSubject):
    """Keeps its left heel strikes, so that they need not be found in IMU signals."""

    def __init__(self, path: Path, channels: Sequence[str], rate: float, seed: int) -> None:
        super().__init__(path, channels, rate, seed)
        self.strikes: list[Event] = []

    def feel(self, body: BodyState) -> None:
        super().feel(body)
        for event in body.events:
            if (event.kind, event.side) == ("heel_strike", "left"):
                self.strikes.append(Event(event.time, 0.0, HEEL_STRIKES[0]))


def _read_walking(
    subject: SyntheticSubject, scenario: Scenario, strides: Array, seconds: int, seed: int
) -> Array:
    bouts = [(a, b - _PAUSE) for a, b in spans.union([(a, b + _PAUSE) for a, b in strides.tolist()])]
    body, blocks = make_body("kinematic", scenario.body, seed), []
    supervisor, state, a_second = Supervisor(body), body.state, round(1 / TICK)
    for tick in range(1, seconds * a_second + 1):
        if (should_walk := spans.holds(bouts, state.time)) != (state.mode == "walking"):
            supervisor.submit(Command(state.time, "walk" if should_walk else "stop", origin="protocol"))
        subject.feel(state := supervisor.step())
        if tick % a_second == 0:
            blocks.append(subject.read(tick // a_second).eeg)
    body.close()
    return np.hstack(blocks)


def _with_trials(scenario: Scenario, person: Side) -> Scenario:
    count = sum(len(each.spans) for each in person.active)
    # Half of all junctions are crossed straight on. The last trial may end too early to be used.
    changes: dict = {"calibration_trials": 2 * count + 4 if person.task.answers_when_asked else count + 1}
    if interval := getattr(scenario.protocol_settings(), "interval", None):
        share = min(1.0, _LONGEST_INTERVAL / max(interval[1], 1e-9))
        changes["interval"] = [
            max(min(interval[0], _LONGEST_INTERVAL / 2), share * each) for each in interval
        ]
    update = {"protocol": scenario.protocol | changes, "imu_rate": 0, "calibration_body": "kinematic"}
    return scenario.model_copy(update=update)


def _first_trials(task: Task, recordings: Sequence[Recording]) -> list[Recording]:
    kept, seconds, events = [], _MOST_SECONDS[task.kind], _MOST_EVENTS
    labels = task.labels if task.kind == "state" else task.active
    for recording in recordings:
        own = [event for event in recording.events if event.label in labels]
        if not own or seconds < 3 * _MARGIN or events <= 0:
            continue
        start, stop = 0.0, recording.duration
        if stop > seconds:
            start = max(0.0, own[0].onset - _MARGIN)
            stop = min(stop, start + seconds, own[-1].end + _MARGIN)
        if task.kind == "event":
            stop = min(stop, own[events].onset - task.recovery) if len(own) > events else stop
            events -= len(own)
        kept.append(recording if stop - start == recording.duration else recording.crop(start, stop))
        seconds -= stop - start
    return kept


def _decimated(recording: Recording, factor: int) -> Recording:
    if factor == 1:
        return recording
    # The filter would leave a ripple of the electrodes' offsets.
    offsets = np.ma.masked_invalid(recording.eeg[:, ::16]).mean(axis=1).filled(0.0)[:, None]
    eeg = resample_poly(recording.eeg - offsets, 1, factor, axis=1, padtype="edge")
    return replace(recording, eeg=eeg, rate=recording.rate / factor)
