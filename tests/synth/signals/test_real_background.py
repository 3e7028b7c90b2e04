from dataclasses import replace

import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.presentation import Stimulus
from gaitloop.core.recording import Recording

CHANNELS = ("Fz", "C3", "Cz", "C4", "Pz")


def noise(seconds=40, channels=CHANNELS):
    return Recording(np.random.default_rng(0).normal(0, 10, (len(channels), seconds * 200)), 200, channels)


def test_calibration_and_test_share_no_sample(simulate):
    times = np.arange(8000) / 200
    tones = 50 * np.sin(2 * np.pi * np.where(times < 20, 7, 17) * times)
    recording = replace(noise(), eeg=noise().eeg / 100 + tones)
    for session, (own, other) in enumerate([(7, 17), (17, 7)]):
        played = simulate(background=recording, session=session, seconds=100).signals["background"][0]
        power = np.abs(np.fft.rfft(played * np.hanning(len(played)))) ** 2
        own_power, other_power = (
            power[(hertz - 1) * 100 : (hertz + 1) * 100].sum() for hertz in (own, other)
        )
        assert own_power > 1e4 * other_power


def test_task_signals_and_gait_artifacts_are_added_to_a_real_recording(simulate, figures, data, body_states):
    rest = Recording.from_mne(figures.physionet(data, 2, 1))
    truth = simulate({"mrcp.chance": 1}, [Stimulus(0, "start")], body_states(), background=rest, seconds=90)
    assert (truth.rate, truth.channels) == (160, rest.channels)
    real = np.diff(rest.eeg[:, : rest.samples // 2])
    np.testing.assert_allclose(np.diff(truth.signals["background"]).std(axis=1), real.std(axis=1), rtol=0.12)
    present = {name for name, signal in truth.signals.items() if signal.any()}
    assert {"mrcp", "pep", "gait", "mu"} <= present
    assert not present & {"alpha", "theta", "blinks", "saccades", "mains", "ecg"}


def test_no_task_signal_lies_where_the_recording_has_no_noise(make):
    eeg = noise().eeg
    eeg[0] = 0
    eeg[1:] -= eeg[1:].mean(axis=0)
    subject = make(background=replace(noise(), eeg=eeg))
    subject.notice(Stimulus(0, "start"))
    played = subject.read(8).eeg
    np.testing.assert_allclose([played[0], played[1:].sum(axis=0)], 0, atol=1e-8)


def test_channels_with_no_position_are_left_out_with_a_warning(make):
    with pytest.warns(GaitloopWarning, match="Aux"):
        assert make(background=noise(channels=("CZ", "Aux", "Pz"))).info.channels == ("Cz", "Pz")


@pytest.mark.parametrize(
    ("recording", "words"),
    [
        (noise(5), "lasts 5.0 s"),
        (noise(channels=("Ch1", "Ch2")), "no channel with a 10-05 name"),
        (replace(noise(), eeg=noise().eeg * np.array([[1, np.nan, 1, 1, 1]]).T), "missing values in C3"),
        (replace(noise(), eeg=np.ones((5, 8000))), "is flat"),
    ],
)
def test_an_unusable_background_is_refused(make, recording, words):
    with pytest.raises(GaitloopError, match=words):
        make(background=recording)
