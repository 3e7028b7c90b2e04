import numpy as np
import pytest
from hypothesis import Phase, find, given, settings, strategies as st

from gaitloop import GaitloopError, Recording
from gaitloop.checks import Chunking, SignalFault
from gaitloop.checks.strategies import chunkings, faults, montages, recordings, subjects

CHANNELS = ("C3", "Cz", "C4", "Pz")
NOISE = Recording(np.random.default_rng(0).normal(0, 10, (4, 2000)), 200, CHANNELS)
SHORT = {"min_duration": 2, "max_duration": 4, "settings": {"rate": 100}}


def smallest(strategy, condition=lambda _: True):
    return find(strategy, condition, settings=settings(phases=(Phase.generate, Phase.shrink)))


def test_each_strategy_shrinks_to_a_clean_simple_case():
    assert smallest(chunkings()) == Chunking((10,))
    assert smallest(faults()) == SignalFault()
    assert smallest(montages()) == ("Cz", "C3", "C4")
    person = smallest(subjects())
    assert (person.artifact_scale, person.electrodes, person.head.cap_left) == (0, "active", 0)
    recording = smallest(recordings(montages=montages(), **SHORT))
    assert (recording.duration, tuple(recording.channels)) == (2, ("Cz", "C3", "C4"))


def test_a_failing_case_keeps_only_what_makes_it_fail():
    broken = smallest(faults(channels=CHANNELS), lambda fault: np.isnan(fault.apply(NOISE).eeg).any())
    assert broken == SignalFault(kind="nan_burst", at=0, size=0.0625)
    assert sorted(smallest(chunkings(), lambda chunking: 0 in chunking.sizes).sizes) == [0, 10]


@given(chunkings(), st.integers(0, 2000))
def test_blocks_make_the_whole_and_share_no_memory_with_it(chunking, samples):
    blocks = list(chunking.blocks(NOISE.eeg[:, :samples]))
    assert np.array_equal(np.hstack([NOISE.eeg[:, :0], *blocks]), NOISE.eeg[:, :samples])
    assert not any(np.shares_memory(block, NOISE.eeg) for block in blocks)


@given(faults(channels=CHANNELS))
def test_a_fault_is_repeatable_and_changes_neither_the_original_nor_the_past(fault):
    before, start = NOISE.eeg.copy(), round(fault.at * NOISE.rate)
    eeg = fault.apply(NOISE).eeg
    assert np.array_equal(NOISE.eeg, before)
    assert np.array_equal(eeg[:, :start], before[:, :start])
    assert np.array_equal(eeg, fault.apply(NOISE).eeg, equal_nan=True)
    assert fault.kind == "dropped" or np.array_equal(eeg, before) == (fault.kind == "none")


def test_a_lost_packet_holds_the_last_sample():
    held = np.diff(SignalFault(kind="dropped", size=0.2).apply(NOISE).eeg) == 0
    assert np.array_equal(held.all(axis=0), held.any(axis=0))
    assert held.mean() == pytest.approx(0.2, abs=0.05)


@given(montages(including=("Cz", "Fp1"), min_channels=5, max_channels=9))
def test_montages_keep_to_their_bounds(channels):
    assert {"Cz", "Fp1"} <= set(channels)
    assert 5 <= len(set(channels)) == len(channels) <= 9


@settings(max_examples=4)
@given(recordings("obstacle", montages=montages(max_channels=6), **SHORT))
def test_recordings_look_like_eeg(recording):
    assert 2 <= recording.duration <= 4
    assert all(1 < deviation < 5000 for deviation in recording.eeg.std(axis=1))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: chunkings(min_size=5, max_size=2), "5 to 2"),
        (lambda: montages(min_channels=100, max_channels=200), "Lower min_channels"),
        (lambda: faults(kinds=["flatt"]), "Did you mean 'flat'"),
        (lambda: Chunking((0, 0)), "at least one above"),
    ],
)
def test_impossible_bounds_are_refused(make, words):
    with pytest.raises(GaitloopError, match=words):
        make()
