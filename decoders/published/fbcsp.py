"""Filter-bank common spatial patterns (Ferrero et al. 2021)."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.linear import Linear, lda
from gaitloop.decoders.covariances import contrast, covariances
from gaitloop.decoders.epochs import Examples
from gaitloop.decoders.preprocessing.cleaning import CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import BandPass, Pick, Step


class FbcspSettings(DecoderSettings, tag="FbcspSettings"):
    bands: tuple[CheckedBand, ...] = Field(
        ((5, 10), (10, 15), (15, 20), (20, 25)), min_length=1, max_length=32
    )
    """Hz."""
    pairs: int = Field(4, ge=1)
    """Spatial filters from each end of each band's spectrum."""


class Fbcsp(WindowDecoder, tag="Fbcsp"):
    """With more than two labels, each has its own filters against the rest."""

    _schema = FbcspSettings
    _cleaning = ("notch:50", "highpass:0.5")

    filters: list[Array]
    classifier: Linear

    def steps(self) -> list[Step]:
        return [Pick(), BandPass(*self.settings.bands)]

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        matrices = self.gather(recordings, found, self._covariances)
        traces = np.trace(matrices, axis1=2, axis2=3)[..., None, None]
        normalised = matrices / np.maximum(traces, 1e-100)
        count = len(self.task.labels)
        self.filters = []
        for band, (low, high) in enumerate(self.settings.bands):
            means = [normalised[found.labels == label, band].mean(axis=0) for label in range(count)]
            chosen = []
            for label in range(count == 2, count):
                filters = spatial_filters(means[label], np.sum(means, axis=0), self.settings.pairs)
                chosen.append(filters)
                for word, row in (("less", 0), ("more", -1)):
                    self.maps[
                        f"{low:g}-{high:g} Hz, {word}" + f" in {self.task.labels[label]}" * (count > 2)
                    ] = scalp_map(self.chain.layout.channels[: len(means[0])], sum(means) @ filters[row])
            self.filters.append(np.concatenate(chosen))
        self.classifier = lda(self._features(matrices), found.labels)

    def probabilities(self, windows: Array) -> Array:
        return self.classifier(self._features(self._covariances(windows)))

    def _covariances(self, windows: Array) -> Array:
        return covariances(windows.reshape(len(windows), len(self.settings.bands), -1, self.length))

    def _features(self, matrices: Array) -> Array:
        features = []
        for band, filters in enumerate(self.filters):
            variances = np.maximum((filters @ matrices[:, band] * filters).sum(axis=-1), 1e-100)
            # A lone filter's share would always be 1.
            total = variances.sum(axis=1, keepdims=True) if len(filters) > 1 else 1.0
            features.append(np.log(variances / total))
        return np.concatenate(features, axis=1)


def spatial_filters(own: Array, total: Array, pairs: int) -> Array:
    """The filters through which `own` has the least and the greatest share of the variance."""
    filters = contrast(own, total)[1]
    return filters if len(filters) <= 2 * pairs else np.r_[filters[:pairs], filters[-pairs:]]
