import numpy as np


def test_blinks_and_saccades_show_in_the_eog_with_opposite_signs(simulate):
    truth = simulate({"blinks.amplitude": 150}, channels="Fp1 Cz VU VD HL HR", seconds=120)
    fp1, cz, above, below, *_ = truth.signals["blinks"]
    assert 100 < fp1.max() < 280
    assert 0.1 < cz.max() / fp1.max() < 0.3
    assert np.corrcoef(above, below)[0, 1] < -0.99
    assert np.corrcoef(*truth.signals["saccades"][4:])[0, 1] < -0.9
    assert 10 < sum(event.label == "blink" for event in truth.events) < 60
