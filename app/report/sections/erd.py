"""How the rhythms' power changes with a task: event-related desynchronisation (ERD)."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from gaitloop.core.recording import Array
from gaitloop.report.colours import DIVERGING
from gaitloop.report.epochs import FEWEST_EPOCHS, FREQUENCIES, SPECTRUM_WINDOW, Epochs, known_mean
from gaitloop.report.figures import legend_above, shortened
from gaitloop.report.formatting import counted
from gaitloop.report.page import Section
from gaitloop.report.plots.event_locked import mark_onset
from gaitloop.report.plots.topomap import placed, scalp_map
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.scoring.scores import scored_spans_of

BANDS = {"mu": (8, 13), "beta": (14, 30)}

_LONGEST_EXAMPLE = 4.0
_HOP = 0.1
_SMOOTHING_HZ = 1.2
_MAP_LIMIT = 70.0


def add_rhythms(section: Section, record: TaskRecord, epochs: Epochs, briefly: bool) -> None:
    task = record.task
    idle, active = (mean_log_power(record, epochs, labels) for labels in ([task.idle], task.active))
    if (row := epochs.central(np.isfinite(active - idle)[:, 0])) is None:
        return
    _add_time_frequency(section, record, epochs, row, idle[row], briefly)
    if briefly:
        return
    caption = f"At {epochs.channels[row]}, in the stretches that are scored, as a geometric mean."
    with section.chart("Spectrum", caption) as axes:
        for name, label, power in (
            (task.idle, task.idle, idle),
            (record.active_name, task.active[0], active),
        ):
            axes.plot(
                FREQUENCIES,
                power[row] * 10 / np.log(10),
                color=record.colour(label),
                label=shortened(name, 16),
            )
        axes.set(xlabel="Hz", ylabel="dB over 1 µV²/Hz")
        legend_above(axes)
    _add_maps(section, record, epochs, active - idle)


def mean_log_power(record: TaskRecord, epochs: Epochs, labels: Sequence[str]) -> Array:
    """(channels, FREQUENCIES) in the middle of the scored examples of these labels; NaN if too few."""
    task = record.task
    stretches = [
        (e.first - task.window, e.last)
        for e in scored_spans_of(task, list(record.events))
        if e.label in labels
    ]
    starts, ends = (
        np.array([span for span in stretches if span[1] - span[0] >= SPECTRUM_WINDOW]).reshape(-1, 2).T
    )
    length = float(np.quantile(ends - starts, 0.25, method="lower")) if len(starts) else SPECTRUM_WINDOW
    half = min(length, _LONGEST_EXAMPLE) / 2
    _, trials = epochs.cut(((starts + ends) / 2)[ends - starts >= 2 * half - 1e-6], (-half, half))
    if len(trials) < FEWEST_EPOCHS:
        return np.full((len(epochs.channels), len(FREQUENCIES)), np.nan)
    return known_mean(epochs.log_power(trials, SPECTRUM_WINDOW / 2)[1].mean(axis=2))


def percent_change(log_ratio: Array) -> Array:
    return 100 * np.expm1(log_ratio)


def _add_time_frequency(
    section: Section, record: TaskRecord, epochs: Epochs, row: int, idle: Array, briefly: bool
) -> None:
    first, last = record.around_events()
    times, trials = epochs.cut(record.onsets(), (first - SPECTRUM_WINDOW / 2, last + SPECTRUM_WINDOW / 2))
    trials = trials[np.isfinite(trials[:, row, 0]), row]
    if len(trials) < FEWEST_EPOCHS:
        return
    middles, power = epochs.log_power(trials, _HOP)
    smoothing = ((last - first) / 30 / _HOP, _SMOOTHING_HZ)
    change = percent_change(gaussian_filter(power.mean(axis=0) - idle, smoothing, mode="nearest"))
    caption = (
        f"Power at {epochs.channels[row]} around {counted(len(trials), 'event')}, against "
        f"{record.task.idle}, smoothed. Blue is desynchronisation. It is not masked for significance."
    )
    with section.chart(f"ERD map: {record.task.name}" if briefly else "ERD map", caption) as axes:
        extent = (times[middles[0]], times[middles[-1]], FREQUENCIES[0] - 0.5, FREQUENCIES[-1] + 0.5)
        scale = {"cmap": DIVERGING, "vmin": -_MAP_LIMIT, "vmax": _MAP_LIMIT}
        image = axes.imshow(
            change.T, origin="lower", aspect="auto", extent=extent, interpolation="bilinear", **scale
        )
        axes.figure.colorbar(image, ax=axes, format="{x:.0f} %", ticks=(-50, 0, 50), pad=0.02).outline.set_lw(
            0
        )
        mark_onset(axes, record)
        axes.set_ylabel("Hz")


def _add_maps(section: Section, record: TaskRecord, epochs: Epochs, log_ratio: Array) -> None:
    maps = {}
    for name, (low, high) in BANDS.items():
        change = percent_change(log_ratio[:, (low <= FREQUENCIES) & (high >= FREQUENCIES)].mean(axis=1))
        if weights := placed(dict(zip(epochs.channels, change, strict=True))):
            maps[f"{name}, {low} to {high} Hz"] = weights
    if maps:
        # A floor keeps noise pale, and a ceiling keeps one artifact from bleaching the rest.
        limit = float(np.clip(max(abs(value) for each in maps.values() for value in each.values()), 30, 100))
        section.gallery(
            "ERD on the scalp",
            f"The change in power from {record.task.idle} to {record.active_name}. The legs' motor area lies "
            "at the centre. Changes at the rim are more likely from muscles or eyes.",
            [(name, scalp_map(weights, limit)) for name, weights in maps.items()],
            (f"-{limit:.0f} %", f"+{limit:.0f} %"),
            wide=False,
        )
