import pytest

from gaitloop.core.presentation import Stimulus


@pytest.mark.parametrize(
    ("component", "confound"),
    [
        ("blinks", {"blinks.task_rate": 8}),
        ("blinks", {"blinks.event_chance": 1}),
        ("saccades", {"saccades.task_gaze": 0.2}),
        ("saccades", {"saccades.turn_gaze": 0.2}),
        ("emg", {"emg.task_gain": 2}),
        ("emg", {"emg.turn_gain": 4, "emg.scalp_tone": 0}),
    ],
)
def test_a_confound_makes_an_artifact_follow_the_task(simulate, rms, component, confound):
    turns = [Stimulus(0, "left", due) for due in range(3, 30, 3)]
    assert rms(simulate(confound, turns), component) > 1.15 * rms(simulate(confound), component)
