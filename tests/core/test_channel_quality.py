import numpy as np
import pytest

from gaitloop.streams.files.reading import read_recording
from gaitloop.vr.quality import channel_quality

RATE = 250
TIME = np.arange(4 * RATE) / RATE


def test_each_fault_is_named_and_offsets_blinks_and_eyes_are_none():
    names = ["Cz", "C3", "C4", "Fz", "Pz", "Oz", "Fp1", "VU", "P3", "P4"]
    eeg = np.random.default_rng(0).normal(0, 15, (len(names), len(TIME)))
    eeg[1] = 187_500
    eeg[2] *= 12
    eeg[3] += 120 * np.sin(2 * np.pi * 60 * TIME)
    eeg[4] = np.nan
    eeg[5] += 30_000 + 400 * TIME
    eeg[6] += 900 * np.exp(-(((TIME - 1.5) / 0.08) ** 2))
    eeg[7] *= 12
    poor = {found.name: found.grade for found in channel_quality(eeg, RATE, names) if found.grade != "good"}
    assert poor == {"C3": "flat", "C4": "noisy", "Fz": "mains", "Pz": "flat"}


def test_the_size_is_the_rms_in_microvolts():
    (found,) = channel_quality(20 * np.sin(2 * np.pi * 10 * TIME)[None], RATE, ["Cz"])
    assert found.microvolts == pytest.approx(20 / np.sqrt(2), rel=0.01)


def test_less_than_a_second_is_not_judged():
    assert channel_quality(np.ones((1, RATE - 1)), RATE, ["Cz"]) == []


def test_a_sound_real_recording_passes(data):
    recording = read_recording(data / "eegmmidb" / "S001" / "S001R06.edf")
    found = channel_quality(recording.eeg[:, :1600], recording.rate, recording.channels)
    assert [channel.name for channel in found if channel.grade != "good"] == []
