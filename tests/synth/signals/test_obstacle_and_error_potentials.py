import numpy as np

from gaitloop.core.presentation import Stimulus


def test_the_obstacle_potential_is_biphasic_fronto_central_and_in_the_studys_window(exact, at):
    truth = exact([Stimulus(1, "obstacle")], seconds=3, channels="obstacle")
    largest = truth.channels[np.abs(truth.signals["obstacle"]).max(axis=1).argmax()]
    wave = at(truth, "obstacle", largest, 1)
    assert largest in ("FC1", "FCz", "FC2", "Cz")
    assert 0.15 < wave.argmin() / 250 < wave.argmax() / 250 < 0.65
