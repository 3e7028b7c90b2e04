import numpy as np
import pytest


def test_the_heart_beats_at_its_rate(simulate):
    ecg = np.abs(simulate({"ecg.rate": 60}, channels="T7").signals["ecg"][0])
    assert (np.diff((ecg > 0.7 * ecg.max()).astype(int)) == 1).sum() == pytest.approx(30, abs=2)
