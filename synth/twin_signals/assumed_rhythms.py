"""The population's responses of the rhythms, applied to a twin's own sources."""

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.signals.rhythms import Rhythms
from gaitloop.synth.twin.model import TwinModel
from gaitloop.synth.twin_signals.ongoing import OngoingEeg

_REGULARISATION = 0.01
"""Of a spatial filter, as a share of the mean variance."""
_WIDENING = 1.5
"""Of a rhythm's band, because the person's peak may differ from the population's."""


class AssumedRhythms(Rhythms):
    r"""Each source of `Rhythms` becomes a control of the twin's ongoing EEG, and adds no signal of its own.

    Notes
    -----
    A minimum-variance filter with unit gain for the source's pattern gives a signal to which the twin's
    source :math:`i` contributes the share :math:`c_i`, within the rhythm's band. That source then takes
    :math:`\rho\, c_i / \sum_j c_j^2` of the change in dB, and at most all of it. :math:`\rho` is the
    population's power over the filtered signal's, at most 1. If several sources of `Rhythms` fall on one of
    the twin's, as under a small cap, they share it.

    A fitted response to imagery includes what the person saw on cue. So the moving corridor counts only when
    it does not move on cue, as under a decoder's control, and only where it differs from the cue.
    """

    def __init__(
        self, twin: TwinModel, context: SynthesisContext, ongoing: OngoingEeg, referencing: Array
    ) -> None:
        self._twin, self._ongoing, self._referencing = twin, ongoing, referencing
        super().__init__(context, spontaneous=True)
        ongoing.share_controls(2.0)

    def _add_rhythm(self, name: str, patterns: Array) -> int:
        rhythm, ongoing = getattr(self._person, name), self._twin.ongoing
        low, high = rhythm.peak.mean + _WIDENING * rhythm.bandwidth / 2 * np.array([-1, 1])
        first, last = ongoing.frequencies[:, 0], ongoing.frequencies[:, -1]
        inside = np.maximum(np.minimum(last, high) - np.maximum(first, low), 0.0) / (last - first)
        powers = inside[:, None] * np.trapezoid(ongoing.spectra, ongoing.frequencies[:, :, None], axis=1)
        scaled = ongoing.patterns[ongoing.groups] * np.sqrt(powers)[:, :, None]
        covariance = (scaled.swapaxes(1, 2) @ ongoing.correlations @ scaled).sum(axis=0)
        covariance += (_REGULARISATION * np.diag(covariance).mean() + 1e-12) * np.eye(len(covariance))
        seen = patterns @ self._referencing.T
        filters = np.linalg.solve(covariance, seen.T).T
        filters /= (filters * seen).sum(axis=1, keepdims=True) + 1e-30
        parts = np.einsum("bsc,kc->kbs", scaled, filters) ** 2
        totals = parts.sum(axis=(1, 2))[:, None, None] + 1e-30
        # By source, so that the result does not depend on how many bands a rhythm spans.
        shares = parts.sum(axis=1, keepdims=True) / totals
        weights = np.minimum(shares / ((shares**2).sum(axis=2, keepdims=True) + 1e-30), 1.0)
        weights = weights * np.minimum((rhythm.scale * rhythm.rms.mean) ** 2 / totals, 1.0) * inside[:, None]
        return self._ongoing.add_controls(self._mixer, 2 * weights.reshape(len(patterns), -1), 0.25)

    def _flow(self) -> float:
        behaviour = self._context.behaviour
        if "imagery" not in self._twin.responses:
            return super()._flow() * (not self._twin.walks)
        return behaviour.has_feedback * (super()._flow() - (behaviour.cue == "imagery"))
