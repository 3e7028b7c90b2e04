"""A polynomial fit to the fronto-central potential (Iáñez et al.)."""

import numpy as np
from pydantic import Field

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.linear import LinearClassifier, lda
from gaitloop.decoders.epochs import LabelledEpochs
from gaitloop.decoders.preprocessing.cleaning import ChannelNames, CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import AverageReference, BandPass, Pick, Step

RIM = ("FC5", "FC6", "C5", "C6", "CP5", "CP6", "PO7", "PO3", "PO8", "PO4")
FRONTO_CENTRAL = ("FC1", "FCz", "FC2", "C1", "Cz", "C2")
_ROUNDS = 3
_MIN_WINDOWS = 2


class PolynomialSettings(DecoderSettings, tag="PolynomialSettings"):
    band: CheckedBand = (0.4, 3)
    """Hz."""
    channels: ChannelNames = ()
    """Those that are averaged. Without it, all of FC1, FCz, FC2, C1, Cz and C2 that are there."""
    degree: int = Field(5, ge=0, le=12)
    reject: float = Field(40.0, gt=0)
    """µV. A calibration window is dropped if any channel's standard deviation is above this."""
    upgrade: bool = False
    """Model upgrading: learn only from the trials that resemble the mean response."""


class PolynomialDecoder(WindowDecoder, tag="polynomial"):
    r"""The coefficients of a polynomial fit, classified by LDA, for the reaction to an obstacle.

    Notes
    -----
    The steps and the defaults are those of [1]_.

    1. Ten electrodes at the rim are dropped. A band-pass from 0.4 to 3 Hz and the average reference follow.
       The paper filters each window by itself; here the filter runs over the stream.
    2. Calibration windows in which a channel's standard deviation is above 40 µV are rejected.
    3. With `upgrade`, only the trials that `upgrade_trials` selects are kept.
    4. FC1, FCz, FC2, C1, Cz and C2 are averaged to :math:`y`, shape (n_times,) in µV. With :math:`t` from -1
       to 1 over the window, the features are

       .. math:: \operatorname*{argmin}_c \sum_t \Big( y(t) - \sum_{k=0}^{5} c_k t^k \Big)^2

    5. LDA classifies them.

    References
    ----------
    .. [1] E. Iáñez, Á. Costa, A. Úbeda, M. Rodríguez-Ugarte and J. M. Azorín. A new upgrading model for
       detecting the reaction to obstacle appearance during walking using EEG.
    """

    _schema = PolynomialSettings

    picks_: np.ndarray
    pseudoinverse_: Array
    """Shape (n_times, degree + 1): from a window to its coefficients."""
    classifier_: LinearClassifier

    def steps(self) -> list[Step]:
        layout = self.layout
        rim = set(layout.named(RIM)) - set(layout.named(self.settings.channels))
        inner = [layout.channels[pick] for pick in layout.of_type("eeg") if pick not in rim]
        return [Pick(inner), BandPass(self.settings.band), AverageReference()]

    def learn(self, epochs: LabelledEpochs) -> None:
        layout, settings, labels = self.layout, self.settings, epochs.labels
        picks = layout.require(settings.channels) or layout.named(FRONTO_CENTRAL) or layout.require(["Cz"])
        self.picks_ = np.array(picks)
        vandermonde = np.vander(np.linspace(-1, 1, self.n_times_), settings.degree + 1)
        self.pseudoinverse_ = np.ascontiguousarray(np.linalg.pinv(vandermonde).T, float)

        windows = self.extract(epochs)
        kept = self._below_limit(windows, labels)
        for index, label in enumerate(self.task.active, 1):
            trials = np.flatnonzero(kept & (labels == index))
            if settings.upgrade:
                kept[trials] = upgrade_trials(windows[trials][:, self.picks_].mean(axis=1))
            self._report(label, windows[trials], kept[trials])
        self.classifier_ = lda(self._coefficients(windows[kept]), labels[kept])

    def probabilities(self, windows: Array) -> Array:
        return self.classifier_(self._coefficients(windows))

    def _below_limit(self, windows: Array, labels: np.ndarray) -> np.ndarray:
        kept = windows.std(axis=2).max(axis=1) <= self.settings.reject
        if np.bincount(labels[kept], minlength=len(self.task.labels)).min() < _MIN_WINDOWS:
            raise GaitloopError(
                f"Nearly all windows of a label have a channel above {self.settings.reject:g} µV. "
                'Fix that electrode, or raise the limit, as in `settings={"decoder.reject": 100}`.'
            )
        self.summary_["rejected_windows"] = int((~kept).sum())
        return kept

    def _report(self, label: str, windows: Array, kept: np.ndarray) -> None:
        evoked = windows[kept].mean(axis=0)
        peak = np.abs(evoked[self.picks_].mean(axis=0)).argmax()
        self.patterns_[f"Potential in {label}"] = scalp_map(self.layout.channels, evoked[:, peak])
        self.summary_[f"share_of_{label}_kept"] = float(kept.mean())

    def _coefficients(self, windows: Array) -> Array:
        return (windows.take(self.picks_, axis=1).mean(axis=1, keepdims=True) @ self.pseudoinverse_)[:, 0]


def upgrade_trials(trials: Array) -> np.ndarray:
    """The paper's model upgrading: a mask of the trials that resemble the mean response.

    Notes
    -----
    `trials` has shape (n_trials, n_times). These steps run three times, starting with all trials kept:

    1. Correlate every trial with the mean of the kept trials, at lag zero.
    2. Split the correlations in two by k-means. In one dimension the best split is found by trying them all.
    3. Keep the upper group, which has at least two trials.
    """
    centred = trials - trials.mean(axis=1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-100)
    kept = np.ones(len(trials), bool)
    for _ in range(_ROUNDS if len(trials) > _MIN_WINDOWS else 0):
        scores = unit @ centred[kept].mean(axis=0)
        ordered = np.sort(scores)
        cuts = range(1, len(trials) - _MIN_WINDOWS + 1)
        cut = min(cuts, key=lambda n: n * ordered[:n].var() + (len(trials) - n) * ordered[n:].var())
        kept = scores >= ordered[cut]
    return kept
