"""The potential that a cue evokes. What the moving corridor does to the rhythms is in `rhythms`."""

import numpy as np

from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.waveforms import peaks

_OCCIPITAL = ((0.1, 0.4, 0.018), (0.17, -0.8, 0.025), (0.26, 0.5, 0.04))
_PARIETAL = ((0.36, 1.0, 0.08),)
"""The latency (s), height and standard deviation (s) of each peak."""
_DURATION = 1.0  # s


def add_cue_response(context: SynthesisContext) -> None:
    r"""Add the visual evoked potential and the P3 that follow each cue, with one source each.

    Notes
    -----
    With the settings of `Vision`, each time course in µV is

    .. math::
        g \cdot \mathrm{cue\_amplitude} \cdot \sum_k h_k \exp\left(-\frac{(t - t_k)^2}{2 \sigma_k^2}\right),

    :math:`t` seconds after the cue. The visual cortex under PO7 and PO8 has peaks at 0.1 (+), 0.17 (-) and
    0.26 s (+), and a wide source under Pz has one at 0.36 s (+). All cues evoke the same response, so it
    tells a decoder that a period has begun, and not which.

    The size at Pz was fitted to the PhysioNet EEG Motor Movement/Imagery set. The shapes are assumptions.
    """

    def respond(cue: Trigger) -> None:
        gain, lags = context.draw_potential("vision", cue, _DURATION)
        courses = np.array([peaks(lags, shape) for shape in (_OCCIPITAL, _PARIETAL)])
        context.mixer.add_wave(first, cue.time, gain * courses)

    dipole = context.head.dipole
    occipital = dipole("PO7", 0.03, 0.015) + dipole("PO8", 0.03, 0.015)
    patterns = np.array([occipital, dipole("Pz", 0.045, 0.02, "cue")])
    size = context.person.head.conduction.mean * context.person.vision.cue_amplitude.mean
    first = context.mixer.add_sources("vision", size * patterns)
    context.on("rest_cue imagery_cue free_cue", respond)
