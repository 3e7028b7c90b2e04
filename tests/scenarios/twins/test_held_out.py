import numpy as np
import pytest

from gaitloop.scenarios.twins.held_out import reliable_parts


def test_noise_has_no_parts():
    found = [
        len(reliable_parts(np.random.default_rng(seed).normal(size=(20, 16, 40)), 4)[0]) for seed in range(30)
    ]
    assert np.count_nonzero(found) <= 3


def test_a_part_keeps_its_true_size_where_the_plain_average_is_too_large():
    rng = np.random.default_rng(0)
    signal = np.outer(rng.normal(size=30), rng.normal(size=60))
    signal *= 2.5 / np.linalg.norm(signal)
    sessions = signal + rng.normal(size=(20, 30, 30, 60))
    assert np.mean([np.linalg.norm(epochs.mean(axis=0), 2) for epochs in sessions]) > 2.5 * 1.2
    sizes = [np.linalg.norm(reliable_parts(epochs, 4)[1]) for epochs in sessions]
    assert np.mean(sizes) == pytest.approx(2.5, rel=0.1)
