from types import SimpleNamespace

import numpy as np
import pytest

from gaitloop.streams.lsl.live_imu import LiveImu


@pytest.mark.parametrize("true_rate", [99.0, 100.0, 101.0])
def test_an_imu_keeps_to_its_stamps_when_its_clock_drifts(true_rate):
    imu, stamps = LiveImu(1, 100.0, exact=False), 50.3 + np.arange(6000) / true_rate
    for part in stamps.reshape(-1, 10):
        imu.add(part[None] - 50, SimpleNamespace(stamps=part, arrived=part[-1]), lambda stamp: stamp - 50)
    errors = []
    while imu.buffer:
        start, (times,) = imu.buffer.take(10**6)
        errors += (times - (start + np.arange(len(times))) / 100).tolist()
    assert len(errors) > 5900
    assert np.abs(errors).max() < 0.035
