import numpy as np

from gaitloop.core.presentation import Stimulus


def test_the_obstacle_potential_is_biphasic_fronto_central_and_in_the_studys_window(exact, at):
    truth = exact([Stimulus(1, "obstacle")], seconds=3, channels="obstacle")
    largest = truth.channels[np.abs(truth.signals["obstacle"]).max(axis=1).argmax()]
    wave = at(truth, "obstacle", largest, 1)
    assert largest in ("FC1", "FCz", "FC2", "Cz")
    assert 0.15 < wave.argmin() / 250 < wave.argmax() / 250 < 0.65


def test_a_patients_outliers_are_large_and_mostly_early_and_healthy_people_have_none(simulate):
    def peaks(preset):
        stimuli = [Stimulus(3.0 * trial, "obstacle") for trial in range(60)]
        changes = {"behaviour.lapse_rate": 0, "behaviour.miss_chance": 0}
        truth = simulate(changes, stimuli, seconds=180, preset=preset, channels="FCz", rate=100)
        outliers = [round(event.onset / 3) for event in truth.events if event.label == "obstacle_outlier"]
        return truth.signals["obstacle"].reshape(60, -1).max(axis=1), np.array(outliers, int)

    heights, outliers = peaks("patient")
    assert np.median(heights[outliers]) > 3 * np.median(np.delete(heights, outliers))
    assert (outliers < 30).sum() > 2 * (outliers >= 30).sum()
    assert not len(peaks("population")[1])
