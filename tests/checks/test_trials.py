"""The statistical tests, on simulated trials: how often they reject what is true, and what is false."""

import numpy as np
import pytest
from scipy import signal, stats

from gaitloop.checks import trials
from gaitloop.checks.limits import Limits
from gaitloop.checks.trials import TrialScores, p_below_zero

TRUTH = np.tile([0, 1], 12)


def answering(shares):
    return TrialScores(np.c_[1 - shares, shares], TRUTH, np.arange(len(TRUTH), dtype=float))


@pytest.mark.parametrize("memory", [0.0, 0.8])
def test_a_guesser_is_called_above_chance_no_more_often_than_the_level_says(memory, monkeypatch):
    monkeypatch.setattr(trials, "SHUFFLES", 400)
    moods = signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(600, len(TRUTH))))
    p = np.array([answering(stats.norm.cdf(mood)).p_above_chance() for mood in moods])
    assert stats.binomtest(int(np.sum(p < 0.05)), len(p), 0.05, "greater").pvalue > 0.01


def test_the_permutation_test_agrees_with_fishers_exact_test():
    said = TRUTH.astype(float)
    said[:6] = 1 - said[:6]
    exact = stats.fisher_exact([[9, 3], [3, 9]], "greater").pvalue
    assert answering(said).p_above_chance() == pytest.approx(exact, rel=0.15)


def test_the_t_test_is_welchs():
    values = np.random.default_rng(1).normal(-0.2, 1 + TRUTH)
    welch = stats.ttest_ind(values[TRUTH == 0], -values[TRUTH == 1], equal_var=False, alternative="less")
    assert p_below_zero(values, TRUTH) == pytest.approx(welch.pvalue)


@pytest.mark.parametrize(("kept", "fewest", "most"), [(0.5, 0.0, 0.01), (0.0, 0.9, 1.0)])
@pytest.mark.parametrize("windows", [2, 8])
def test_a_decoder_at_the_very_limit_seldom_fails_and_one_that_is_stuck_does(kept, fewest, most, windows):
    random, limits, failures = np.random.default_rng(2), Limits(), []
    for _ in range(1500):
        before = random.binomial(windows, 0.95, len(TRUTH)) / windows
        after = random.binomial(windows, 0.5 + 0.45 * kept, len(TRUTH)) / windows if kept else 1.0 - TRUTH
        failures.append(p_below_zero(after - 0.5 - limits.retained * (before - 0.5), TRUTH) < limits.alpha)
    assert fewest <= np.mean(failures) <= most
