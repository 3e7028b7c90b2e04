"""Validity and the closed loop."""

import pytest

OBSTACLE = {
    "scenario": "obstacle",
    "settings": {
        "subject.obstacle": {
            "scale": 10,
            "chance": 1,
            "late_share": 0,
            "latency_jitter": 0,
            "size_jitter": 0,
        },
        "subject.task_scale": 1,
        "subject.artifact_scale": 0.1,
        "protocol.calibration_trials": 12,
        "rule.count": 1,
    },
}
slow = pytest.mark.slow


@slow
def test_a_sound_decoder_passes(examine):
    report = examine("Sound", ["validity", "closed loop"])
    assert {result.status for result in report} == {"passed"}, report


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("AlwaysRest", "above_chance"),
        ("Clock", "null_at_chance"),
        ("SplitsRestInTwo", "quiet_at_rest"),
        pytest.param("FeelsSteps", "gait_artifacts", marks=slow),
        pytest.param("WatchesEyes", "eye_artifacts", marks=slow),
        pytest.param("Latches", "can_stop", marks=slow),
    ],
)
def test_a_decoder_that_does_not_follow_the_brain_fails(name, check, examine):
    result = examine(name, check)[check]
    assert result.status == "failed", result
    assert " test" in result.detail


@slow
@pytest.mark.parametrize(
    ("name", "check"), [("RejectsLargeResponses", "grows_with_signal"), ("MissesObstacles", "can_stop")]
)
def test_a_classifier_of_events_fails_where_a_sound_one_passes(name, check, examine):
    reports = [examine(each, check, **OBSTACLE) for each in (name, "Template")]
    assert [report[check].status for report in reports] == ["failed", "passed"], reports
