"""Covariances with a Riemannian classifier (Quiles et al. 2022)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.base import WindowDecoder, gather, scalp_map
from gaitloop.decoders.classifiers.linear import recalls
from gaitloop.decoders.classifiers.riemannian import CLASSIFIERS, Classifier, ClassifierName, fit_classifiers
from gaitloop.decoders.covariances import covariances
from gaitloop.decoders.epochs import Examples, examples, window_samples
from gaitloop.decoders.preprocessing.cleaning import CheckedBand, DecoderSettings, cleaning_steps
from gaitloop.decoders.preprocessing.pipeline import Chain
from gaitloop.decoders.preprocessing.steps import BandPass, Pick, Step

BANDS = ((8, 14), (15, 22), (23, 30), (31, 40), (8, 40))
_MOST_IMBALANCE = 0.1
_ROUGH = 1e-2
"""The tolerance of Riemannian means while settings are compared."""


class RiemannSettings(DecoderSettings, tag="RiemannSettings"):
    band: CheckedBand = (8, 40)
    """Hz."""
    classifier: ClassifierName = "filtered-mdm"
    choice: Literal["generic", "personal"] = "generic"
    """`personal` picks the band, the classifier and, unless it is set, the cleaning by cross-validation."""
    electrodes: int | None = Field(None, ge=1)
    """Keep only so many: those whose covariances differ most between the labels."""
    side: Literal["both", "left", "right"] = "both"
    """Learn from the turns to this side alone."""


class Riemann(WindowDecoder, tag="Riemann"):
    _schema = RiemannSettings
    _cleaning = ("h-infinity",)

    classifier: Classifier

    def fit(self, recordings: Sequence[Recording]) -> Self:
        recordings = recordings if self.settings.side == "both" else self._one_sided(recordings)
        asked, choice = self.settings, {}
        if asked.choice == "personal":
            choice = self._personal(recordings)
            self.settings = asked.changed({key: choice[key] for key in ("cleaning", "band", "classifier")})
        try:
            super().fit(recordings)
        finally:
            self.settings = asked
        self.choices |= choice
        return self

    def steps(self) -> list[Step]:
        return [Pick(), BandPass(self.settings.band)]

    def learn(self, recordings: Sequence[Recording], found: Examples) -> None:
        matrices = self.gather(recordings, found, covariances)
        channels = self.chain.layout.channels
        change = matrices[found.labels > 0].mean(axis=0) - matrices[found.labels == 0].mean(axis=0)
        self.maps["Change of power"] = scalp_map(channels, change.diagonal())
        ranking = rank_electrodes(change)
        self.choices["electrode_ranking"] = [channels[row] for row in ranking]
        if self.settings.electrodes:
            rows = sorted(ranking[: self.settings.electrodes])
            self.chain.extend(recordings, [Pick([channels[row] for row in rows])])
            matrices = matrices[:, rows][:, :, rows]
        (self.classifier,) = fit_classifiers([self.settings.classifier], matrices, found.labels)

    def probabilities(self, windows: Array) -> Array:
        return self.classifier(covariances(windows))

    def _personal(self, recordings: Sequence[Recording]) -> dict:
        """The most accurate setting among those above chance and balanced, or among all if there is none."""
        chain = Chain(recordings, self.task.hop)
        found = examples(self.task, recordings)
        length = window_samples(self.task, chain.source.rate)
        chance = chance_level(len(np.unique(found.trials[found.labels > 0])), len(self.task.labels))
        cleanings = [self.settings.cleaning]
        if self.settings.cleaning is None:
            cleanings = [("h-infinity",), ("asr",)][not len(chain.layout.rows("eog")) :]
        bands = [band for band in BANDS if band[0] < 0.45 * chain.source.rate]
        rows = []
        for cleaning in cleanings:
            chain = Chain(recordings, self.task.hop)
            steps = cleaning_steps(cleaning, (), chain.layout, self.seed)
            chain.extend(recordings, [*steps, Pick(), BandPass(*bands)])
            matrices = gather(
                chain,
                length,
                recordings,
                found,
                lambda w: covariances(w.reshape(len(w), len(bands), -1, length)),
            )
            for band, own in zip(bands, matrices.swapaxes(0, 1), strict=True):
                for name, shares in zip(CLASSIFIERS, _cross_validate(own, found), strict=True):
                    accuracy = float(shares.mean())
                    balance = abs(shares[-1] - accuracy) / max(shares[-1], 1e-9)
                    valid = bool(accuracy > chance and balance <= _MOST_IMBALANCE)
                    rows.append((valid, accuracy, list(cleaning), list(band), name))
        keys = ("passed_chance_and_balance", "selection_accuracy", "cleaning", "band", "classifier")
        return dict(zip(keys, max(rows, key=lambda row: row[:2]), strict=True))

    def _one_sided(self, recordings: Sequence[Recording]) -> list[Recording]:
        marker, kept = f"side:{self.settings.side}", []
        if not any(event.label == marker for recording in recordings for event in recording.events):
            raise GaitloopError(
                f"A one-sided model needs a {marker!r} event at each such turn, and the recordings have "
                "none. Add them, or set decoder.side=both."
            )
        for recording in recordings:
            own = np.array([event.onset for event in recording.events if event.label == marker])
            events = [
                event
                for event in recording.events
                if event.label not in self.task.active or (np.abs(own - event.onset) < self.task.window).any()
            ]
            kept.append(replace(recording, events=events))
        return kept


def chance_level(trials: int, labels: int = 2) -> float:
    """The accuracy that guessing stays under 39 times in 40: the study's equation (4)."""
    share = 1 / labels
    return share + 1.96 * float(np.sqrt(share * (1 - share) / (trials + 4)))


def rank_electrodes(change: Array) -> list[int]:
    """In the order in which they appear among the pairs whose covariance changes most: equation (5)."""
    pairs = np.transpose(np.triu_indices(len(change)))
    order = np.argsort(-np.abs(change[*pairs.T]), kind="stable")
    return list(dict.fromkeys(pairs[order].ravel().tolist()))


def _cross_validate(matrices: Array, found: Examples) -> list[Array]:
    """Each classifier's recall of each label."""
    folds = found.folds()
    guesses = np.zeros((len(CLASSIFIERS), len(folds)), int)
    for fold in np.unique(folds):
        held = folds == fold
        fitted = fit_classifiers(CLASSIFIERS, matrices[~held], found.labels[~held], _ROUGH)
        guesses[:, held] = [classifier(matrices[held]).argmax(axis=1) for classifier in fitted]
    return [recalls(found.labels, row) for row in guesses]
