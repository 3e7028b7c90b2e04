import numpy as np
import pytest

from gaitloop.core.presentation import Stimulus
from gaitloop.synth import load_subject


@pytest.mark.parametrize(("side", "opposite", "same"), [("left", "4", "3"), ("right", "3", "4")])
def test_a_turn_is_prepared_over_the_opposite_hemisphere(exact, at, change, side, opposite, same):
    truth, other = (
        exact([Stimulus(0, each, 10)]) for each in (side, {"left": "right", "right": "left"}[side])
    )
    assert at(truth, "mrcp", f"C{opposite}").min() < at(truth, "mrcp", f"C{same}").min() - 3
    assert change(truth, "beta", f"C{opposite}", 9, 10) < change(other, "beta", f"C{opposite}", 9, 10) < 1
    assert change(truth, "alpha", f"P{opposite}", 9, 10) < 0.8
    assert not at(truth, "mrcp", "Cz", 0, 7.5).any()


def test_a_turn_of_any_angle_is_prepared_alike(exact):
    slight, square = (exact([Stimulus(0, "left", 10, angle)]).signals for angle in np.radians([45, 90]))
    assert all(np.array_equal(slight[name], square[name]) for name in ("mrcp", "mu", "beta", "alpha"))


def test_no_erd_before_a_turn_is_deeper_than_the_fitted_erd_of_imagery():
    settings = load_subject("population")
    erd, imagery = settings.preparation, settings.imagery

    def kept(*losses):
        return np.prod([1 - loss.mean for loss in losses])

    for fitted in (imagery.mu_erd, imagery.beta_erd):
        added = min(kept(erd.turn_erd), kept(erd.lateral_erd, erd.right_erd))
        assert added * kept(fitted) ** erd.imagery_share >= kept(fitted)
    posterior = kept(imagery.posterior_erd) ** erd.imagery_share * kept(erd.alpha_erd, erd.lateral_alpha_erd)
    assert posterior >= kept(imagery.posterior_erd, settings.vision.flow_erd)


def test_with_the_exponents_preparation_grows_with_the_angle_up_to_90_degrees(exact, at, change):
    (usual,), exponents = exact.args, {"mrcp.angle_exponent": 1, "preparation.angle_exponent": 2}
    slight, square, sharp = (
        exact.func(usual | exponents, [Stimulus(0, "left", 10, angle)]) for angle in np.radians([45, 90, 135])
    )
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
