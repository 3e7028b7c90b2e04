"""Two properties of one's own, for Hypothesis. Run them with pytest, or run this file to see one shrink."""

from functools import cache

from hypothesis import find, given, settings, strategies as st

import gaitloop
from gaitloop.checks.strategies import chunkings, faults, recordings

SMALL = {"rate": 125, "montage": "cap16", "protocol.calibration_trials": 4}


@cache
def calibrated():
    model = gaitloop.calibrate("imagery", decoder="fbcsp", subject="strong", settings=SMALL)
    return model.decoders["imagery"]


def labels(blocks):
    calibrated().reset()
    return [decision.label for block in blocks for decision in calibrated().push(block)]


@settings(max_examples=10, deadline=None)
@given(recordings(settings=SMALL, seeds=st.just(0), max_duration=12), chunkings(min_size=10))
def test_swapping_the_amplifiers_polarity_changes_nothing(recording, chunking):
    assert labels(chunking.blocks(-recording.eeg)) == labels([recording.eeg])


def mildest_fault_that_changes_a_third_of_the_answers():
    recording = gaitloop.synthesize("imagery", subject="strong", session=1, duration=45, settings=SMALL)
    clean = labels([recording.eeg])

    def matters(fault):
        answers = labels([fault.apply(recording).eeg])
        return sum(a != b for a, b in zip(clean, answers, strict=True)) > len(clean) / 3

    return find(faults(channels=recording.channels), matters, settings=settings(database=None))


if __name__ == "__main__":
    test_swapping_the_amplifiers_polarity_changes_nothing()
    print("The polarity changes nothing.")
    print("This fault does:", mildest_fault_that_changes_a_third_of_the_answers())
