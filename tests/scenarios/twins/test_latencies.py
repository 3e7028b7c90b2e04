import numpy as np
import pytest

from gaitloop.scenarios.twins.latencies import Latencies

RATE = 128
TIMES = np.arange(RATE) / RATE


def epochs(spread, height, seed):
    rng = np.random.default_rng(seed)
    shifts = rng.normal(0, spread, 60)
    waves = height * np.exp(-((TIMES - 0.5 - shifts[:, None]) ** 2) / (2 * 0.04**2))
    return waves[:, None] + rng.normal(size=(60, 1, RATE)), rng.normal(size=(150, 1, RATE))


@pytest.mark.parametrize("seed", range(3))
def test_alignment_restores_the_height_of_a_blurred_potential(seed):
    trials, idle = epochs(0.05, 2.0, seed)
    latencies = Latencies(trials, idle, RATE)
    peak = slice(61, 68)
    assert latencies.spread == pytest.approx(0.05, abs=0.021)
    assert trials.mean(axis=0)[0, peak].mean() < 1.5
    assert latencies.aligned(trials).mean(axis=0)[0, peak].mean() == pytest.approx(1.85, abs=0.3)


@pytest.mark.parametrize("height", [0.0, 0.4, 2.0])
def test_noise_is_not_aligned_into_a_potential(height):
    assert [Latencies(*epochs(0.0, height, seed), RATE).spread for seed in range(5)] == [0.0] * 5
