"""Independent components, fitted on calibration data and then applied as one fixed matrix."""

import warnings

import numpy as np
from scipy.signal import butter, sosfilt, welch
from scipy.stats import kurtosis

from gaitloop.core.channels import canonical
from gaitloop.core.recording import Array
from gaitloop.decoders.covariances import principal_axes
from gaitloop.decoders.preprocessing.h_infinity import eog_derivations
from gaitloop.decoders.preprocessing.steps import Layout, Mix, Signals

_MOST_SAMPLES, _MOST_COMPONENTS = 30_000, 40
_STRETCH_SECONDS, _MOST_SECONDS = 4, 300
_EYE_CORRELATION, _BLINK_KURTOSIS, _MUSCLE_SLOPE = 0.5, 5.0, 0.0


class Ica(Mix, tag="Ica"):
    """Takes out eye and muscle components, but never more than half of all.

    An eye component follows the EOG or, without EOG, is spiky and largest at the forehead. A muscle
    component's spectrum does not fall between 7 and 45 Hz.
    """

    removed: dict[str, int]

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        rows = layout.rows("eeg")
        stretches = _stretches(signals, layout.rate)
        unmixing, mixing = _decompose(np.hstack(list(stretches[:, rows])), self._seed)
        sources = unmixing @ stretches[:, rows]
        eye = _eye_scores(layout, np.hstack(list(stretches)), np.hstack(list(sources)), mixing) > 1
        muscle = _slopes(sources, layout.rate) > _MUSCLE_SLOPE
        bad = np.r_[np.flatnonzero(eye), np.flatnonzero(muscle & ~eye)][: len(unmixing) // 2]
        self.removed = {"eye": int(eye[bad].sum()), "muscle": int((~eye[bad]).sum())}
        self.matrix = np.eye(len(layout.channels))
        self.matrix[np.ix_(rows, rows)] -= mixing[:, bad] @ unmixing[bad]
        return layout

    def summary(self) -> dict[str, int]:
        return {f"{kind}_components_removed": count for kind, count in self.removed.items()}


class Components(Mix, tag="Components"):
    """Gives all independent components in place of the channels, largest first."""

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        self.matrix = _decompose(np.hstack(list(_stretches(signals, layout.rate))), self._seed)[0]
        return super().fit(layout, signals)


def _stretches(signals: Signals, rate: float) -> Array:
    """(stretches, channels, samples) from all over the recordings, high-passed at 1 Hz as ICA needs."""
    sections = butter(2, 1.0, "high", fs=rate, output="sos")
    recordings = list(signals())
    size = min(round(_STRETCH_SECONDS * rate), max(recording.samples for recording in recordings))
    parts = [r.eeg[:, i : i + size] for r in recordings for i in range(0, r.samples - size + 1, size)]
    chosen = np.array(parts[:: -(-len(parts) * _STRETCH_SECONDS // _MOST_SECONDS)])
    return sosfilt(sections, chosen - chosen[..., :1])


def _decompose(eeg: Array, seed: int) -> tuple[Array, Array]:
    """Unmixing (components, channels) and mixing (channels, components)."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    eeg = eeg[:, :: -(-eeg.shape[1] // _MOST_SAMPLES)]
    axes = principal_axes(np.atleast_2d(np.cov(eeg)))[:_MOST_COMPONENTS]
    with warnings.catch_warnings():
        # Components that are nearly Gaussian never settle, and they are not the ones that are taken out.
        warnings.simplefilter("ignore", ConvergenceWarning)
        fitted = FastICA(max_iter=60, tol=1e-3, random_state=seed % 2**32).fit((axes @ eeg).T)
    order = np.argsort(-np.linalg.norm(fitted.mixing_, axis=0))
    return fitted.components_[order] @ axes, axes.T @ fitted.mixing_[:, order]


def _eye_scores(layout: Layout, signal: Array, sources: Array, mixing: Array) -> Array:
    """Above 1 for an eye component."""
    eog = eog_derivations(layout) @ signal
    eog = eog[eog.std(axis=1) > 0]
    if len(eog):
        return (
            np.abs(np.corrcoef(sources, eog)[: len(sources), len(sources) :]).max(axis=1) / _EYE_CORRELATION
        )
    names = [canonical(layout.channels[row]) for row in layout.rows("eeg")]
    frontal = np.array([name.startswith(("Fp", "AF")) or name[:-1] == "F" for name in names])
    return frontal[np.abs(mixing).argmax(axis=0)] * kurtosis(sources, axis=1) / _BLINK_KURTOSIS


def _slopes(sources: Array, rate: float) -> Array:
    """Of each component's spectrum, log against log."""
    frequencies, power = welch(sources, rate, nperseg=min(round(rate), sources.shape[-1]))
    band = (frequencies >= 7) & (frequencies <= 45)
    if band.sum() < 2:
        return np.full(sources.shape[1], -np.inf)
    return np.polyfit(np.log(frequencies[band]), np.log(power.mean(axis=0)[:, band].T), 1)[0]
