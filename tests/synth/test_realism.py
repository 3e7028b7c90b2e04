"""Measured with MNE from written files, as in the manual."""

import mne
import numpy as np
import pytest

pytestmark = pytest.mark.slow


def test_resting_statistics_lie_in_or_near_the_real_ranges_and_people_differ(figures):
    people = [figures.resting_statistics(figures.resting(seed)) for seed in range(20)]
    for name, (low, high) in figures.RESTING_RANGES.items():
        values = np.array([person[name] for person in people])
        if name in ("Condition number", "Excess kurtosis"):
            values, low, high = np.log(values), np.log(low), np.log(high)
        width = high - low
        assert low - 0.2 * width < np.median(values) < high + 0.2 * width, name
        assert 0.3 * width < np.ptp(np.percentile(values, [10, 90])) < 2.5 * width, name


def test_the_pep_has_its_n1_on_time(figures):
    for speed, (_, (latency, _), _, _) in figures.PUBLISHED_PEP.items():
        average = mne.grand_average([figures.pep(figures.walking(seed, speed, 305, 10)) for seed in range(5)])
        # Artifacts at the rim can be as large, so the search keeps to the thesis's five channels.
        average.pick(["Fz", "C3", "Cz", "C4", "Pz"])
        channel, time = average.get_peak(tmin=0.05, tmax=0.3, mode="neg")
        assert channel == "Cz"
        assert time == pytest.approx(latency, abs=0.02)


def test_the_pep_grows_with_speed(figures):
    # At the usual size, the mean of so few slips is uncertain by as much as the speeds differ.
    slow, fast = (
        mne.grand_average([figures.pep(figures.walking(seed, speed, 305, 10, pep=10)) for seed in range(3)])
        .get_data("Cz", tmin=0.05, tmax=0.3)
        .min()
        for speed in figures.PUBLISHED_PEP
    )
    assert fast / slow == pytest.approx(5.16 / 3.77, abs=0.2)


def test_the_mrcp_resembles_the_real_one(figures, data):
    real = figures.mrcp(figures.foot_lifts(data)).average()
    synthetic = mne.grand_average([figures.mrcp(figures.moving(seed)).average() for seed in range(6)])
    assert np.corrcoef(real.get_data("Cz"), synthetic.get_data("Cz"))[0, 1] > 0.85
    channel, time, height = synthetic.get_peak(mode="neg", return_amplitude=True)
    assert (channel, time, height) == ("Cz", pytest.approx(0.06, abs=0.1), pytest.approx(-14e-6, rel=0.3))


def test_a_typical_erd_is_clear_and_no_deeper_than_real_ones(figures, data):
    def deepest(raw):
        return figures.power_change(raw, (18, 30)).data.min()

    real = [
        deepest(mne.concatenate_raws([figures.physionet(data, person, run) for run in (6, 10, 14)]))
        for person in (1, 2, 4, 5, 15)
    ]
    assert min(real) < np.median([deepest(figures.imagining(seed)) for seed in range(5)]) < -0.15


def test_the_artifacts_peak_follows_the_cadence_and_vanishes_in_standing(figures):
    frequencies, standing = figures.rim_spectrum(figures.walking(0, 0.0, 200))
    for speed in (2.5, 3.9):
        raw = figures.walking(0, speed, 200)
        excess = figures.rim_spectrum(raw)[1] / standing
        slow = frequencies < 2.1
        assert frequencies[excess[slow].argmax()] == pytest.approx(figures.cadence(raw), abs=0.06)
        near = np.abs(frequencies - figures.cadence(raw)) < 0.3
        assert standing[near].max() < 2 * np.median(standing[near])
