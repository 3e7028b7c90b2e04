"""The movement-related cortical potential (MRCP), at one electrode against the rest."""

import numpy as np
from pydantic import Field

from gaitloop.core.recording import Array
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.linear import LinearClassifier, lda
from gaitloop.decoders.epochs import LabelledEpochs, with_more_idle
from gaitloop.decoders.preprocessing.cleaning import ChannelNames, CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import BandPass, SpatialFilter, Step

_POINTS = 15


class MrcpSettings(DecoderSettings, tag="MrcpSettings"):
    band: CheckedBand = (0.05, 3)
    """Hz."""
    channels: ChannelNames = ("Cz",)
    """The signal is their mean, minus the mean of all other EEG channels."""
    specificity: float = Field(0.95, gt=0, lt=1)
    """In an event task, the share of calibration's idle windows that are classified as idle."""


class MrcpDecoder(WindowDecoder, tag="mrcp"):
    r"""The slow potential before a movement, classified by shrinkage LDA.

    Notes
    -----
    This is a baseline of gaitloop's own, and follows no single paper.

    1. The spatial filter is Cz minus the mean of the :math:`n` other EEG channels:

       .. math:: y = x_\text{Cz} - \frac{1}{n} \sum_{j \ne \text{Cz}} x_j

    2. A band-pass from 0.05 to 3 Hz, the band that [1]_ gives for this potential.
    3. The features are 15 evenly spaced samples of the window, in µV, minus their mean, which is mostly
       drift.
    4. Shrinkage LDA is fitted, with the added idle windows of `with_more_idle`.
    5. In an event task, the bias is moved until the share `specificity` of the idle windows is classified as
       idle.

    References
    ----------
    .. [1] V. Quiles, L. Ferrero, E. Iáñez, M. Ortiz and J. M. Azorín. Decoding of turning intention during
       walking based on EEG biomarkers. Biosensors 12, 555, 2022.
    """

    _schema = MrcpSettings

    classifier_: LinearClassifier

    def steps(self) -> list[Step]:
        layout = self.layout
        centre, eeg = layout.require(self.settings.channels or ["Cz"]), layout.of_type("eeg")
        weights = np.zeros(len(layout.channels))
        weights[eeg] = -1 / max(len(eeg) - len(centre), 1)
        weights[centre] = 1 / len(centre)
        self.patterns_["Spatial filter"] = scalp_map(layout.pick(eeg).channels, weights[eeg])
        return [SpatialFilter(weights[None]), BandPass(self.settings.band)]

    def learn(self, epochs: LabelledEpochs) -> None:
        epochs = with_more_idle(self.task, epochs)
        features = self.extract(epochs, self._points)
        self.classifier_ = lda(features, epochs.labels, shrink=True)
        if self.task.kind == "event":
            scores = self.classifier_.scores(features[epochs.labels == 0])
            margins = scores[:, 1:].max(axis=1) - scores[:, 0]
            self.classifier_.bias[0] += np.quantile(margins, self.settings.specificity)

    def probabilities(self, windows: Array) -> Array:
        return self.classifier_(self._points(windows))

    def _points(self, windows: Array) -> Array:
        points = windows[:, 0].take(np.linspace(0, self.n_times_ - 1, _POINTS).round().astype(int), axis=1)
        return points - points.mean(axis=1, keepdims=True)
