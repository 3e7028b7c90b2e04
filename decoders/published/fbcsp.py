"""Filter-bank common spatial patterns (Ferrero et al. 2021)."""

import numpy as np
from pydantic import Field

from gaitloop.core.recording import Array
from gaitloop.decoders.base import WindowDecoder, scalp_map
from gaitloop.decoders.classifiers.linear import LinearClassifier, lda
from gaitloop.decoders.covariances import band_covariances, generalized_eigh
from gaitloop.decoders.epochs import LabelledEpochs
from gaitloop.decoders.preprocessing.cleaning import CheckedBand, DecoderSettings
from gaitloop.decoders.preprocessing.steps import Band, BandPass, Pick, Step

BANDS = ((5, 10), (10, 15), (15, 20), (20, 25))
"""Hz."""


class FbcspSettings(DecoderSettings, tag="FbcspSettings"):
    bands: tuple[CheckedBand, ...] = Field(BANDS, min_length=1, max_length=32)
    """Hz."""
    pairs: int = Field(4, ge=1)
    """Pairs of spatial filters in each band: those with the smallest and the largest eigenvalues."""


class FbcspDecoder(WindowDecoder, tag="fbcsp"):
    r"""Filter-bank common spatial patterns (CSP) and LDA, for gait imagery.

    Notes
    -----
    The steps and the defaults are those of [1]_.

    1. A 50 Hz notch, a 0.5 Hz high-pass, and four bands from 5 to 25 Hz.
    2. In each band, a window of shape (n_channels, n_times) has the covariance :math:`C`. The mean of
       :math:`C / \operatorname{tr} C` over the windows of label :math:`k` is :math:`\bar C_k`.
    3. The CSP filters [2]_ solve :math:`\bar C_1 w = \lambda (\bar C_0 + \bar C_1) w`. Those with the four
       smallest and the four largest :math:`\lambda` are kept.
    4. The features of a band are the normalised log variances

       .. math:: f_p = \log \frac{w_p^\top C w_p}{\sum_q w_q^\top C w_q}

    5. LDA classifies the features of all bands.

    The paper has two labels. With more, each label has its own filters against the sum of all.

    References
    ----------
    .. [1] L. Ferrero, M. Ortiz, V. Quiles, E. Iáñez and J. M. Azorín. Improving motor imagery of gait on a
       brain-computer interface by means of virtual reality: a case of study. IEEE Access, 2021.
       doi:10.1109/ACCESS.2021.3068929
    .. [2] H. Ramoser, J. Müller-Gerking and G. Pfurtscheller. Optimal spatial filtering of single trial EEG
       during imagined hand movement. IEEE Transactions on Rehabilitation Engineering 8(4), 441-446, 2000.
    """

    _schema = FbcspSettings
    _cleaning = ("notch:50", "highpass:0.5")

    filters_: list[Array]
    """For each band, shape (n_filters, n_channels)."""
    classifier_: LinearClassifier

    def steps(self) -> list[Step]:
        return [Pick(), BandPass(*self.settings.bands)]

    def learn(self, epochs: LabelledEpochs) -> None:
        matrices = self.extract(epochs, self._covariances)
        normalised = matrices / np.maximum(np.trace(matrices, axis1=2, axis2=3), 1e-100)[..., None, None]
        means = np.array([normalised[epochs.labels == k].mean(axis=0) for k in range(len(self.task.labels))])
        self.filters_ = [self._fit_csp(band, means[:, i]) for i, band in enumerate(self.settings.bands)]
        self.classifier_ = lda(self._log_variances(matrices), epochs.labels)

    def probabilities(self, windows: Array) -> Array:
        return self.classifier_(self._log_variances(self._covariances(windows)))

    def _covariances(self, windows: Array) -> Array:
        return band_covariances(windows, len(self.settings.bands))

    def _fit_csp(self, band: Band, means: Array) -> Array:
        """The filters of one band, from each label's mean covariance. It also records their patterns."""
        total, is_binary, filters = means.sum(axis=0), len(means) == 2, []
        for label in range(1 if is_binary else 0, len(means)):
            filters.append(csp_filters(means[label], total, self.settings.pairs))
            suffix = "" if is_binary else f" in {self.task.labels[label]}"
            for word, index in (("less", 0), ("more", -1)):
                pattern = scalp_map(self.layout.channels[: len(total)], total @ filters[-1][index])
                self.patterns_[f"{band[0]:g}-{band[1]:g} Hz, {word}{suffix}"] = pattern
        return np.concatenate(filters)

    def _log_variances(self, matrices: Array) -> Array:
        features = []
        for band, filters in enumerate(self.filters_):
            variances = np.maximum((filters @ matrices[:, band] * filters).sum(axis=-1), 1e-100)
            # A single filter's share would always be 1.
            total = variances.sum(axis=1, keepdims=True) if len(filters) > 1 else 1.0
            features.append(np.log(variances / total))
        return np.concatenate(features, axis=1)


def csp_filters(covariance: Array, total: Array, pairs: int) -> Array:
    """The filters, as rows, in which `covariance` has the smallest and the largest share of `total`."""
    filters = generalized_eigh(covariance, total)[1]
    return filters if len(filters) <= 2 * pairs else np.r_[filters[:pairs], filters[-pairs:]]
