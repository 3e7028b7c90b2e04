"""Covariances with a Riemannian classifier (Quiles et al. 2022)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.linear import recalls
from gaitloop.decoders.classifiers.riemannian import CLASSIFIERS, Classifier, ClassifierName, fit_classifiers
from gaitloop.decoders.covariances import band_covariances, covariances
from gaitloop.decoders.epochs import LabelledEpochs, find_epochs, trial_folds, window_samples
from gaitloop.decoders.preprocessing.cleaning import CheckedBand, DecoderSettings, cleaning_steps
from gaitloop.decoders.preprocessing.pipeline import Preprocessor
from gaitloop.decoders.preprocessing.steps import BandPass, Pick, Step

BANDS = ((8, 14), (15, 22), (23, 30), (31, 40), (8, 40))
"""Hz."""
_RANKED_BY = ("passed_chance_and_balance", "selection_accuracy")
_MAX_IMBALANCE = 0.1
_COARSE_TOLERANCE = 1e-2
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


class RiemannDecoder(WindowDecoder, tag="riemann"):
    r"""Covariance matrices with a Riemannian classifier, for the intention to turn.

    Notes
    -----
    The steps and the defaults are those of [1]_.

    1. The H-infinity filter, and a second-order band-pass from 8 to 40 Hz.
    2. The sample covariance of each window, shape (n_channels, n_channels), in µV².
    3. With `electrodes`, only the first so many of `rank_electrodes`.
    4. `FilteredMdm`, or else `Mdm`, or LDA or an SVM in tangent space.

    The personal choice cross-validates H-infinity and ASR, five bands and the four classifiers. With the mean
    recall :math:`a` of all labels and the recall :math:`a_1` of turns, a configuration passes if :math:`a` is
    above `chance_level` and it is balanced by the paper's equation (3):

    .. math:: |a_1 - a| / a_1 \le 0.1

    The most accurate one that passes is chosen, or the most accurate of all if none does. The paper leaves
    out one walking trial at a time. Here there are up to five folds.

    References
    ----------
    .. [1] V. Quiles, L. Ferrero, E. Iáñez, M. Ortiz and J. M. Azorín. Decoding of turning intention during
       walking based on EEG biomarkers. Biosensors 12, 555, 2022.
    """

    _schema = RiemannSettings
    _cleaning = ("h-infinity",)

    classifier_: Classifier

    def fit(self, recordings: Sequence[Recording]) -> Self:
        recordings = recordings if self.settings.side == "both" else self._one_sided(recordings)
        given, choice = self.settings, {}
        if given.choice == "personal":
            choice = max(self._configurations(recordings), key=itemgetter(*_RANKED_BY))
            self.settings = given.changed({key: choice[key] for key in ("cleaning", "band", "classifier")})
        try:
            super().fit(recordings)
        finally:
            self.settings = given
        self.summary_ |= choice
        return self

    def steps(self) -> list[Step]:
        return [Pick(), BandPass(self.settings.band)]

    def learn(self, epochs: LabelledEpochs) -> None:
        matrices, channels = self.extract(epochs, covariances), self.layout.channels

        change = matrices[epochs.labels > 0].mean(axis=0) - matrices[epochs.labels == 0].mean(axis=0)
        ranking = rank_electrodes(change)
        if self.settings.electrodes:
            picks = sorted(ranking[: self.settings.electrodes])
            self.preprocessor_.extend(epochs.recordings, [Pick([channels[pick] for pick in picks])])
            matrices = matrices[:, picks][:, :, picks]

        (self.classifier_,) = fit_classifiers([self.settings.classifier], matrices, epochs.labels)

        self.patterns_["Change of power"] = scalp_map(channels, change.diagonal())
        self.summary_["electrode_ranking"] = [channels[pick] for pick in ranking]

    def probabilities(self, windows: Array) -> Array:
        return self.classifier_(covariances(windows))

    def _configurations(self, recordings: Sequence[Recording]) -> Iterator[dict[str, Any]]:
        """Each combination of cleaning, band and classifier, with its cross-validated result."""
        layout = Preprocessor(recordings, self.task.hop).layout
        epochs, n_times = find_epochs(self.task, recordings), window_samples(self.task, layout.rate)
        chance = chance_level(len(np.unique(epochs.trials[epochs.labels > 0])), len(self.task.labels))
        defaults = [["h-infinity"], ["asr"]] if len(layout.of_type("eog")) else [["asr"]]
        bands = [band for band in BANDS if band[0] < 0.45 * layout.rate]
        for cleaning in defaults if self.settings.cleaning is None else [list(self.settings.cleaning)]:
            preprocessor = Preprocessor(recordings, self.task.hop)
            steps = cleaning_steps(cleaning, (), layout, self.seed)
            preprocessor.extend(recordings, [*steps, Pick(), BandPass(*bands)])
            matrices = preprocessor.extract(epochs, n_times, partial(band_covariances, n_bands=len(bands)))
            for index, band in enumerate(bands):
                for name, recall in _cross_validate(matrices[:, index], epochs).items():
                    accuracy = float(recall.mean())
                    imbalance = abs(recall[-1] - accuracy) / max(recall[-1], 1e-9)
                    passed = bool(accuracy > chance and imbalance <= _MAX_IMBALANCE)
                    result = dict(zip(_RANKED_BY, (passed, accuracy), strict=True))
                    yield result | {"cleaning": cleaning, "band": list(band), "classifier": name}

    def _one_sided(self, recordings: Sequence[Recording]) -> list[Recording]:
        marker, kept = f"side:{self.settings.side}", []
        if not any(event.label == marker for recording in recordings for event in recording.events):
            raise GaitloopError(
                f"A one-sided model needs a {marker!r} event at each such turn, and the recordings have "
                'none. Add them, or give `settings={"decoder.side": "both"}`.'
            )
        for recording in recordings:
            onsets = np.array([event.onset for event in recording.events if event.label == marker])
            events = [
                e
                for e in recording.events
                if e.label not in self.task.active or (np.abs(onsets - e.onset) < self.task.window).any()
            ]
            kept.append(replace(recording, events=events))
        return kept


def chance_level(trials: int, labels: int = 2) -> float:
    r"""The accuracy that guessing stays below in 97.5 % of cases: the paper's equation (4).

    .. math:: p + 1.96 \sqrt{\frac{p (1 - p)}{n_\text{trials} + 4}}, \quad p = 1 / n_\text{labels}
    """
    share = 1 / labels
    return share + 1.96 * float(np.sqrt(share * (1 - share) / (trials + 4)))


def rank_electrodes(change: Array) -> list[int]:
    r"""Rank the channels by the change of the mean covariance, shape (n_channels, n_channels).

    The pairs of channels are sorted by :math:`|\bar C_\text{turn} - \bar C_\text{walk}|`, the paper's
    equation (5). Channels are ranked in the order in which they first appear among those pairs.
    """
    pairs = np.transpose(np.triu_indices(len(change)))
    order = np.argsort(-np.abs(change[*pairs.T]), kind="stable")
    return list(dict.fromkeys(pairs[order].ravel().tolist()))


def _cross_validate(matrices: Array, epochs: LabelledEpochs) -> dict[str, Array]:
    """Each classifier's recall of each label."""
    folds = trial_folds(epochs.labels, epochs.trials)
    predicted = np.zeros((len(CLASSIFIERS), len(folds)), int)
    for fold in np.unique(folds):
        test = folds == fold
        fitted = fit_classifiers(CLASSIFIERS, matrices[~test], epochs.labels[~test], _COARSE_TOLERANCE)
        predicted[:, test] = [classifier(matrices[test]).argmax(axis=1) for classifier in fitted]
    return {name: recalls(epochs.labels, row) for name, row in zip(CLASSIFIERS, predicted, strict=True)}
