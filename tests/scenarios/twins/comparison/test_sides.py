from dataclasses import replace

import numpy as np
import pytest

from gaitloop import Event, Recording
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.twins.comparison.sides import person_side
from gaitloop.scenarios.twins.comparison.signals import measure_signals
from gaitloop.scenarios.twins.comparison.window_scores import _state_folds, state_designs
from gaitloop.synth import MONTAGES

TASK = load_scenario("imagery").task


def noise(seconds, rate=128, channels=("C3", "Cz", "Oz"), first=0):
    eeg = np.random.default_rng(0).normal(0, 5, (len(channels), seconds * rate))
    onsets = range(first, seconds - 4, 5)
    return Recording(eeg, rate, channels, events=[Event(at, 5, TASK.labels[at // 5 % 2]) for at in onsets])


def test_a_long_fast_recording_is_cut_from_its_first_trial_and_loses_its_flat_channel():
    recording = noise(1500, rate=500, first=400)
    recording.eeg[0] = 7.0
    side = person_side(TASK, [recording], ())
    assert (side.channels, side.timeline.rate, side.recordings[0].duration) == (("Cz", "Oz"), 250, 720)
    assert side.timeline.events[0].onset == 10


def test_known_signals_are_measured_at_their_size():
    recording = noise(120)
    times = np.arange(recording.samples) / recording.rate
    recording.eeg[:] += 4 * np.sqrt(2) * np.sin(2 * np.pi * 50 * times)
    recording.eeg[1] += np.where(times // 5 % 2, 20, 40) * np.sin(2 * np.pi * 10 * times)
    side = person_side(TASK, [recording], ())
    measures = measure_signals(side, side, has_gait=False)
    assert measures.ongoing.mains[50] == pytest.approx(4, rel=0.05)
    assert measures.ongoing.band_power["alpha"][1] == pytest.approx(10 * np.log10(40**2 / 2), abs=0.3)
    np.testing.assert_allclose(measures.responses["imagery"].change["alpha"], [0, -6, 0], atol=0.8)


@pytest.mark.parametrize("files", ["one", "two", "one for each label"])
def test_each_period_is_in_one_fold_and_each_fold_has_both_labels(files):
    whole = noise(120)
    recordings = {
        "one": [whole],
        "two": [whole.crop(0, 60), whole.crop(60, 120)],
        "one for each label": [replace(whole, events=whole.events[first::2]) for first in (0, 1)],
    }[files]
    folds = _state_folds(person_side(TASK, recordings, ()), whole.channels)
    assert len(folds) == (2 if files == "two" else 3)
    assert sum(len(fold.events) for fold in folds) == len(whole.events)
    assert all({event.label for event in fold.events} == set(TASK.labels) for fold in folds)


def test_a_small_cap_gets_designs_for_the_electrodes_that_it_has():
    designs = {design.name: design.channels for design in state_designs(*[MONTAGES["cap8"]] * 2)}
    assert designs["Cz Laplacian"][0] == "Cz"
    assert all(set(channels) <= set(MONTAGES["cap8"]) for channels in designs.values())
    assert {"Pz", "PO7", "Oz", "PO8"} in map(set, designs.values())
    assert not any("Only" in design.name or "Lapl" in design.name for design in state_designs(["Cz"], ["Cz"]))
