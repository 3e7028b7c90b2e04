"""The checks reach the IMU signals of a decoder that uses them."""

import pytest

import gaitloop

pytestmark = pytest.mark.slow

SLIPS = {"scenario": "slip", "limits": {"examples": 0}}
SHORT = {"protocol.calibration_trials": 5, "protocol.trials": 4}


def test_a_sound_decoder_passes_and_is_not_blamed_for_reading_the_body(examine):
    only = ["block_size", "causal", "reset", "input_unchanged", "input_not_kept", "gait_artifacts"]
    report = examine("Jolt", only, settings=SHORT, **SLIPS)
    assert [result.status for result in report] == [*["passed"] * 5, "skipped"], report


@pytest.mark.parametrize(
    ("name", "check", "words"),
    [
        ("ImuLookAhead", "causal", "looks ahead"),
        ("ImuKept", "input_not_kept", "overwritten"),
        ("ImuWritten", "input_unchanged", "an IMU's array"),
        ("ImuAlwaysThere", "nan_burst", "With no IMU samples"),
        ("ImuAlwaysThere", "dropped_samples", "arriving 0.1 s late"),
    ],
)
def test_a_mistake_with_the_imus_fails_its_check(examine, name, check, words):
    (result,) = examine(name, [check], settings=SHORT, **SLIPS)
    assert (result.status, words in result.detail) == ("failed", True), result


def test_without_imus_it_is_bad_input(examine):
    with pytest.raises(gaitloop.GaitloopError, match="The synthetic subject has no IMU"):
        examine("Jolt", ["runs"], settings={"imu_rate": 0}, **SLIPS)
