"""The cardiac artifact."""

import numpy as np

from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.waveforms import peaks

_PQRST = (0.05, 0.08, 0.02), (0.18, -0.15, 0.008), (0.2, 1.0, 0.01), (0.225, -0.25, 0.009), (0.45, 0.25, 0.04)
"""The latency (s), height and standard deviation (s) of the P, Q, R, S and T waves."""


def add_ecg(context: SynthesisContext) -> None:
    r"""Add the ECG, with one source.

    Notes
    -----
    Each beat is a sum of five Gaussian `peaks`. Its pattern in µV, of shape (sites,), is ``amplitude``
    times :math:`u^\top a`, where :math:`u` is the direction of a site and :math:`a` is the person's heart
    axis. The time to the next beat is :math:`60\, e^{0.04 z} / \mathrm{rate}` seconds, divided by 1.15
    during walking. All of this is assumed.
    """
    ecg, mixer, rng = context.person.ecg, context.mixer, context.rng("ecg")
    axis = np.array([-0.8, -0.3, -0.5]) + 0.2 * context.personal("ecg", 3)
    pattern = context.artifact_gain(ecg) * ecg.amplitude.mean * (context.head.directions @ axis)
    source, wave = mixer.add_sources("ecg", pattern), peaks(mixer.lags(0.0, 0.6), _PQRST)
    at_rest = 60 / min(max(ecg.rate.mean, 20.0), 240.0)

    def beat(time: float) -> None:
        mixer.add_wave(source, time, wave)
        period = at_rest / (1.15 if context.behaviour.walking else 1.0)
        context.at(time + period * np.exp(rng.normal(0, 0.04)), beat)

    context.at(rng.uniform(0, at_rest), beat)
