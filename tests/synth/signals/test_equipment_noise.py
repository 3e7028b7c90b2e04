import numpy as np
import pytest


def test_passive_and_dry_electrodes_are_worse(simulate, rms, body_states):
    truths = [
        simulate({"electrodes": kind}, states=body_states(), seconds=6)
        for kind in ("active", "passive", "dry")
    ]
    for component in ("gait", "mains", "drift", "contact", "amplifier"):
        active, passive, dry = (rms(truth, component) for truth in truths)
        assert active < passive < dry


@pytest.mark.parametrize("frequency", [50, 60])
def test_line_noise_is_at_its_frequency(simulate, frequency):
    hum = simulate({"mains.frequency": frequency}, seconds=4).signals["mains"][0]
    assert np.abs(np.fft.rfft(hum)).argmax() / 4 == frequency


def test_the_amplifier_references_and_clips(make):
    average = make({"amplifier.reference": "average"}).read(2).eeg
    np.testing.assert_allclose(average[:27].sum(axis=0), 0, atol=1e-8)
    assert not make({"amplifier.reference": "Cz"}).read(2).eeg[5].any()
    assert np.abs(make({"amplifier.clip": 100}).read(2).eeg).max() == 100
