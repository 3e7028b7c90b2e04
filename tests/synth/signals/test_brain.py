from dataclasses import replace

import numpy as np
import pytest

from gaitloop.core.presentation import Stimulus

SURE = {
    f"{name}.{key}": value
    for name in ("imagery", "preparation", "mrcp", "pep", "obstacle")
    for key, value in (("chance", 1), ("size_jitter", 0), ("latency_jitter", 0))
} | {"behaviour.lapse_rate": 0, "behaviour.fatigue": 0, "behaviour.miss_chance": 0, "obstacle.late_share": 0}


def at(truth, component, channel, start=0.0, end=1e3):
    return truth.signals[component][truth.channels.index(channel), int(start * 250) : int(end * 250)]


@pytest.fixture(scope="module")
def change(live):
    """A rhythm's power as a share of what the same person shows with nothing happening."""
    idle = live(SURE)
    return lambda truth, *where: at(truth, *where).var() / at(idle, *where).var()


def test_imagery_lowers_mu_and_beta_and_beta_rebounds(live, change):
    truth = live(SURE, [Stimulus(2, "imagery"), Stimulus(12, "rest")])
    for rhythm in ("mu", "beta"):
        assert change(truth, rhythm, "Cz", 0, 2) == 1
        assert change(truth, rhythm, "Cz", 4, 12) < min(0.6, change(truth, rhythm, "C3", 4, 12))
        assert change(truth, rhythm, "Cz", 17, 30) == pytest.approx(1, abs=0.01)
    assert change(truth, "beta", "Cz", 13.1, 13.7) > 1.3


@pytest.mark.parametrize(("side", "opposite", "same"), [("left", "4", "3"), ("right", "3", "4")])
def test_a_turn_is_prepared_over_the_opposite_hemisphere(live, change, side, opposite, same):
    truth = live(SURE, [Stimulus(0, side, 10)])
    assert at(truth, "mrcp", f"C{opposite}").min() < at(truth, "mrcp", f"C{same}").min() - 3
    assert change(truth, "beta", f"C{opposite}", 9, 10) < change(truth, "beta", f"C{same}", 9, 10) / 2
    assert change(truth, "alpha", f"P{opposite}", 9, 10) < 0.6
    assert not at(truth, "mrcp", "Cz", 0, 7.5).any()


def test_a_slighter_turn_takes_less_preparation_and_a_sharper_one_no_more(live, change):
    slight, square, sharp = (
        live(SURE, [Stimulus(0, "left", 10, angle)]) for angle in np.radians([45, 90, 135])
    )
    assert at(slight, "mrcp", "Cz") == pytest.approx(at(square, "mrcp", "Cz") / 2)
    assert change(square, "beta", "C4", 9, 10) < change(slight, "beta", "C4", 9, 10) < 1
    assert change(sharp, "beta", "C4", 9, 10) == change(square, "beta", "C4", 9, 10)


def test_going_straight_needs_no_preparation(live, change):
    truth = live(SURE, [Stimulus(0, "straight", 10)])
    assert not truth.signals["mrcp"].any()
    assert change(truth, "mu", "Cz") == 1


def test_walking_lowers_the_rhythms_and_swings_gamma_with_each_step(live, change, outing):
    truth = live(SURE, states=outing())
    assert change(truth, "beta", "Cz", 4, 20) < 0.8
    gain = at(truth, "gamma", "Cz", 16, 22) / at(live(SURE), "gamma", "Cz", 16, 22)
    peak = np.abs(np.fft.rfft(gain - gain.mean(), 5000)).argmax() / 20
    assert peak == pytest.approx(outing()[950].cadence, abs=0.06)


def test_the_pep_grows_with_the_slip_and_shrinks_when_expected(live, outing):
    state = next(state for state in outing() if any(event.kind == "slip" for event in state.events))
    slip = next(event for event in state.events if event.kind == "slip")

    def last_n1(*slips):
        states = [replace(state, time=t, events=(replace(slip, time=t, size=size),)) for t, size in slips]
        return -at(live(SURE, states=states, seconds=7), "pep", "Cz", 5).min()

    usual = last_n1((5, 1.0))
    assert last_n1((5, 2.0)) == pytest.approx(usual * 2**0.5)
    assert 0.7 * usual < last_n1((3, 1.0), (5, 1.0)) < 0.8 * usual


def test_the_obstacle_potential_is_biphasic_fronto_central_and_in_the_studys_window(live):
    truth = live(SURE, [Stimulus(1, "obstacle")], seconds=3, channels="obstacle")
    largest = truth.channels[np.abs(truth.signals["obstacle"]).max(axis=1).argmax()]
    wave = at(truth, "obstacle", largest, 1)
    assert largest in ("FC1", "FCz", "FC2", "Cz")
    assert 0.15 < wave.argmin() / 250 < wave.argmax() / 250 < 0.65


def test_responses_vary_and_sometimes_fail_as_the_ground_truth_says(live):
    stimuli = [Stimulus(0, "start", 8.0 * trial + 3) for trial in range(60)]
    truth = live({"mrcp.chance": 0.7}, stimuli, seconds=480, channels="Cz")
    trials = truth.signals["mrcp"].reshape(60, -1)
    occurred = trials[trials.any(axis=1)]
    assert 32 < len(occurred) == sum(event.label == "mrcp_response" for event in truth.events) < 52
    assert np.log(-occurred.min(axis=1)).std() == pytest.approx(0.3, abs=0.1)
    assert occurred.argmin(axis=1).std() / 250 == pytest.approx(0.1, abs=0.035)
