"""xDAWN covariances in tangent space, as pyRiemann builds them, for evoked potentials."""

import numpy as np
from pydantic import Field

from gaitloop.core.recording import Array
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.linear import logistic
from gaitloop.decoders.classifiers.riemannian import TangentClassifier
from gaitloop.decoders.covariances import TangentSpace, covariances, generalized_eigh
from gaitloop.decoders.epochs import LabelledEpochs, with_more_idle
from gaitloop.decoders.preprocessing.cleaning import CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import BandPass, Pick, Step

_SHRINKAGE = 1e-3


class XdawnSettings(DecoderSettings, tag="XdawnSettings"):
    band: CheckedBand | None = None
    """Hz. Without it, the task's."""
    filters: int = Field(2, ge=1, le=16)
    """For each active label."""


class XdawnDecoder(WindowDecoder, tag="xdawn"):
    r"""xDAWN covariances, classified by logistic regression in tangent space.

    Notes
    -----
    1. A band-pass, by default to the task's band.
    2. Each active label has a mean window :math:`P`, shape (n_channels, n_times) in µV. Where an event has
       several windows, the position with the strongest mean is used, and the classifier learns from it and
       its two neighbours. That choice is gaitloop's own.
    3. The xDAWN filters :math:`V` [1]_ solve :math:`\operatorname{cov}(P) \, v = \lambda \bar C v` with the
       largest :math:`\lambda`, where :math:`\bar C` is the mean covariance of all windows.
    4. A window :math:`X` is stacked under the filtered means of all active labels [2]_. The ridge is needed
       because a short window of a slow signal does not have full rank:

       .. math:: C = \operatorname{cov} \begin{bmatrix} V P \\ V X \end{bmatrix} + 0.001 I

    5. Logistic regression classifies the `TangentSpace` vector of :math:`C`.

    References
    ----------
    .. [1] B. Rivet, A. Souloumiac, V. Attina and G. Gibert. xDAWN algorithm to enhance evoked potentials:
       application to brain-computer interface. IEEE Transactions on Biomedical Engineering 56(8), 2035-2043,
       2009.
    .. [2] A. Barachant. MEG decoding using Riemannian geometry and unsupervised classification. Technical
       report on the DecMeg 2014 challenge.
    """

    _schema = XdawnSettings

    filters_: Array
    prototypes_: Array
    classifier_: TangentClassifier

    def steps(self) -> list[Step]:
        return [Pick(), BandPass(self.settings.band or self.task.band)]

    def learn(self, epochs: LabelledEpochs) -> None:
        epochs = with_more_idle(self.task, epochs)
        windows = self.extract(epochs)
        noise = covariances(windows).mean(axis=0)
        positions = np.array([(epochs.trials[:i] == trial).sum() for i, trial in enumerate(epochs.trials)])
        kept = (epochs.labels == 0) | (self.task.kind == "state")
        filters, prototypes = [], []
        for index, label in enumerate(self.task.active, 1):
            mask = epochs.labels == index
            best, evoked = _strongest_evoked(windows[mask], positions[mask], noise)
            kept |= mask & (np.abs(positions - best) <= 1)
            filters.append(generalized_eigh(covariances(evoked), noise)[1][::-1][: self.settings.filters])
            prototypes.append(filters[-1] @ evoked)
            self.patterns_[f"Potential in {label}"] = scalp_map(self.layout.channels, noise @ filters[-1][0])
        self.filters_, self.prototypes_ = np.concatenate(filters), np.concatenate(prototypes)

        matrices = self._covariances(windows[kept])
        space = TangentSpace(matrices)
        self.classifier_ = TangentClassifier(space, logistic(space(matrices), epochs.labels[kept]))

    def probabilities(self, windows: Array) -> Array:
        return self.classifier_(self._covariances(windows))

    def _covariances(self, windows: Array) -> Array:
        prototypes = np.broadcast_to(self.prototypes_, (len(windows), *self.prototypes_.shape))
        matrices = covariances(np.concatenate([prototypes, self.filters_ @ windows], axis=1))
        return matrices + _SHRINKAGE * np.eye(matrices.shape[1])


def _strongest_evoked(windows: Array, positions: np.ndarray, noise: Array) -> tuple[int, Array]:
    """The position within a trial whose mean window has the best signal-to-noise ratio, and that mean."""
    counts = np.bincount(positions)
    means = [windows[positions == each].mean(axis=0) for each in np.flatnonzero(2 * counts > counts[0])]
    best = int(np.argmax([generalized_eigh(covariances(mean), noise)[0][-1] for mean in means]))
    return best, means[best]
