import numpy as np
import pytest

import gaitloop
from gaitloop.synth import load_subject

SMALL = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 2}


def eeg_of(subject, **settings):
    return gaitloop.synthesize("imagery", duration=20, subject=subject, settings=SMALL | settings).eeg


@pytest.mark.parametrize("preset", gaitloop.synth.PRESETS)
def test_a_loaded_preset_is_that_preset(preset):
    assert np.array_equal(eeg_of(load_subject(preset)), eeg_of(preset))
    result = gaitloop.run(
        "slip", subject=load_subject(preset), decoder="oracle", body="kinematic", duration=1
    )
    assert result.info["subject"] == preset


def test_changed_settings_are_used_and_can_be_changed_again():
    changed = load_subject("weak", {"mu.scale": 2.0})
    assert np.array_equal(eeg_of(changed), eeg_of("weak", **{"subject.mu.scale": 2.0}))
    assert not np.array_equal(eeg_of(changed), eeg_of("weak"))
    assert np.array_equal(eeg_of(changed, **{"subject.mu.scale": 1.0}), eeg_of("weak"))


def test_a_model_keeps_changed_settings_as_its_subject(tmp_path):
    changed = load_subject("weak", {"mu.scale": 2.0})
    gaitloop.calibrate("imagery", out=tmp_path / "m", subject=changed, decoder="fbcsp", settings=SMALL)
    result = gaitloop.run("imagery", model=tmp_path / "m", body="kinematic", duration=2, settings=SMALL)
    assert result.info["subject_settings"] == changed.model_dump(mode="json")
