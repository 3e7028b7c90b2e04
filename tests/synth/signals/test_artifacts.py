import numpy as np
import pytest

from gaitloop.core.presentation import Stimulus


def size(truth, component, channel=None, start=0.0, end=1e3):
    rows = slice(None) if channel is None else [truth.channels.index(name) for name in channel.split()]
    return np.sqrt(np.mean(truth.signals[component][rows, int(start * 250) : int(end * 250)] ** 2))


def test_gait_artifacts_follow_the_body_and_grow_with_speed_and_towards_the_rim(live, outing):
    slow, fast = (live(states=outing(speed), channels="cap32") for speed in (0.45, 1.0))
    assert size(fast, "gait", None, 0, 1.9) + size(fast, "gait", None, 27) < 0.02
    assert size(fast, "gait", None, 17, 22) > 2 * size(slow, "gait", None, 17, 22) > 1
    assert size(fast, "gait", "T7 T8 Oz Fp1 P7 P8") > 1.4 * size(fast, "gait", "Cz FC1 FC2 CP1 CP2")


def test_a_slip_and_a_turn_jolt_the_cap_and_steps_tense_the_neck(live, outing):
    truth, still = (live(states=states, channels="cap32") for states in (outing(), ()))
    slip = next(event.onset for event in truth.events if event.label == "slip")
    assert size(truth, "jolt", None, 0, slip) == 0
    assert size(truth, "jolt", None, slip, slip + 1) > 1
    assert size(truth, "jolt", None, 14, 17) > 0.3
    assert size(truth, "emg", "Oz", 17, 22) > 1.3 * size(still, "emg", "Oz", 17, 22)


def test_passive_and_dry_electrodes_are_worse(live, outing):
    truths = [live({"electrodes": kind}, states=outing(), seconds=6) for kind in ("active", "passive", "dry")]
    for component in ("gait", "mains", "drift", "amplifier"):
        active, passive, dry = (size(truth, component) for truth in truths)
        assert active < passive < dry


def test_blinks_and_saccades_show_in_the_eog_with_opposite_signs(live):
    truth = live({"blinks.amplitude": 150}, channels="Fp1 Cz VU VD HL HR", seconds=120)
    fp1, cz, above, below, *_ = truth.signals["blinks"]
    assert 100 < fp1.max() < 280
    assert 0.1 < cz.max() / fp1.max() < 0.3
    assert np.corrcoef(above, below)[0, 1] < -0.99
    assert np.corrcoef(*truth.signals["saccades"][4:])[0, 1] < -0.9
    assert 10 < sum(event.label == "blink" for event in truth.events) < 60


@pytest.mark.parametrize(
    ("component", "confound"),
    [
        ("blinks", {"blinks.task_rate": 8}),
        ("blinks", {"blinks.event_chance": 1}),
        ("saccades", {"saccades.task_gaze": 0.2}),
        ("saccades", {"saccades.turn_gaze": 0.2}),
        ("emg", {"emg.task_gain": 2}),
        ("emg", {"emg.turn_gain": 4}),
    ],
)
def test_a_confound_makes_an_artifact_follow_the_task(live, component, confound):
    turns = [Stimulus(0, "left", due) for due in range(3, 30, 3)]
    assert size(live(confound, turns), component) > 1.15 * size(live(confound), component)


@pytest.mark.parametrize("frequency", [50, 60])
def test_mains_hums_at_its_frequency(live, frequency):
    hum = live({"mains.frequency": frequency}, seconds=4).signals["mains"][0]
    assert np.abs(np.fft.rfft(hum)).argmax() / 4 == frequency


def test_the_heart_beats_at_its_rate(live):
    ecg = np.abs(live({"ecg.rate": 60}, channels="T7").signals["ecg"][0])
    assert (np.diff((ecg > 0.7 * ecg.max()).astype(int)) == 1).sum() == pytest.approx(30, abs=2)


def test_the_amplifier_references_and_clips(make):
    average = make({"amplifier.reference": "average"}).read(2).eeg
    np.testing.assert_allclose(average[:27].sum(axis=0), 0, atol=1e-8)
    assert not make({"amplifier.reference": "Cz"}).read(2).eeg[5].any()
    assert np.abs(make({"amplifier.clip": 100}).read(2).eeg).max() == 100
