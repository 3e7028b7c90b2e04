"""xDAWN covariances in tangent space, as pyRiemann builds them, for evoked potentials."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.linear import logistic
from gaitloop.decoders.classifiers.riemannian import TangentLinear
from gaitloop.decoders.covariances import TangentSpace, contrast, covariances
from gaitloop.decoders.epochs import Examples, with_more_idle
from gaitloop.decoders.preprocessing.cleaning import CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import BandPass, Pick, Step

_SHRINKAGE = 1e-3


class XdawnSettings(DecoderSettings, tag="XdawnSettings"):
    band: CheckedBand | None = None
    """Hz. Without it, the task's."""
    filters: int = Field(2, ge=1, le=16)
    """For each active label."""


class Xdawn(WindowDecoder, tag="Xdawn"):
    """Where an event has several windows, it learns from the one with the largest mean and its neighbours."""

    _schema = XdawnSettings

    filters: Array
    prototypes: Array
    classifier: TangentLinear

    def steps(self) -> list[Step]:
        return [Pick(), BandPass(self.settings.band or self.task.band)]

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        found = with_more_idle(self.task, recordings, found)
        windows = self.gather(recordings, found)
        noise = covariances(windows).mean(axis=0)
        places = np.array([(found.trials[:row] == trial).sum() for row, trial in enumerate(found.trials)])
        kept = (found.labels == 0) | (self.task.kind == "state")
        filters, prototypes = [], []
        for number, label in enumerate(self.task.active, 1):
            own = found.labels == number
            counts = np.bincount(places[own])
            means = [
                windows[own & (places == place)].mean(axis=0)
                for place in np.flatnonzero(2 * counts > counts[0])
            ]
            best = int(np.argmax([contrast(covariances(mean), noise)[0][-1] for mean in means]))
            kept |= own & (np.abs(places - best) <= 1)
            filters.append(contrast(covariances(means[best]), noise)[1][::-1][: self.settings.filters])
            prototypes.append(filters[-1] @ means[best])
            self.maps[f"Potential in {label}"] = scalp_map(self.chain.layout.channels, noise @ filters[-1][0])
        self.filters, self.prototypes = np.concatenate(filters), np.concatenate(prototypes)
        matrices = self._covariances(windows[kept])
        space = TangentSpace(matrices)
        self.classifier = TangentLinear(space, logistic(space(matrices), found.labels[kept]))

    def probabilities(self, windows: Array) -> Array:
        return self.classifier(self._covariances(windows))

    def _covariances(self, windows: Array) -> Array:
        prototypes = np.broadcast_to(self.prototypes, (len(windows), *self.prototypes.shape))
        matrices = covariances(np.concatenate([prototypes, self.filters @ windows], axis=1))
        # A short window of a slow signal has too few degrees of freedom for full rank.
        return matrices + _SHRINKAGE * np.eye(matrices.shape[1])
