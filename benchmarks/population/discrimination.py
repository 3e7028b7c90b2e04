"""How well a classifier tells real from synthetic resting EEG, on people whom it has not seen."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, sosfiltfilt, welch
from scipy.stats import kurtosis
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.population.statistics import BANDS
from gaitloop import Recording
from gaitloop.core.recording import Array
from gaitloop.synth import MONTAGES

_WINDOW = 2.0  # s
CLASSIFIERS = {
    "Band powers, logistic regression": ("powers", "linear"),
    "Log covariance, logistic regression": ("covariance", "linear"),
    "Band powers, correlations and kurtosis, random trees": ("all", "trees"),
}


def window_features(recording: Recording) -> dict[str, Array]:
    """Of 2 s windows of the imagery study's 31 channels, from 1 to 45 Hz, which leaves out the mains."""
    rate, length = recording.rate, round(_WINDOW * recording.rate)
    band = butter(4, (BANDS[0][0], BANDS[-1][1]), "bandpass", fs=rate, output="sos")
    eeg = sosfiltfilt(band, recording.pick(MONTAGES["imagery"]).eeg)
    windows = sliding_window_view(eeg, length, axis=1)[:, length // 2 :: length].swapaxes(0, 1)
    frequencies, density = welch(windows, rate, nperseg=round(rate))
    powers = np.log(
        np.hstack([density[..., (frequencies >= a) & (frequencies < b)].mean(-1) for a, b in BANDS])
    )
    covariances = windows @ windows.swapaxes(1, 2) / length
    variances, axes = np.linalg.eigh(covariances)
    logarithms = axes * np.log(variances)[:, None] @ axes.swapaxes(1, 2)
    sizes = windows.std(axis=-1)
    correlations = covariances / sizes[:, None] / sizes[..., None]
    return {
        "powers": powers,
        "covariance": logarithms[:, *np.triu_indices(len(eeg))],
        "all": np.hstack(
            [powers, correlations[:, *np.triu_indices(len(eeg), 1)], kurtosis(windows, axis=-1)]
        ),
    }


def auc(real: Sequence[Recording], synthetic: Sequence[Sequence[Recording]]) -> dict[str, float]:
    """For each of `CLASSIFIERS`, the mean over folds of the area under the ROC curve of windows.

    Fold k tests on `real[k]` and the people of `synthetic[k]`, and is fitted on everybody else.
    """
    folds = [
        [window_features(recording) for recording in (person, *others)]
        for person, others in zip(real, synthetic, strict=True)
    ]
    is_real = [np.concatenate([[k == 0] * len(each["all"]) for k, each in enumerate(fold)]) for fold in folds]
    fold_of, labels = np.repeat(range(len(folds)), [len(each) for each in is_real]), np.concatenate(is_real)
    areas = {}
    for name, (kind, classifier) in CLASSIFIERS.items():
        features = np.vstack([person[kind] for fold in folds for person in fold])
        tests = [fold_of == fold for fold in range(len(folds))]
        areas[name] = float(np.mean([_area(classifier, features, labels, test) for test in tests]))
    return areas


def _area(kind: str, features: Array, labels: np.ndarray, test: np.ndarray) -> float:
    if kind == "trees":
        model = ExtraTreesClassifier(100, min_samples_leaf=3, class_weight="balanced", random_state=0)
    else:
        model = make_pipeline(
            StandardScaler(), LogisticRegression(C=0.1, class_weight="balanced", max_iter=1000)
        )
    model.fit(features[~test], labels[~test])
    return roc_auc_score(labels[test], model.predict_proba(features[test])[:, 1])
