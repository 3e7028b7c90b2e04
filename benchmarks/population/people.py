"""Real people of the PhysioNet EEG Motor Movement/Imagery set, and synthetic people in the same sessions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import mne
import numpy as np

import gaitloop
from gaitloop import Event, Recording
from gaitloop.core.signals import assemble
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.twins.designs import DESIGNS, Design, score_designs
from gaitloop.synth import MONTAGES, Stimulus, SubjectSettings, SyntheticSubject

RESTING = (1, 2, 4, 5, 15, 38, 40, 50)
IMAGINING = (1, 2, 4, 5, 15)
CHANNELS = tuple(name for name in MONTAGES["cap64"] if name not in ("FT9", "FT10", "TP9", "TP10"))
"""The 60 electrodes that the real cap shares with `cap64`."""
RATE = 160
NINE_PEOPLE = np.array([73, 72, 71, 70, 70, 58, 59, 61, 69, 73, 64, 65, 70, 71, 79]) / 100
"""The mean score of each of `DESIGNS` over `IMAGINING` and four more people of the same set.

It was measured once, by other code, and the recordings of those four are not among the project's data.
"""

Sight = Literal["walker", "target", "nothing"]

_REST_SECONDS = 61.0
_PERIOD = 4.0  # s
_PAIRS, _RUNS = 11, 3
"""A real run has 15 periods of rest and 7 or 8 of imagined feet, so 11 pairs are as much signal."""


def real_rest(data: Path, person: int) -> Recording:
    """A minute with the eyes open."""
    return _read(data, person, 1)


def real_runs(data: Path, person: int, runs: Sequence[int] = (6, 10, 14)) -> list[Recording]:
    """Three runs with the labels `rest` and `imagery`, which is of the feet."""
    return [_read(data, person, run) for run in runs]


def synthetic_rest(settings: SubjectSettings | str, seed: int) -> Recording:
    subject = SyntheticSubject(settings, CHANNELS, RATE, seed)
    return assemble(subject.info, [subject.read(_REST_SECONDS)])


def synthetic_runs(settings: SubjectSettings | str, seed: int, sight: Sight = "walker") -> list[Recording]:
    """Three runs like the real ones.

    During imagery the person sees the `walker` of the scenario, which needs time to start and to stop; or
    a `target` from one cue to the next, as the real people did; or `nothing` but the cues.
    """
    if sight == "walker":
        protocol = {"preparation": 0, "rest": _PERIOD, "imagery": _PERIOD, "periods": _PAIRS}
        changes: Mapping[str, Any] = {"protocol": protocol | {"calibration_trials": _RUNS}}
        whole = gaitloop.synthesize(
            "imagery", subject=settings, seed=seed, rate=RATE, channels=CHANNELS, settings=changes
        )
    else:
        subject, labels = SyntheticSubject(settings, CHANNELS, RATE, seed), ("rest", "imagery") * _PAIRS
        events = [Event(_PERIOD * index, _PERIOD, label) for index, label in enumerate(labels * _RUNS, 1)]
        for event in events:
            subject.notice(Stimulus(event.onset, event.label))
            subject.watch(event.onset, float(sight == "target" and event.label == "imagery"))
        whole = assemble(subject.info, [subject.read(events[-1].end)], events)
    ends = [event.end for event in whole.events if event.label == "imagery"][_PAIRS - 1 :: _PAIRS]
    return [whole.crop(start, end) for start, end in zip([0.0, *ends[:-1]], ends, strict=True)]


def design_scores(runs: list[Recording], designs: Sequence[Design] = DESIGNS) -> np.ndarray:
    """The score of each design on the 31 channels of the imagery study."""
    return score_designs(
        [run.pick(MONTAGES["imagery"]) for run in runs], load_scenario("imagery").single_task(), designs
    )


def _read(data: Path, person: int, run: int) -> Recording:
    path = data / f"eegmmidb/S{person:03}/S{person:03}R{run:02}.edf"
    recording = Recording.from_mne(mne.io.read_raw_edf(path, preload=True, verbose="error")).pick(CHANNELS)
    # A file may end in zeros.
    recording = recording.crop(0.0, (np.flatnonzero(recording.eeg.any(axis=0))[-1] + 1) / recording.rate)
    labels = {"T0": "rest", "T2": "imagery"}
    events = [replace(event, label=labels.get(event.label, event.label)) for event in recording.events]
    return replace(recording, events=events)
