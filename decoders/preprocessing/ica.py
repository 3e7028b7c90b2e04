"""Independent components, fitted on calibration data and then applied as one fixed matrix."""

import warnings

import numpy as np
from scipy.signal import butter, sosfilt, welch
from scipy.stats import kurtosis

from gaitloop.core.channels import site_of
from gaitloop.core.recording import Array
from gaitloop.decoders.covariances import principal_axes
from gaitloop.decoders.preprocessing.h_infinity import eog_derivations
from gaitloop.decoders.preprocessing.steps import SignalLayout, Signals, SpatialFilter

_MAX_SAMPLES = 30_000
_MAX_COMPONENTS = 40
_SEGMENT_SECONDS = 4
_MAX_SECONDS = 300
_EYE_CORRELATION = 0.5
_BLINK_KURTOSIS = 5.0


class Ica(SpatialFilter, tag="Ica"):
    r"""Removes eye and muscle components, but never more than half of all components.

    Notes
    -----
    FastICA [1]_ is fitted to at most 40 principal components of at most 300 s, high-passed at 1 Hz. With the
    unmixing matrix :math:`U`, the mixing matrix :math:`A` and the artifact components :math:`b`, the EEG
    becomes

    .. math:: y = (I - A_{:, b} U_{b, :}) \, x

    The criteria for an artifact are gaitloop's own:

    - Eye: it correlates with an EOG derivation by more than 0.5 in size. Without EOG, its excess kurtosis is
      above 5 and its pattern is largest at a frontal electrode.
    - Muscle: its spectrum rises between 7 and 45 Hz, by a straight-line fit on log-log axes.

    References
    ----------
    .. [1] A. Hyvärinen and E. Oja. Independent component analysis: algorithms and applications. Neural
       Networks 13(4-5), 411-430, 2000.
    """

    removed_: dict[str, int]

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed

    def fit(self, layout: SignalLayout, signals: Signals) -> SignalLayout:
        picks = layout.of_type("eeg")
        segments = _segments(signals, layout.rate)
        unmixing, mixing = _decompose(np.hstack(list(segments[:, picks])), self._seed)
        sources = unmixing @ segments[:, picks]
        eye = _eye_scores(layout, np.hstack(list(segments)), np.hstack(list(sources)), mixing) > 1
        muscle = _spectral_slopes(sources, layout.rate) > 0
        bad = np.r_[np.flatnonzero(eye), np.flatnonzero(muscle & ~eye)][: len(unmixing) // 2]
        self.removed_ = {"eye": int(eye[bad].sum()), "muscle": int((~eye[bad]).sum())}
        self.matrix_ = np.eye(len(layout.channels))
        self.matrix_[np.ix_(picks, picks)] -= mixing[:, bad] @ unmixing[bad]
        return layout

    def summary(self) -> dict[str, int]:
        return {f"{kind}_components_removed": count for kind, count in self.removed_.items()}


class IcaSources(SpatialFilter, tag="IcaSources"):
    """Replaces the channels by their independent components :math:`U x`, largest first. See `Ica`."""

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed

    def fit(self, layout: SignalLayout, signals: Signals) -> SignalLayout:
        self.matrix_ = _decompose(np.hstack(list(_segments(signals, layout.rate))), self._seed)[0]
        return super().fit(layout, signals)


def _segments(signals: Signals, rate: float) -> Array:
    """Shape (n_segments, n_channels, n_times), from all parts of the recordings, high-passed at 1 Hz."""
    sos = butter(2, 1.0, "high", fs=rate, output="sos")
    recordings = list(signals())
    size = min(round(_SEGMENT_SECONDS * rate), max(recording.samples for recording in recordings))
    parts = [r.eeg[:, i : i + size] for r in recordings for i in range(0, r.samples - size + 1, size)]
    chosen = np.array(parts[:: -(-len(parts) * _SEGMENT_SECONDS // _MAX_SECONDS)])
    return sosfilt(sos, chosen - chosen[..., :1])


def _decompose(eeg: Array, seed: int) -> tuple[Array, Array]:
    """The unmixing matrix, shape (n_components, n_channels), and the mixing matrix."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    eeg = eeg[:, :: -(-eeg.shape[1] // _MAX_SAMPLES)]
    axes = principal_axes(np.atleast_2d(np.cov(eeg)))[:_MAX_COMPONENTS]
    with warnings.catch_warnings():
        # Components that are nearly Gaussian never converge, and they are not the ones to remove.
        warnings.simplefilter("ignore", ConvergenceWarning)
        fitted = FastICA(max_iter=60, tol=1e-3, random_state=seed % 2**32).fit((axes @ eeg).T)
    order = np.argsort(-np.linalg.norm(fitted.mixing_, axis=0))
    return fitted.components_[order] @ axes, axes.T @ fitted.mixing_[:, order]


def _eye_scores(layout: SignalLayout, signal: Array, sources: Array, mixing: Array) -> Array:
    """Above 1 for an eye component."""
    eog = eog_derivations(layout) @ signal
    eog = eog[eog.std(axis=1) > 0]
    if len(eog):
        correlations = np.corrcoef(sources, eog)[: len(sources), len(sources) :]
        return np.abs(correlations).max(axis=1) / _EYE_CORRELATION
    names = [site_of(layout.channels[pick]) for pick in layout.of_type("eeg")]
    frontal = np.array([name.startswith(("Fp", "AF")) or name[:-1] == "F" for name in names])
    return frontal[np.abs(mixing).argmax(axis=0)] * kurtosis(sources, axis=1) / _BLINK_KURTOSIS


def _spectral_slopes(sources: Array, rate: float) -> Array:
    """The slope of each component's spectrum from 7 to 45 Hz, on log-log axes."""
    frequencies, power = welch(sources, rate, nperseg=min(round(rate), sources.shape[-1]))
    band = (frequencies >= 7) & (frequencies <= 45)
    if band.sum() < 2:
        return np.full(sources.shape[1], -np.inf)
    return np.polyfit(np.log(frequencies[band]), np.log(power.mean(axis=0)[:, band].T), 1)[0]
