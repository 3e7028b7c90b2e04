"""The perturbation-evoked potential (PEP) after a slip."""

from math import exp, inf

import numpy as np

from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.events import Trigger
from gaitloop.synth.waveforms import peaks

_SLOW, _FAST = 1.6 / 3.6, 2.5 / 3.6  # m/s
_PEP_SLOW = np.array([(0.074, 0.2, 0.016), (0.138, -0.75, 0.022), (0.226, 0.3, 0.028), (0.308, -0.15, 0.03)])
_PEP_FAST = np.array([(0.088, 0.2, 0.016), (0.150, -1.0, 0.022), (0.216, 0.5, 0.028), (0.318, -0.2, 0.03)])
"""Latency (s), height and standard deviation (s) of P1, N1, P2 and N2, at each of the two speeds."""
_EXPECTATION_DECAY = 10.0  # s


def add_pep(context: SynthesisContext) -> None:
    r"""Add the PEP: one source under FCCz, which responds to each slip.

    Notes
    -----
    With the settings of `PerturbationPotential`, the time course in µV, :math:`t` seconds after a slip of
    size :math:`s` that follows the previous slip by :math:`\Delta` seconds, is

    .. math::
        g\, G \cdot \mathrm{amplitude} \cdot s^{\mathrm{size\_exponent}}
        (1 - \mathrm{expectation} \cdot e^{-\Delta / 10})
        \sum_{k=1}^{4} h_k \exp\left(-\frac{(t - t_k)^2}{2 \sigma_k^2}\right).

    The heights :math:`h_k` and latencies :math:`t_k` are interpolated linearly between those at 1.6 and
    2.5 km/h, and all latencies are then multiplied by ``latency`` / 0.15 s. :math:`G` is 1 between these
    speeds. Outside them it continues the linear growth of N1, from 0.7 to 4.3 km/h.

    The latencies are those of [1]_, and the heights give the proportions of its peaks after its 4-30 Hz
    filter. Its microvolts come with no noise level, so ``amplitude`` is fitted to its signal-to-noise ratio:
    the mean accuracy of its CNN at Cz, 0.82. The effects of size and expectation are assumptions. For a
    review of the PEP, see [2]_.

    References
    ----------
    .. [1] Barros Neto, R. N. (2023). Decoding human movement intentions and postural reactions through
       brain signals. Master's dissertation, Universidade do Minho.
    .. [2] Varghese, J. P., McIlroy, R. E. and Barnett-Cowan, M. (2017). Perturbation-evoked potentials:
       significance and application in balance control research. Neuroscience & Biobehavioral Reviews 83,
       267-280.
    """
    settings, last_slip = context.person.pep, -inf
    source = context.mixer.add_sources("pep", context.head.dipole("FCCz", 0.04, 0.012, "pep"))

    def respond(slip: Trigger) -> None:
        nonlocal last_slip
        gain, lags = context.draw_potential("pep", slip, 0.4 + 3 * settings.latency.mean)
        expected, last_slip = exp((last_slip - slip.onset) / _EXPECTATION_DECAY), slip.onset
        gain *= max(slip.size, 0.0) ** settings.size_exponent * (1 - settings.expectation * expected)
        share = min(max((slip.speed - _SLOW) / (_FAST - _SLOW), -1.0), 3.0)
        shape = _PEP_SLOW + min(max(share, 0.0), 1.0) * (_PEP_FAST - _PEP_SLOW)
        gain *= (_PEP_SLOW[1, 1] + share * (_PEP_FAST[1, 1] - _PEP_SLOW[1, 1])) / shape[1, 1]
        shape[:, 0] *= settings.latency.mean / _PEP_FAST[1, 0]
        context.mixer.add_wave(source, slip.time, gain * settings.amplitude.mean * peaks(lags, shape))

    context.on("slip", respond)
