"""Measurements made with MNE alone, in the same way on real and synthetic recordings."""

from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat
from scipy.stats import kurtosis

from gaitloop.core.channels import MONTAGE, canonical
from gaitloop.core.recording import Array
from gaitloop.synth import MONTAGES

RESTING_RANGES = {
    "RMS at Cz, µV": (15.0, 42.0),
    "Spectral slope": (1.02, 1.73),
    "Correlation Cz-C1": (0.89, 1.0),
    "Correlation C5-C6": (0.25, 0.78),
    "Correlation Fz-Pz": (0.51, 0.75),
    "Variance in the first component": (0.47, 0.85),
    "Condition number": (1200.0, 80000.0),
    "Excess kurtosis": (0.47, 6.5),
    "SD of log 8-13 Hz power at C3": (0.37, 0.6),
}
"""The least and the most among eight people of the PhysioNet set, with their eyes open."""

PUBLISHED_PEP = {
    1.6: ((0.074, 2.35), (0.138, -3.77), (0.226, 2.25), (0.308, -0.94)),
    2.5: ((0.088, 2.25), (0.150, -5.16), (0.216, 3.76), (0.318, -1.3)),
}
"""Seconds and µV of P1, N1, P2 and N2 at each speed in km/h (Barros Neto 2023)."""


def physionet(data: Path, person: int, run: int) -> mne.io.BaseRaw:
    raw = mne.io.read_raw_edf(data / f"eegmmidb/S{person:03}/S{person:03}R{run:02}.edf", preload=True)
    raw.rename_channels(canonical).set_montage(MONTAGE)
    labels = {"T0": "rest", "T2": "imagery"}
    raw.annotations.rename({old: new for old, new in labels.items() if old in raw.annotations.description})
    return raw


def foot_lifts(data: Path) -> mne.io.BaseRaw:
    stored = loadmat(data / "mrcp_dorsiflexion/dorsiflexions.mat", squeeze_me=True)
    info = mne.create_info([name.strip() for name in stored["eegChannels"]], stored["fs"], "eeg")
    raw = mne.io.RawArray(-1e-6 * stored["eegData"].T, info).set_montage(MONTAGE)  # stored upside down
    return raw.set_annotations(mne.Annotations(stored["emgOnsets"] / stored["fs"], 0.0, "start"))


def spectrum(raw: mne.io.BaseRaw, picks: list[str], seconds: float = 2.0) -> tuple[Array, Array]:
    """Frequencies, and the median over channels of the power in µV²/Hz."""
    length = round(seconds * raw.info["sfreq"])
    power = raw.compute_psd(picks=picks, n_fft=length, n_overlap=length // 2, window="hann", fmax=70)
    return power.freqs, 1e12 * np.median(power.get_data(), axis=0)


def resting_statistics(raw: mne.io.BaseRaw) -> dict[str, float]:
    names, rate = list(MONTAGES["turn"][:27]), round(raw.info["sfreq"])
    raw = raw.copy().pick(names).filter(1, 40)
    eeg = raw.get_data(units="uV")
    frequencies, power = spectrum(raw, names)
    fitted = ((frequencies >= 2) & (frequencies <= 6)) | ((frequencies >= 30) & (frequencies <= 40))
    correlation, variances = np.corrcoef(eeg), np.linalg.eigvalsh(np.cov(eeg))
    alpha = raw.pick("C3").filter(8, 13).get_data()[0]
    seconds = alpha[: len(alpha) // rate * rate].reshape(-1, rate)
    values = (
        eeg[names.index("Cz")].std(),
        -np.polyfit(np.log(frequencies[fitted]), np.log(power[fitted]), 1)[0],
        *(correlation[names.index(a), names.index(b)] for a, b in (("Cz", "C1"), ("C5", "C6"), ("Fz", "Pz"))),
        variances[-1] / variances.sum(),
        variances[-1] / variances[0],
        np.median(kurtosis(eeg, axis=1)),
        np.log(seconds.var(axis=1)).std(),
    )
    return dict(zip(RESTING_RANGES, map(float, values), strict=True))


def epochs(
    raw: mne.io.BaseRaw, label: str, start: float, end: float, baseline: tuple | None = None
) -> mne.Epochs:
    events, _ = mne.events_from_annotations(raw, {label: 1})
    return mne.Epochs(raw, events, tmin=start, tmax=end, baseline=baseline, preload=True)


def mrcp(raw: mne.io.BaseRaw, label: str = "start") -> mne.Epochs:
    raw = raw.copy().filter(0.05, 3, method="iir", iir_params={"order": 2, "ftype": "butter"})
    return epochs(raw, label, -3.0, 3.0, (-3.0, -2.0))


def pep(raw: mne.io.BaseRaw) -> mne.Evoked:
    """After the thesis's 4-30 Hz filter and average reference."""
    raw = raw.copy().filter(4, 30).set_eeg_reference("average")
    return epochs(raw, "slip", -0.2, 0.6, (-0.2, 0.0)).average()


def power_change(raw: mne.io.BaseRaw, band: tuple[float, float]) -> mne.EvokedArray:
    """Imagery against rest, as a share of the power at rest, after a surface Laplacian."""
    raw = mne.preprocessing.compute_current_source_density(raw.copy().filter(*band))
    rest, imagery = (
        np.median(epochs(raw, label, 0.5, 4.0).get_data().var(axis=2), axis=0)
        for label in ("rest", "imagery")
    )
    return mne.EvokedArray((imagery / rest - 1)[:, None], raw.info)


def rim_spectrum(raw: mne.io.BaseRaw) -> tuple[Array, Array]:
    """The mean power in µV²/Hz at the cap's rim, after an average reference."""
    length = round(20 * raw.info["sfreq"])
    raw = raw.copy().set_eeg_reference("average").pick(["T7", "T8", "PO7", "PO8", "Oz"])
    power = raw.compute_psd(n_fft=length, n_overlap=length // 2, window="hann", fmin=0.5, fmax=8)
    return power.freqs, 1e12 * power.get_data().mean(axis=0)


def cadence(raw: mne.io.BaseRaw) -> float:
    """Steps a second."""
    return float(1 / np.median(np.diff(raw.annotations.onset[raw.annotations.description == "heel_strike"])))
