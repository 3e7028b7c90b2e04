from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.signal import welch

from gaitloop.core.errors import GaitloopError
from gaitloop.synth import MONTAGES, Stimulus, SyntheticSubject, load_subject

CAP = MONTAGES["cap8"]
STIMULI = [
    (0.2, "imagery"),
    (3.0, "rest"),
    (6.0, "obstacle"),
    (9.0, "imagery"),
    (11.5, "left"),
    (23.0, "free"),
]


@pytest.fixture
def twin(small_twin):
    def twin(changes=None, channels=CAP, rate=128, seed=1, **options):
        return SyntheticSubject(load_subject(small_twin, changes), channels, rate, seed, **options)

    return twin


def play(subject, states, ticks_per_read=(1500,)):
    blocks, steps, stimuli = [], cycle(ticks_per_read), {round(time * 50): kind for time, kind in STIMULI}
    due = next(steps)
    for tick, state in enumerate(states, 1):
        subject.feel(state)
        subject.watch(state.time, state.speed, True)
        if tick == due:
            blocks.append(subject.read(state.time).eeg)
            due += next(steps)
        if tick in stimuli:
            subject.notice(Stimulus(state.time, stimuli[tick]))
    return np.hstack([*blocks, subject.read(states[-1].time).eeg])


def power(eeg, low, high, rate=128):
    frequencies, density = welch(eeg, rate, nperseg=2 * rate)
    return density[..., (frequencies >= low) & (frequencies < high)].sum(axis=-1)


def held(subject, cue, seconds=60):
    subject.notice(Stimulus(0.0, cue))
    return subject.read(seconds).eeg


def test_the_signal_does_not_depend_on_the_blocks(twin, body_states):
    whole = play(twin(session=1), body_states())

    @settings(max_examples=4)
    @given(st.lists(st.integers(1, 400), min_size=1, max_size=4))
    def holds(ticks):
        np.testing.assert_array_equal(play(twin(session=1), body_states(), ticks), whole)

    holds()


def test_a_subset_of_channels_is_those_rows(twin, body_states):
    whole, part = (play(twin(channels=names), body_states()) for names in (CAP, ("Oz", "C3")))
    np.testing.assert_allclose(part, whole[[CAP.index("Oz"), CAP.index("C3")]], atol=1e-2)
    with pytest.raises(GaitloopError, match=r"The twin has no FCz.*Fz C3 Cz"):
        twin(channels=("Cz", "FCz"))


def test_the_seed_changes_the_session_and_not_the_person(twin):
    first, second = twin(seed=1), twin(seed=2)
    assert first.person == second.person
    groups = ("background", "imagery", "mrcp", "preparation", "obstacle", "pep", "blinks", "mains", "gait")
    factors = [getattr(first.person, group).scale for group in groups]
    assert {*factors, first.person.task_scale, first.person.artifact_scale} == {1.0}
    one, other = first.read(200).eeg, second.read(200).eeg
    assert abs(np.corrcoef(np.diff(one[2]), np.diff(other[2]))[0, 1]) < 0.1
    np.testing.assert_allclose(power(one, 8, 30), power(other, 8, 30), rtol=0.4)


def test_another_rate_has_the_same_spectrum(twin):
    low, high = (power(twin(rate=rate).read(200).eeg, 4, 40, rate) for rate in (128, 500))
    np.testing.assert_allclose(high, low, rtol=0.35)


def test_imagery_lowers_the_rhythms_for_as_long_as_it_lasts(twin):
    rest, imagery, without = (
        held(twin(changes), cue)[:, 30 * 128 :]
        for changes, cue in ((None, "rest"), (None, "imagery"), ({"task_scale": 0}, "imagery"))
    )
    assert (power(imagery, 8, 30) / power(rest, 8, 30)).min() < 0.8
    np.testing.assert_allclose(without, held(twin({"task_scale": 0}), "rest")[:, 30 * 128 :], atol=1e-6)


def test_walking_comes_from_the_population_and_acts_on_the_twins_rhythms(twin, body_states):
    walking, standing = twin(keep_truth=True), twin(keep_truth=True)
    for state in body_states():
        walking.feel(state)
    eeg, _ = walking.read(30).eeg, standing.read(30)
    moved, still = walking.truth().signals, standing.truth().signals
    np.testing.assert_allclose(sum(moved.values()), eeg, atol=1e-6)
    assert all(moved[name].std() > 0.05 for name in ("gait", "pep", "emg"))
    assert not any(still[name].any() for name in ("gait", "emg", "pep", "errp"))
    ratio = power(moved["background"][:, 512:2560], 8, 30) / power(still["background"][:, 512:2560], 8, 30)
    assert ratio[CAP.index("Cz")] < 0.99


def test_only_a_decoders_corridor_adds_to_the_fitted_response(twin):
    def alpha(speed, is_feedback):
        subject = twin({"vision.scale": 3})
        subject.watch(0.0, speed, is_feedback)
        return power(held(subject, "rest", 20), 8, 13)[CAP.index("Oz")]

    assert alpha(0.7, False) == alpha(0.0, False) == alpha(0.0, True) > 1.05 * alpha(0.7, True)


def test_it_can_be_referenced_again(twin):
    eeg = twin().read(5).eeg
    for reference, expected in (("average", eeg - eeg.mean(axis=0)), ("Cz", eeg - eeg[CAP.index("Cz")])):
        np.testing.assert_allclose(twin({"amplifier.reference": reference}).read(5).eeg, expected, atol=1e-2)


def test_a_later_day_shifts_the_cap(twin):
    def on_day(shift):
        return twin({"sessions.day_cap_shift": shift}, day=1).read(20).eeg

    assert 0.005 < np.diff(on_day(0.01) - on_day(0.0)).std() / np.diff(on_day(0.0)).std() < 0.5


def test_a_setting_that_a_fitted_part_replaces_is_refused(small_twin):
    for key in ("imagery.mu_erd", "background.local", "mains.amplitude"):
        with pytest.raises(GaitloopError, match=f"{key} has no effect on this twin"):
            load_subject(small_twin, {key: 0.5})
    assert load_subject(small_twin, {"pep.amplitude": 5, "imagery.scale": 2}).imagery.scale == 2
