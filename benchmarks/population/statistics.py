"""What is measured on each real and each synthetic person, to fit the population. All are natural logs."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft
from scipy.signal import get_window

from benchmarks.population.people import CHANNELS, RATE
from gaitloop import Recording
from gaitloop.core.channels import positions
from gaitloop.core.recording import Array
from gaitloop.synth import MONTAGES

BANDS = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45))  # Hz
REGIONS = {
    "forehead": "Fp1 Fp2 AF7 AF8 AF3 AF4 AFz",
    "frontal": "F3 F1 Fz F2 F4 FC3 FC4",
    "vertex": "FC1 FCz FC2 C1 Cz C2 CPz",
    "hand": "C3 C4 CP3 CP4",
    "side": "FC5 FC6 C5 C6 CP5 CP6",
    "temporal": "F7 F8 FT7 FT8 T7 T8 TP7 TP8",
    "parietal": "CP1 CP2 P3 P1 Pz P2 P4",
    "occipital": "PO7 PO3 POz PO4 PO8 O1 Oz O2",
}
_RANKS = ((0, 1), (1, 3), (3, 6), (6, 12), (12, 24), (24, 42), (42, 60))
_NEIGHBOURS = 4


def spectra(eeg: Array) -> Array:
    """Fourier coefficients of 1 s windows every 0.5 s, of shape (channels, windows, Hz)."""
    windows = sliding_window_view(eeg, RATE, axis=-1)[:, :: RATE // 2]
    windows = (windows - windows.mean(axis=-1, keepdims=True)) * get_window("hann", RATE)
    return rfft(windows.astype(np.float32))[..., : BANDS[-1][1]]


def resting(recording: Recording) -> dict[str, float]:
    """Regional power in three references, its waxing and the eigenvalues, by band; and the covariance."""
    coefficients, values = spectra(recording.eeg), {}
    for reference, powers in _log_powers(coefficients).items():
        for band, power in zip(BANDS, powers, strict=True):
            # Against the band's overall level, which differs so much between people that it hides the rest.
            if reference == "ears":
                values[f"{band} level"] = power.mean()
            for region, rows in _rows().items():
                values[f"{band} {reference} {region}"] = power[rows].mean() - values[f"{band} level"]
            if reference == "ears":
                values |= {
                    f"{band} at {name}": power[CHANNELS.index(name)].mean() - values[f"{band} level"]
                    for name in MONTAGES["imagery"]
                }
            for region in ("forehead", "vertex", "temporal", "occipital"):
                values[f"{band} {reference} waxing {region}"] = np.log(
                    power[_rows()[region]].std(axis=1).mean()
                )
    for band in BANDS:
        flat = coefficients[..., slice(*band)].reshape(len(CHANNELS), -1).astype(complex)
        eigenvalues = np.log(np.linalg.eigvalsh((flat @ flat.conj().T).real / coefficients.shape[1])[::-1])
        for ranks in _RANKS:
            values[f"{band} eigenvalues {ranks}"] = (
                eigenvalues[slice(*ranks)].mean() - values[f"{band} level"]
            )
    overall = np.mean([values[f"{band} level"] for band in BANDS])
    for band in BANDS:
        values[f"{band} level"] -= overall
    return values | {"level": overall} | _log_covariance(coefficients)


def power_changes(runs: list[Recording]) -> dict[str, Array]:
    """For each reference, the log power in imagery minus that at rest, of shape (bands, channels)."""
    rest, imagery = (
        _log_powers(np.hstack([spectra(period[:, RATE // 2 :]) for period in _periods(runs, label)]))
        for label in ("rest", "imagery")
    )
    return {name: imagery[name].mean(axis=-1) - rest[name].mean(axis=-1) for name in rest}


def imagining(runs: list[Recording]) -> dict[str, float]:
    """The change of power in each band and region, how uneven it is, and the response to the cue."""
    values = {}
    for reference, changes in power_changes(runs).items():
        for band, change in zip(BANDS, changes, strict=True):
            values |= {f"{band} {reference} {name}": change[rows].mean() for name, rows in _rows().items()}
            values[f"{band} {reference} unevenness"] = change.std()
    # After the cue to imagine, because people blink after the cue to rest.
    average = np.mean(
        [period[_rows()["parietal"], :RATE] for period in _periods(runs, "imagery")], axis=(0, 1)
    )
    return values | {"cue": average[round(0.25 * RATE) : round(0.45 * RATE)].mean() - average[:12].mean()}


def _log_covariance(coefficients: Array) -> dict[str, float]:
    """The matrix logarithm of the covariance from 1 to 45 Hz, above its diagonal."""
    names = MONTAGES["imagery"]
    flat = (
        coefficients[[CHANNELS.index(name) for name in names], :, 1:].reshape(len(names), -1).astype(complex)
    )
    variances, axes = np.linalg.eigh((flat @ flat.conj().T).real)
    logarithm = axes * np.log(variances) @ axes.T
    return {
        f"{names[a]}-{names[b]}": logarithm[a, b]
        for a, b in zip(*np.triu_indices(len(names), 1), strict=True)
    }


def _periods(runs: list[Recording], label: str) -> list[Array]:
    periods = [
        run.eeg[:, round(event.onset * RATE) :][:, : 4 * RATE]
        for run in runs
        for event in run.events
        if event.label == label
    ]
    return [period for period in periods if period.shape[1] > 3 * RATE]


def _log_powers(coefficients: Array) -> dict[str, Array]:
    """For each reference, an array of shape (bands, channels, windows)."""
    referenced = {
        "ears": coefficients,
        "average": coefficients - coefficients.mean(axis=0),
        "Laplacian": np.tensordot(_laplacian(), coefficients, 1),
    }
    return {
        name: np.log([(np.abs(each[..., slice(*band)]) ** 2).sum(axis=-1) for band in BANDS], dtype=float)
        for name, each in referenced.items()
    }


@cache
def _rows() -> dict[str, list[int]]:
    return {region: [CHANNELS.index(name) for name in names.split()] for region, names in REGIONS.items()}


@cache
def _laplacian() -> Array:
    """Each electrode minus the mean of its nearest neighbours."""
    places, matrix = positions(CHANNELS), np.eye(len(CHANNELS), dtype=np.float32)
    nearest = np.linalg.norm(places[:, None] - places, axis=-1).argsort(axis=1)[:, 1 : 1 + _NEIGHBOURS]
    np.put_along_axis(matrix, nearest, -1 / _NEIGHBOURS, axis=1)
    return matrix
