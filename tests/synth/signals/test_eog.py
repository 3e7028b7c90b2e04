import numpy as np

from gaitloop.core.presentation import Stimulus


def test_blinks_and_saccades_show_in_the_eog_with_opposite_signs(simulate):
    truth = simulate({"blinks.amplitude": 150}, channels="Fp1 Cz VU VD HL HR", seconds=120)
    fp1, cz, above, below, *_ = truth.signals["blinks"]
    assert 100 < fp1.max() < 280
    assert 0.1 < cz.max() / fp1.max() < 0.3
    assert np.corrcoef(above, below)[0, 1] < -0.99
    assert np.corrcoef(*truth.signals["saccades"][4:])[0, 1] < -0.9
    assert 10 < sum(event.label == "blink" for event in truth.events) < 60


def test_blinks_are_held_back_during_imagery_and_follow_its_end(simulate):
    cues = [Stimulus(10.0 * period, ("imagery", "rest")[period % 2]) for period in range(40)]

    def blinks(hold):
        truth = simulate({"imagery.blink_hold": hold}, cues, seconds=400, channels="Fp1", rate=100)
        phases = [event.onset % 20 for event in truth.events if event.label == "blink"]
        return np.histogram(phases, [1, 10, 11.5])[0]

    (during, after), (usual_during, usual_after) = blinks(0.9), blinks(0)
    assert during < 0.4 * usual_during
    assert after > usual_after + 10
