"""The slow potential before a movement, at one electrode against the rest."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.linear import Linear, lda
from gaitloop.decoders.epochs import Examples, with_more_idle
from gaitloop.decoders.preprocessing.cleaning import ChannelNames, CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import BandPass, Mix, Step

_POINTS = 15


class MrcpSettings(DecoderSettings, tag="MrcpSettings"):
    band: CheckedBand = (0.05, 3)
    """Hz."""
    channels: ChannelNames = ("Cz",)
    """Their mean is taken, less that of all other EEG channels."""
    specificity: float = Field(0.95, gt=0, lt=1)
    """In an event task, the share of calibration's idle windows that are answered idle."""


class Mrcp(WindowDecoder, tag="Mrcp"):
    _schema = MrcpSettings

    classifier: Linear

    def steps(self) -> list[Step]:
        layout = self.chain.layout
        centre, eeg = layout.require(self.settings.channels or ["Cz"]), layout.rows("eeg")
        weights = np.zeros(len(layout.channels))
        weights[eeg] = -1 / max(len(eeg) - len(centre), 1)
        weights[centre] = 1 / len(centre)
        self.maps["Spatial filter"] = scalp_map(layout.pick(eeg).channels, weights[eeg])
        return [Mix(weights[None]), BandPass(self.settings.band)]

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        found = with_more_idle(self.task, recordings, found)
        features = self.gather(recordings, found, self._points)
        self.classifier = lda(features, found.labels, shrink=True)
        if self.task.kind == "event":
            scores = self.classifier.scores(features[found.labels == 0])
            margins = scores[:, 1:].max(axis=1) - scores[:, 0]
            self.classifier.bias[0] += np.quantile(margins, self.settings.specificity)

    def probabilities(self, windows: Array) -> Array:
        return self.classifier(self._points(windows))

    def _points(self, windows: Array) -> Array:
        """Evenly spaced samples, less their mean, so that what is left of the drift does not count."""
        points = windows[:, 0].take(np.linspace(0, self.length - 1, _POINTS).round().astype(int), axis=1)
        return points - points.mean(axis=1, keepdims=True)
