import numpy as np
import pytest

from gaitloop.core.presentation import Stimulus


@pytest.mark.parametrize(("side", "opposite", "same"), [("left", "4", "3"), ("right", "3", "4")])
def test_a_turn_is_prepared_over_the_opposite_hemisphere(exact, at, change, side, opposite, same):
    truth = exact([Stimulus(0, side, 10)])
    assert at(truth, "mrcp", f"C{opposite}").min() < at(truth, "mrcp", f"C{same}").min() - 3
    assert change(truth, "beta", f"C{opposite}", 9, 10) < change(truth, "beta", f"C{same}", 9, 10) / 2
    assert change(truth, "alpha", f"P{opposite}", 9, 10) < 0.6
    assert not at(truth, "mrcp", "Cz", 0, 7.5).any()


def test_preparation_grows_with_the_angle_up_to_90_degrees(exact, at, change):
    slight, square, sharp = (exact([Stimulus(0, "left", 10, angle)]) for angle in np.radians([45, 90, 135]))
    assert at(slight, "mrcp", "Cz") == pytest.approx(at(square, "mrcp", "Cz") / 2)
    assert change(square, "beta", "C4", 9, 10) < change(slight, "beta", "C4", 9, 10) < 1
    assert change(sharp, "beta", "C4", 9, 10) == change(square, "beta", "C4", 9, 10)


def test_going_straight_needs_no_preparation(exact, change):
    truth = exact([Stimulus(0, "straight", 10)])
    assert not truth.signals["mrcp"].any()
    assert change(truth, "mu", "Cz") == 1


def test_responses_vary_and_sometimes_fail_as_the_ground_truth_says(simulate):
    stimuli = [Stimulus(0, "start", 8.0 * trial + 3) for trial in range(60)]
    truth = simulate({"mrcp.chance": 0.7}, stimuli, seconds=480, channels="Cz")
    trials = truth.signals["mrcp"].reshape(60, -1)
    occurred = trials[trials.any(axis=1)]
    assert 32 < len(occurred) == sum(event.label == "mrcp_response" for event in truth.events) < 52
    assert np.log(-occurred.min(axis=1)).std() == pytest.approx(0.3, abs=0.1)
    assert occurred.argmin(axis=1).std() / 250 == pytest.approx(0.1, abs=0.035)
