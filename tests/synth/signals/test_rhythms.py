import numpy as np
import pytest

from gaitloop.core.presentation import Stimulus


def test_imagery_lowers_mu_and_beta_and_beta_rebounds(exact, change):
    truth = exact([Stimulus(2, "imagery"), Stimulus(12, "rest")])
    for rhythm in ("mu", "beta"):
        assert change(truth, rhythm, "Cz", 0, 2) == 1
        assert change(truth, rhythm, "Cz", 4, 12) < 0.8
        assert change(truth, rhythm, "Cz", 17, 30) == pytest.approx(1, abs=0.01)
    assert change(truth, "beta", "Cz", 13.1, 13.7) > 1.05


def test_the_place_of_the_erd_differs_between_people(simulate):
    def change(seed):
        imagery, rest = (
            simulate(stimuli=cues, seconds=10, channels="cap16", rate=100, seed=seed).signals["beta"]
            for cues in ([Stimulus(0, "imagery")], [])
        )
        return imagery.var(axis=1) / rest.var(axis=1)

    changes = np.array([change(seed) for seed in range(8)])
    assert len(set(changes.argmin(axis=1))) >= 4
    assert (changes.mean(axis=0) < 0.9).all()


def test_walking_lowers_the_rhythms_and_modulates_gamma_with_each_step(exact, at, change, body_states):
    truth = exact(states=body_states())
    assert change(truth, "beta", "Cz", 4, 20) < 0.8
    gain = at(truth, "gamma", "Cz", 16, 22) / at(exact(), "gamma", "Cz", 16, 22)
    peak = np.abs(np.fft.rfft(gain - gain.mean(), 5000)).argmax() / 20
    assert peak == pytest.approx(body_states()[950].cadence, abs=0.06)
