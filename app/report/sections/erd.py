"""How the rhythms' power changes with a task: event-related desynchronisation (ERD)."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from gaitloop.core.recording import Array
from gaitloop.report.colours import DIVERGING
from gaitloop.report.enough import FEWEST_FOR_MEANS
from gaitloop.report.epochs import FREQUENCIES, SPECTRUM_WINDOW, EpochCutter, nan_mean, need_of_epochs
from gaitloop.report.figures import legend_above, shortened
from gaitloop.report.formatting import counted
from gaitloop.report.page import Section
from gaitloop.report.plots.event_locked import mark_onset
from gaitloop.report.plots.topomap import mappable, topomap
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.scoring.scores import scored_spans_of

BANDS = {"mu": (8, 13), "beta": (14, 30)}

_LONGEST_EPOCH = 4.0
_HOP = 0.1
_SMOOTHING_HZ = 1.2
_MAP_LIMIT = 70.0


def add_erd(section: Section, record: TaskRecord, cutter: EpochCutter, brief: bool) -> None:
    r"""Plot the time-frequency map of the ERD, the spectra, and topographic maps of mu and beta ERD.

    Notes
    -----
    ERD is the change in power :math:`A` from a reference :math:`R`, in percent, and is negative where power
    falls [1]_:

    .. math:: \mathrm{ERD} = 100 \, \frac{A - R}{R} = 100 \, (e^{\ln A - \ln R} - 1).

    gaitloop averages log power, so :math:`A` and :math:`R` are geometric means, which one artifact changes
    little. :math:`\ln R` is `mean_log_power` of the idle label, and not of a baseline before each event.

    - Time-frequency map, (windows, frequencies): :math:`\ln A` is the mean over events, every 0.1 s.
      :math:`\ln A - \ln R` is smoothed with a Gaussian whose SD is 1/30 of the plotted period and 1.2 Hz.
    - Topographic maps, (channels,): :math:`\ln A` is `mean_log_power` of the active labels, and
      :math:`\ln A - \ln R` is averaged over the frequencies of the band.
    - Spectra, (frequencies,): :math:`10 \log_{10} A` and :math:`10 \log_{10} R`, with power in µV²/Hz.

    References
    ----------
    .. [1] Pfurtscheller, G. and Lopes da Silva, F. H. (1999). Event-related EEG/MEG synchronization and
           desynchronization: basic principles. Clinical Neurophysiology 110, 1842-1857.
    """
    task = record.task
    title = f"ERD map: {task.name}" if brief else "ERD map"
    epochs = [scored_epochs(record, cutter, labels) for labels in ([task.idle], task.active)]
    fewest = min(int(np.isfinite(each[:, :, 0]).sum(axis=0).max(initial=0)) for each in epochs)
    titles = title if brief else f"{title}; Spectrum; ERD on the scalp"
    if not section.can_draw(titles, need_of_epochs(fewest, "of each label")):
        return
    idle, active = (mean_log_power(each, cutter) for each in epochs)
    if (row := cutter.central(np.isfinite(active - idle)[:, 0])) is None:
        return
    _add_time_frequency(section, record, cutter, row, idle[row], title)
    if brief:
        return
    caption = f"At {cutter.channels[row]}, in the scored periods, as a geometric mean."
    with section.chart("Spectrum", caption) as axes:
        for name, label, power in (task.idle, task.idle, idle), (record.active_name, task.active[0], active):
            decibels = power[row] * 10 / np.log(10)
            axes.plot(FREQUENCIES, decibels, color=record.colour(label), label=shortened(name, 16))
        axes.set(xlabel="Hz", ylabel="dB re 1 µV²/Hz")
        legend_above(axes)
    _add_maps(section, record, cutter, active - idle)


def scored_epochs(record: TaskRecord, cutter: EpochCutter, labels: Sequence[str]) -> Array:
    """One epoch from the middle of each scored period of these labels, of shape (epochs, channels, times).

    Its length is the lower quartile of the periods' lengths, up to 4 s, and shorter periods are left out.
    """
    task = record.task
    scored = [span for span in scored_spans_of(task, list(record.events)) if span.label in labels]
    periods = np.reshape([(span.first - task.window, span.last) for span in scored], (-1, 2))
    starts, ends = periods[periods[:, 1] - periods[:, 0] >= SPECTRUM_WINDOW].T
    length = float(np.quantile(ends - starts, 0.25, method="lower")) if len(starts) else SPECTRUM_WINDOW
    half = min(length, _LONGEST_EPOCH) / 2
    return cutter.cut(((starts + ends) / 2)[ends - starts >= 2 * half - 1e-6], (-half, half))[1]


def mean_log_power(epochs: Array, cutter: EpochCutter) -> Array:
    """The mean of ln(µV²/Hz), of shape (channels, frequencies).

    `EpochCutter.log_power` is averaged over half-overlapping windows, and then over epochs. A channel that
    is good in too few epochs is NaN.
    """
    power = cutter.log_power(epochs, SPECTRUM_WINDOW / 2)[1].mean(axis=2)
    return np.where(np.isfinite(power).sum(axis=0) >= FEWEST_FOR_MEANS, nan_mean(power), np.nan)


def percent_change(log_ratio: Array) -> Array:
    return 100 * np.expm1(log_ratio)


def _add_time_frequency(
    section: Section, record: TaskRecord, cutter: EpochCutter, row: int, idle: Array, title: str
) -> None:
    first, last = record.around_events()
    times, trials = cutter.cut(record.onsets(), (first - SPECTRUM_WINDOW / 2, last + SPECTRUM_WINDOW / 2))
    trials = trials[np.isfinite(trials[:, row, 0]), row]
    if not section.can_draw(title, need_of_epochs(len(trials))):
        return
    middles, power = cutter.log_power(trials, _HOP)
    smoothing = ((last - first) / 30 / _HOP, _SMOOTHING_HZ)
    change = percent_change(gaussian_filter(power.mean(axis=0) - idle, smoothing, mode="nearest"))
    caption = (
        f"Power at {cutter.channels[row]} around {counted(len(trials), 'event')}, against "
        f"{record.task.idle}, smoothed. Blue is desynchronisation. It is not masked for significance."
    )
    with section.chart(title, caption) as axes:
        extent = (times[middles[0]], times[middles[-1]], FREQUENCIES[0] - 0.5, FREQUENCIES[-1] + 0.5)
        scale = {"cmap": DIVERGING, "vmin": -_MAP_LIMIT, "vmax": _MAP_LIMIT}
        image = axes.imshow(
            change.T, origin="lower", aspect="auto", extent=extent, interpolation="bilinear", **scale
        )
        bar = axes.figure.colorbar(image, ax=axes, format="{x:.0f} %", ticks=(-50, 0, 50), pad=0.02)
        bar.outline.set_lw(0)
        mark_onset(axes, record)
        axes.set_ylabel("Hz")


def _add_maps(section: Section, record: TaskRecord, cutter: EpochCutter, log_ratio: Array) -> None:
    maps = {}
    for name, (low, high) in BANDS.items():
        change = percent_change(log_ratio[:, (low <= FREQUENCIES) & (high >= FREQUENCIES)].mean(axis=1))
        if weights := mappable(zip(cutter.channels, change, strict=True)):
            maps[f"{name}, {low} to {high} Hz"] = weights
    if maps:
        # The lower limit keeps noise pale, and the upper keeps one artifact from setting the scale.
        limit = float(np.clip(max(abs(value) for each in maps.values() for value in each.values()), 30, 100))
        section.gallery(
            "ERD on the scalp",
            f"The change in power from {record.task.idle} to {record.active_name}. The legs' motor area is "
            "at the centre. Changes at the edge are more likely from muscles or eyes.",
            [(name, topomap(weights, limit)) for name, weights in maps.items()],
            (f"-{limit:.0f} %", f"+{limit:.0f} %"),
            wide=False,
        )
