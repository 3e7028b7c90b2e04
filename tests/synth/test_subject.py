import tracemalloc
from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from gaitloop.core.body import Command
from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import Subject
from gaitloop.core.presentation import Stimulus
from gaitloop.core.signals import assemble
from gaitloop.synth import SyntheticSubject

STIMULI = {
    10: Stimulus(0.2, "imagery"),
    150: Stimulus(3.0, "rest"),
    300: Stimulus(6.0, "obstacle"),
    575: Stimulus(11.5, "left", 14.0),
    1150: Stimulus(23.0, "start"),
}
COMPONENTS = [
    "background",
    "theta",
    "alpha",
    "mu",
    "low_beta",
    "beta",
    "gamma",
    "vision",
    "mrcp",
    "pep",
    "obstacle",
    "errp",
    "gait",
    "jolt",
    "emg",
    "blinks",
    "saccades",
    "ecg",
    "mains",
    "drift",
    "contact",
    "pops",
    "amplifier",
]
BUSY = {"pops.rate": 2, "behaviour.lapse_rate": 0, "errp.chance": 1, "mrcp.chance": 1, "obstacle.chance": 1}


def play(subject, states, ticks_per_read=(1500,)):
    blocks, steps = [], cycle(ticks_per_read)
    due = next(steps)
    for tick, state in enumerate(states, 1):
        subject.feel(state)
        if tick == due:
            blocks.append(subject.read(state.time))
            due += next(steps)
        if tick in STIMULI:
            subject.notice(STIMULI[tick])
        if tick == 900:
            subject.see(Command(state.time, "emergency_stop"))
    return assemble(subject.info, [*blocks, subject.read(states[-1].time)])


def test_it_is_a_subject(make):
    assert isinstance(make(), Subject)


def test_a_preset_or_a_file_may_stand_for_the_settings(make, tmp_path):
    path = tmp_path / "subject.toml"
    path.write_text('preset = "weak"')
    expected = make(preset="weak").read(1).eeg
    for given_settings in ("weak", path):
        np.testing.assert_array_equal(SyntheticSubject(given_settings, "turn", 250, 1).read(1).eeg, expected)
    with pytest.raises(GaitloopError, match="Did you mean 'weak'"):
        SyntheticSubject("waek", "turn", 250, 1)


@settings(max_examples=6)
@given(st.lists(st.integers(1, 300), min_size=1, max_size=4), st.sampled_from([160, 256, 500]))
def test_the_signal_does_not_depend_on_the_block_size(make, body_states, steps, rate):
    whole, parts = (play(make(BUSY, rate=rate, imu_rate=100), body_states(), s) for s in ((1500,), steps))
    assert whole.samples == 30 * rate
    np.testing.assert_array_equal(whole.eeg, parts.eeg)
    for place, imu in whole.imu.items():
        np.testing.assert_array_equal(imu.acceleration, parts.imu[place].acceleration)


def test_the_components_add_up_to_the_eeg(make, body_states):
    subject = make(BUSY, keep_truth=True)
    eeg, signals = play(subject, body_states(), (7,)).eeg, subject.truth().signals
    assert sorted(signals) == sorted(COMPONENTS)
    assert all(signal.any() for signal in signals.values())
    np.testing.assert_allclose(sum(signals.values()), eeg, atol=1e-8)


def test_each_component_can_be_switched_off_and_changes_no_other(make, body_states):
    subject = make(BUSY, channels="cap8", rate=128, keep_truth=True)
    eeg = play(subject, body_states()).eeg
    for name, signal in subject.truth().signals.items():
        without = play(make({**BUSY, f"{name}.scale": 0}, channels="cap8", rate=128), body_states()).eeg
        np.testing.assert_allclose(without, eeg - signal, atol=1e-8, err_msg=name)


def test_nothing_of_the_task_reaches_the_null_subjects_eeg(make, body_states):
    cued, uncued = make(preset="null"), make(preset="null")
    for state in body_states():
        uncued.feel(state)
    np.testing.assert_array_equal(play(cued, body_states()).eeg, uncued.read(30).eeg)


def test_without_artifacts_the_null_subjects_eeg_ignores_the_body_too(make, body_states):
    moved, still = (make({"artifact_scale": 0}, "null") for _ in range(2))
    np.testing.assert_array_equal(play(moved, body_states()).eeg, still.read(30).eeg)


def test_sessions_days_and_seeds_have_their_own_noise(make):
    signals = [make(**options).read(20).eeg[5] for options in ({}, {"session": 1}, {"day": 1}, {"seed": 2})]
    correlations = np.corrcoef(np.diff(signals))[np.triu_indices(4, 1)]
    assert np.abs(correlations).max() < 0.3


def test_a_person_changes_more_by_day_than_by_session_and_less_than_people_differ(make):
    def peaks(**options):
        people = (make(channels="Cz", seed=seed, **options).person for seed in range(12))
        return np.log([[person.alpha.peak.mean, person.beta.peak.mean] for person in people])

    first = peaks()
    assert 0 < (peaks(session=1) - first).std() < (peaks(day=1) - first).std() < first.std(axis=0).mean()


def test_memory_stays_flat(make, body_states):
    subject, state = make(channels="cap8", rate=128, imu_rate=50), body_states()[300]
    walking = replace(state)

    def run(start, end):
        for tick in range(start * 10, end * 10):
            walking.time = tick / 10
            subject.feel(walking)
            subject.read(walking.time)
            if tick % 100 == 0:
                subject.notice(Stimulus(walking.time, "left"))
        return tracemalloc.get_traced_memory()[0]

    run(0, 10)
    tracemalloc.start()
    try:
        early, late = run(10, 100), run(100, 600)
    finally:
        tracemalloc.stop()
    assert late - early < 200_000


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rate": -500}, "rate is -500 Hz.*nearest valid value is 64"),
        ({"rate": float("nan")}, "rate is nan"),
        ({"imu_rate": 5000}, "imu_rate.*1000"),
        ({"session": -1}, "session is -1"),
        ({"seed": -1}, "`seed` is -1"),
        ({"changes": {"beta.peak": 130}}, "beta.peak is 130 Hz.*Nyquist.*below 119"),
        ({"changes": {"mu.peak": 0.2}}, "mu.peak is 0.2 Hz"),
        ({"changes": {"amplifier.reference": "Czz"}}, "amplifier.reference 'Czz'.*'Cz'"),
        ({"channels": ["Cz", "Fzz"]}, "'Fzz'.*'Fz'"),
        ({"channels": "cap33"}, "'cap33'.*'cap32'"),
        ({"channels": "Cz CZ"}, "Cz more than once"),
        ({"channels": ["VU"]}, "no EEG electrode"),
    ],
)
def test_impossible_arguments_are_refused_by_name(make, options, words):
    with pytest.raises(GaitloopError, match=words):
        make(**options)


def test_misuse_is_refused(make, body_states):
    subject = make()
    with pytest.raises(GaitloopError, match="shorter steps"):
        subject.read(1e9)
    with pytest.raises(GaitloopError, match="keep_truth"):
        subject.truth()
    with pytest.raises(GaitloopError, match="not finite"):
        subject.notice(Stimulus(float("nan"), "rest"))
    subject.feel(body_states()[5])
    with pytest.raises(GaitloopError, match="went back"):
        subject.feel(body_states()[4])
