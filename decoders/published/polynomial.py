"""A polynomial fit to the fronto-central potential (Iáñez et al.)."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.linear import Linear, lda
from gaitloop.decoders.epochs import Examples
from gaitloop.decoders.preprocessing.cleaning import ChannelNames, CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import AverageReference, BandPass, Pick, Step

RIM = ("FC5", "FC6", "C5", "C6", "CP5", "CP6", "PO7", "PO3", "PO8", "PO4")
FRONTO_CENTRAL = ("FC1", "FCz", "FC2", "C1", "Cz", "C2")
_ROUNDS, _FEWEST_WINDOWS = 3, 2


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


class Polynomial(WindowDecoder, tag="Polynomial"):
    _schema = PolynomialSettings

    rows: np.ndarray
    solver: Array
    """(samples, coefficients), with time running from -1 to 1."""
    classifier: Linear

    def steps(self) -> list[Step]:
        layout = self.chain.layout
        rim = set(layout.named(RIM)) - set(layout.named(self.settings.channels))
        inner = [layout.channels[row] for row in layout.rows("eeg") if row not in rim]
        return [Pick(inner), BandPass(self.settings.band), AverageReference()]

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        layout, settings = self.chain.layout, self.settings
        self.rows = np.array(
            layout.require(settings.channels) or layout.named(FRONTO_CENTRAL) or layout.require(["Cz"])
        )
        powers = np.vander(np.linspace(-1, 1, self.length), settings.degree + 1)
        self.solver = np.ascontiguousarray(np.linalg.pinv(powers).T, float)
        windows = self.gather(recordings, found)
        kept = windows.std(axis=2).max(axis=1) <= settings.reject
        if np.bincount(found.labels[kept], minlength=len(self.task.labels)).min() < _FEWEST_WINDOWS:
            raise GaitloopError(
                f"Nearly all calibration windows of a label have a channel above {settings.reject:g} µV. "
                "Mend that electrode, or raise the limit with --set decoder.reject=100."
            )
        self.choices["rejected_windows"] = int((~kept).sum())
        for place, label in enumerate(self.task.active, 1):
            own = np.flatnonzero(kept & (found.labels == place))
            if settings.upgrade:
                kept[own] = resembling(windows[own][:, self.rows].mean(axis=1))
            self.choices[f"share_of_{label}_kept"] = float(kept[own].mean())
            mean = windows[own[kept[own]]].mean(axis=0)
            self.maps[f"Potential in {label}"] = scalp_map(
                layout.channels, mean[:, np.abs(mean[self.rows].mean(axis=0)).argmax()]
            )
        self.classifier = lda(self._coefficients(windows[kept]), found.labels[kept])

    def probabilities(self, windows: Array) -> Array:
        return self.classifier(self._coefficients(windows))

    def _coefficients(self, windows: Array) -> Array:
        return (windows.take(self.rows, axis=1).mean(axis=1, keepdims=True) @ self.solver)[:, 0]


def resembling(trials: Array) -> np.ndarray:
    """Which of (trials, samples) end in the group that correlates better with the mean."""
    centred = trials - trials.mean(axis=1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-100)
    kept = np.ones(len(trials), bool)
    for _ in range(_ROUNDS if len(trials) > _FEWEST_WINDOWS else 0):
        scores = unit @ centred[kept].mean(axis=0)
        ordered = np.sort(scores)
        # In one dimension the best split for k-means is found by trying them all.
        cuts = range(1, len(trials) - _FEWEST_WINDOWS + 1)
        cut = min(cuts, key=lambda n: n * ordered[:n].var() + (len(trials) - n) * ordered[n:].var())
        kept = scores >= ordered[cut]
    return kept
