"""The pictures and tables of docs/real-people.md: python -m benchmarks.figures.subject DATA_FOLDER"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.figures import subject_measures as measures, subject_sessions as sessions
from benchmarks.population import people, statistics
from gaitloop.core.channels import MONTAGE
from gaitloop.core.recording import Event
from gaitloop.core.signals import assemble
from gaitloop.synth import MONTAGES, Stimulus, SyntheticSubject

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
REAL, SYNTHETIC = "#222222", "#1f77b4"
PEOPLE = range(100, 120)
"""Seeds on which nothing was tuned."""
FEW = PEOPLE[:8]
QUIET = {"background.scale": 0.35, "contact.scale": 0.35, "blinks.scale": 0.35}
_DECIBELS = 10 / np.log(10)
"""For one unit of the natural log of a power."""


def rest(data: Path) -> Figure:
    real = [measures.physionet(data, person, 1) for person in people.RESTING]
    synthetic = [sessions.resting(seed) for seed in PEOPLE]
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    for panel, raw, colour, title in (
        (axes[0], real[1], REAL, "Real (PhysioNet S002)"),
        (axes[1], synthetic[0], SYNTHETIC, f"Synthetic (seed {PEOPLE[0]})"),
    ):
        names = ["Fz", "C3", "Cz", "C4", "Pz"]
        eeg = raw.copy().pick(names).filter(1, 40).get_data(names, units="uV", tmin=20, tmax=26)
        panel.plot(np.linspace(0, 6, eeg.shape[1]), eeg.T - 150 * np.arange(5), colour, lw=0.6)
        panel.set_yticks(-150 * np.arange(5), names)
        panel.set(title=title, xlabel="s; 150 µV between traces", ylim=(-720, 120))
    for raws, colour, width in ((synthetic, SYNTHETIC, 0.6), (real, REAL, 0.9)):
        for raw in raws:
            frequencies, power = measures.spectrum(raw, list(MONTAGES["turn"][:27]))
            axes[2].loglog(frequencies[2:], power[2:], colour, lw=width)
    axes[2].set(title="Spectra: 8 real, 20 synthetic", xlabel="Hz", ylabel="µV²/Hz")

    real_rows, rows = ([measures.resting_statistics(raw) for raw in raws] for raws in (real, synthetic))
    for name in measures.RESTING_RANGES:
        ours, theirs = ([row[name] for row in group] for group in (rows, real_rows))
        values = (*np.percentile(theirs, [50, 0, 100]), *np.percentile(ours, [50, 10, 90]))
        print("| {} | {} ({} to {}) | {} ({} to {}) |".format(name, *map(_short, values)))
    return figure


def imagery(data: Path) -> Figure:
    real = [statistics.power_changes(people.real_runs(data, person)) for person in people.IMAGINING]
    synthetic = [statistics.power_changes(people.synthetic_runs("population", seed)) for seed in PEOPLE]
    real, synthetic = (
        _DECIBELS * np.array([each["Laplacian"] for each in group]) for group in (real, synthetic)
    )
    info = mne.create_info(list(people.CHANNELS), people.RATE, "eeg").set_montage(MONTAGE)
    titles = [
        *(f"Real S{person:03}" for person in people.IMAGINING),
        *(f"Seed {seed}" for seed in PEOPLE[:5]),
    ]
    bands = [statistics.BANDS.index(band) for band in ((1, 4), (8, 13), (20, 30))]
    figure, axes = plt.subplots(len(bands), len(titles), figsize=(12, 4), layout="constrained")
    for column, title, changes in zip(axes.T, titles, [*real, *synthetic[:5]], strict=True):
        column[0].set_title(title, color=REAL if title.startswith("Real") else SYNTHETIC)
        for panel, change in zip(column, changes[bands], strict=True):
            picture, _ = mne.viz.plot_topomap(
                change, info, axes=panel, vlim=(-3, 3), cmap="RdBu_r", contours=0, sensors=False, show=False
            )
    for panel, band in zip(axes[:, 0], bands, strict=True):
        panel.set_ylabel("{}-{} Hz".format(*statistics.BANDS[band]))
    figure.colorbar(picture, ax=axes, shrink=0.7, label="Imagery against rest, dB")

    for band, name in enumerate(statistics.BANDS):
        deepest = [group[:, band].min(axis=1) for group in (real, synthetic)]
        cells = (f"{np.median(each):.1f} ({each.min():.1f} to {each.max():.1f})" for each in deepest)
        print("| {}-{} Hz | {} | {} |".format(*name, *cells))
    return figure


def print_turn_erd() -> None:
    """As for imagery: the 1.4 s before each of 80 turns against earlier rest, with no gait artifact."""
    changes = []
    for seed in FEW:
        subject, events = SyntheticSubject("population", people.CHANNELS, people.RATE, seed), []
        for index in range(80):
            onset = 7.0 * index + 6
            subject.notice(Stimulus(onset - 3, ("left", "right")[index % 2], onset))
            # `power_changes` knows these two labels, and skips the first 0.5 s of each period.
            events += [Event(onset - 4.4, 1.9, "rest"), Event(onset - 1.9, 1.9, "imagery")]
        whole = assemble(subject.info, [subject.read(onset + 1)], events)
        changes.append(_DECIBELS * statistics.power_changes([whole])["Laplacian"].min(axis=1))
    for name, each in zip(statistics.BANDS, np.transpose(changes), strict=True):
        cell = f"{np.median(each):.1f} ({each.min():.1f} to {each.max():.1f})"
        print("| {}-{} Hz before a turn | {} |".format(*name, cell))


def movement(data: Path) -> Figure:
    figure, panel = plt.subplots(figsize=(5.5, 3.2), layout="constrained")
    _mrcp(panel, data)
    return figure


def gait(data: Path) -> Figure:
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.3), layout="constrained")
    for (speed, published), colour in zip(measures.PUBLISHED_PEP.items(), ("C9", "C0"), strict=True):
        group = [measures.pep(sessions.walking(seed, speed, 305, 10)).pick("Cz") for seed in FEW]
        average = mne.grand_average(group)
        axes[0].plot(average.times, 1e6 * average.data[0], colour, label=f"synthetic, {speed} km/h")
        axes[0].plot(*np.transpose(published), "o", color=colour, mec=REAL, label="published")
        peaks = [
            each.get_peak(tmin=0.05, tmax=0.3, mode="neg", return_amplitude=True)
            for each in (average, *group)
        ]
        print(
            f"N1 at {speed} km/h, all and each:",
            *(f"{1e3 * t:.0f} ms {1e6 * v:.1f} µV;" for _, t, v in peaks),
        )
    axes[0].set(title="Perturbation potential at Cz", xlabel="s from the slip", ylabel="µV")
    axes[0].legend(fontsize=7)

    for speed, colour in ((3.9, "C1"), (2.5, "C0"), (0.0, "C7")):
        raw = sessions.walking(FEW[0], speed, 200)
        label = f"{speed} km/h, {measures.cadence(raw):.2f} steps/s" if speed else "standing"
        axes[1].semilogy(*measures.rim_spectrum(raw), colour, lw=1, label=label)
    axes[1].set(title="Gait artifact at the rim (synthetic only)", xlabel="Hz", ylabel="µV²/Hz")
    axes[1].legend(fontsize=7)

    packets = np.loadtxt(data / "imu_uturn_voisard/1-1_lb.txt", skiprows=2)
    times, synthetic = np.arange(400) / 100, sessions.wearing(FEW[0], 3.9, 12)["lower_back"].acceleration
    real = np.interp(times + 8, packets[:, 0] / 100, np.linalg.norm(packets[:, 1:4], axis=1))
    axes[2].plot(times, real, REAL, lw=1, label="real, own pace")
    axes[2].plot(
        times, np.linalg.norm(synthetic[:, -400:], axis=0), SYNTHETIC, lw=1, label="kinematic body, 3.9 km/h"
    )
    axes[2].set(title="Accelerometer at the lower back", xlabel="s", ylabel="m/s²", ylim=(5, 21))
    axes[2].legend(fontsize=7)
    return figure


def _mrcp(panel: Axes, data: Path) -> None:
    real = measures.mrcp(measures.foot_lifts(data)).pick("Cz")
    trials = real.get_data(units="uV")[:, 0]
    print(f"Real MRCP {trials.mean(axis=0).min():.1f} µV; SD of trials {trials.std(axis=0).mean():.0f} µV")
    for changes in (QUIET, None):
        group = np.array(
            [measures.mrcp(sessions.moving(seed, changes)).get_data("Cz", units="uV")[:, 0] for seed in FEW]
        )
        averages, grand = group.mean(axis=1), group.mean(axis=(0, 1))
        *each, together = np.corrcoef(trials.mean(axis=0), [*averages, grand])[0, 1:]
        print(
            f"MRCP {changes}: {grand.min():.1f} µV at {real.times[grand.argmin()]:.2f} s; "
            f"r = {together:.2f}, one person {np.median(each):.2f}; "
            f"SD of trials {np.median(group.std(axis=1).mean(axis=1)):.0f} µV"
        )
    panel.plot(real.times, averages.T, SYNTHETIC, lw=0.5, alpha=0.3)
    panel.plot(real.times, grand, SYNTHETIC, lw=2, label="synthetic, 8 people")
    panel.plot(real.times, trials.mean(axis=0), REAL, lw=2, label="real, 1 person")
    panel.set(title="MRCP at Cz, 50 trials each", xlabel="s from the onset", ylabel="µV")
    panel.legend(fontsize=7)


def _short(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}" if value >= 10 else f"{value:.2f}"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    mne.set_log_level("error")
    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
    for draw in (rest, imagery, movement, gait):
        path = IMAGES / f"subject-{draw.__name__}.png"
        draw(Path(sys.argv[1])).savefig(path, dpi=90)
        Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)
    print_turn_erd()
