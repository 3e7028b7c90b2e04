"""The H-infinity adaptive filter, which removes eye artifacts and drift."""

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.decoders.preprocessing import kernels
from gaitloop.decoders.preprocessing.steps import SignalLayout, Signals, Step

GAMMA = 1.15
"""The bound on the gain from disturbances to the error."""
DRIFT = 1e-9
"""The variance by which a weight may change in one sample."""
START = 0.1
"""The initial variance of a weight."""


class HInfinity(Step, tag="HInfinity"):
    r"""Regresses vertical EOG, horizontal EOG and a constant out of each EEG channel, sample by sample.

    Notes
    -----
    This is the filter of [1]_, rearranged so that no matrix is inverted. For each sample, :math:`x` is the
    EEG, shape (n_channels,), and :math:`r` is the EOG derivations followed by 1, both in µV. The output is
    :math:`e`:

    .. math::

        e &= x - W^\top r, \quad g = P r, \quad s = 1 + \beta r^\top g \\
        W &\gets W + g e^\top / s \\
        P &\gets P - \beta g g^\top / s + q I

    Here :math:`\beta = 1 - \gamma^{-2}`, :math:`\gamma = 1.15` and :math:`q = 10^{-9}`. It starts from
    :math:`W = 0` and :math:`P = 0.1 I`.

    References
    ----------
    .. [1] A. Kilicarslan, R. G. Grossman and J. L. Contreras-Vidal. A robust adaptive denoising framework for
       real-time artifact removal in scalp EEG measurements. Journal of Neural Engineering 13, 026013, 2016.
    """

    picks_: np.ndarray
    derivations_: Array

    def fit(self, layout: SignalLayout, signals: Signals) -> SignalLayout:
        self.picks_, self.derivations_ = layout.of_type("eeg"), eog_derivations(layout)
        if not len(self.derivations_):
            raise GaitloopError(
                "The H-infinity filter needs EOG channels, and the recordings have none. Record EOG as VU, "
                'VD, HL and HR, or choose other cleaning, as in `settings={"decoder.cleaning": ["asr"]}`.'
            )
        return layout

    def reset(self) -> None:
        count = len(self.derivations_) + 1
        self._weights = np.zeros((count, len(self.picks_)))
        self._covariance = START * np.eye(count)

    def push(self, hops: Array) -> Array:
        reference = np.concatenate([self.derivations_ @ hops, np.ones_like(hops[:, :1])], axis=1)
        out = hops.copy()
        out[:, self.picks_] = kernels.h_infinity(
            hops.take(self.picks_, axis=1), reference, self._weights, self._covariance, GAMMA, DRIFT
        )
        return out


def eog_derivations(layout: SignalLayout) -> Array:
    """Shape (n_references, n_channels): VU - VD and HL - HR if present, and each other EOG channel."""
    identity = np.eye(len(layout.channels))
    unpaired = list(layout.of_type("eog"))
    derivations = []
    for pair in (("VU", "VD"), ("HL", "HR")):
        picks = [pick for pick in layout.named(pair) if pick in unpaired]
        if len(picks) == 2:
            derivations.append(identity[picks[0]] - identity[picks[1]])
            unpaired = [pick for pick in unpaired if pick not in picks]
    return np.array([*derivations, *identity[unpaired]]).reshape(-1, len(identity))
