from dataclasses import replace

import numpy as np

from gaitloop import Event
from gaitloop.decoders.epochs import find_epochs, subtract_spans, trial_folds


def test_spans_marked_bad_give_no_epochs(bench):
    recording = bench.calibration("imagery")
    marked = replace(recording, events=[*recording.events, Event(20.0, 40.0, "BAD_cable")])
    every, kept = (find_epochs(bench.task("imagery"), [each]).ends / 125 for each in (recording, marked))
    assert kept.tolist() == every[(every <= 20) | (every >= 61)].tolist() != every.tolist()


def test_folds_hold_consecutive_whole_trials_of_every_label():
    labels, trials = np.array([0, 0, 1, 0, 1, 1, 0, 0]), np.array([0, 0, 1, 2, 3, 3, 4, 5])
    assert trial_folds(labels, trials).tolist() == [0, 0, 0, 0, 1, 1, 1, 1]


def test_subtracting_overlapping_spans_in_any_order():
    assert subtract_spans([(0, 10), (20, 30)], [(8, 22), (2, 4), (3, 5)]) == [(0, 2), (5, 8), (22, 30)]
