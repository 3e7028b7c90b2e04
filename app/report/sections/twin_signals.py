"""The signals of person and twin, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import norm

from gaitloop.core.recording import Array
from gaitloop.report import figures
from gaitloop.report.colours import GREY, INK
from gaitloop.report.enough import FEWEST_FOR_MEANS, Need
from gaitloop.report.formatting import number
from gaitloop.report.page import Section
from gaitloop.report.plots.topomap import mappable, topomap
from gaitloop.report.sections.twin_scores import SIDE_COLOURS
from gaitloop.scenarios.twins.comparison.compare import TaskComparison
from gaitloop.scenarios.twins.comparison.regions import in_region, nearest, on_scalp
from gaitloop.scenarios.twins.comparison.sides import BANDS
from gaitloop.scenarios.twins.comparison.signals import (
    LAGS,
    LEVELS,
    POTENTIAL_BAND,
    TRACE_BAND,
    ResponseMeasures,
    SignalMeasures,
)

_TRACE_SITES = ("Fp1", "Fz", "C3", "Cz", "C4", "T8", "Pz", "Oz")
_MAPPED_BANDS = ("alpha", "beta", "high")
_BLINK_POINTS = 60


def add_responses(section: Section, comparison: TaskComparison) -> None:
    section.intro = (
        "Bands around a line are two standard errors over trials. The twin's are those of one session."
    )
    if comparison.task.active == ("start",):
        section.intro += " After the onset the twin walks, whatever the person did."
    for label in comparison.person.responses:
        both = {side: measures.responses[label] for side, measures, _ in _sides(comparison)}
        if len(comparison.person.responses) > 1:
            section.heading(label)
        need = Need(FEWEST_FOR_MEANS, min(each.trials for each in both.values()), "trial")
        if not section.can_draw(f"Power and potential around {label}", need):
            continue
        _add_power_courses(section, comparison, label, both)
        maps = {
            _band_name(band): [each.change[band] for each in both.values()]
            for band in _MAPPED_BANDS
            if band in both["person"].change
        }
        caption = "Against idle time. Blue is a loss of power (ERD)."
        _add_maps(section, comparison, f"Change of power with {label}", caption, maps, "dB")
        _add_potentials(section, comparison, label, both)


def add_ongoing(section: Section, comparison: TaskComparison) -> None:
    _add_traces(section, comparison)
    _add_spectra(section, comparison)
    person, twin = comparison.person.ongoing, comparison.twin.ongoing
    maps = {
        _band_name(band): [
            each.band_power[band] - np.median(person.band_power[band]) for each in (person, twin)
        ]
        for band in _MAPPED_BANDS
        if band in person.band_power
    }
    caption = "Against the person's median electrode in that band."
    _add_maps(section, comparison, "Power in idle time", caption, maps, "dB")

    caption = "The share of samples beyond a size, in all channels. The dashed line is Gaussian noise."
    with section.chart("Heavy tails", caption, height=2.6) as axes:
        for side, measures, colour in _sides(comparison):
            shares = measures.ongoing.beyond
            axes.plot(LEVELS[shares > 0], 100 * shares[shares > 0], color=colour, label=side)
        axes.plot(LEVELS, 200 * norm.sf(LEVELS), "--", color=GREY, linewidth=1)
        axes.set(yscale="log", ylim=(1e-3, 100), xlabel="robust standard deviations", ylabel="%")
        figures.legend_above(axes)
    caption = f"How long power at {_band_name('alpha')} stays high or low, in the median channel."
    with section.chart("Waxing and waning", caption, height=2.6) as axes:
        for side, measures, colour in _sides(comparison):
            axes.plot(LAGS, measures.ongoing.memory, color=colour, label=side)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set(xlabel="lag (s)", ylabel="autocorrelation")
        figures.legend_above(axes)
    _add_blinks(section, comparison)

    rows: list[list[Any]] = [["Excess kurtosis", round(person.kurtosis, 1), round(twin.kurtosis, 1)]]
    rows += [
        [f"SD of power at {_band_name(band)}", *(f"{each.waxing[band]:.1f} dB" for each in (person, twin))]
        for band in person.waxing
    ]
    rates = [f"{60 * each.blinks.rate:.1f}" if each.blinks else "none found" for each in (person, twin)]
    rows.append(["Blinks a minute", *rates])
    rows += [
        [
            f"Mains at {line} Hz",
            *(f"{each.mains[line]:.1f} µV RMS" if each.mains[line] else "none" for each in (person, twin)),
        ]
        for line in person.mains
    ]
    caption = "Of the median channel. Power is that of each second."
    section.table(("Measure", "Person", "Twin"), rows, caption)


def add_stride(section: Section, comparison: TaskComparison) -> None:
    person, twin = comparison.person.stride, comparison.twin.stride
    strides = min(comparison.person.strides, comparison.twin.strides)
    need = Need(FEWEST_FOR_MEANS, strides, "stride", "of both person and twin")
    if (
        not section.can_draw("Locked to the stride; Size of the artifact", need)
        or person is None
        or twin is None
    ):
        return
    # Where markers name no foot, the twin's left may be the person's right.
    twin = max(twin, np.roll(twin, twin.shape[1] // 2, axis=1), key=lambda each: np.sum(each * person))
    sizes, channels = [each.std(axis=1) for each in (person, twin)], comparison.channels
    shown = dict.fromkeys([*nearest(channels, "Cz"), channels[int(sizes[0].argmax())]])
    own, played = (number(np.median(each), "µV") for each in sizes)
    agreement = np.corrcoef(person.ravel(), twin.ravel())[0, 1]
    section.intro = (
        f"The mean over strides, {_hertz(TRACE_BAND)}. Over all channels, person and twin correlate at "
        f"{agreement:.2f}. In the median channel it has {own} RMS in the person, "
        f"and {played} in the twin. A mean of few strides also holds noise."
    )
    caption = "Near the vertex, and where it is largest in the person. The stride begins at a heel strike."
    with section.chart(
        "Locked to the stride", caption, wide=True, height=2.6, ncols=len(shown), squeeze=False
    ) as grid:
        for axes, name in zip(grid[0], shown, strict=True):
            for (side, colour), mean in zip(SIDE_COLOURS.items(), (person, twin), strict=True):
                shares = 100 * np.arange(mean.shape[1]) / mean.shape[1]
                axes.plot(shares, mean[channels.index(name)], color=colour, label=side)
            axes.set(title=name, xlabel="% of the stride", ylabel="µV", xlim=(0, 100))
        _legend(grid[0, 0])
    _add_maps(section, comparison, "Size of the artifact", "RMS over the stride.", {"": sizes}, "µV")


def _add_power_courses(
    section: Section, comparison: TaskComparison, label: str, both: Mapping[str, ResponseMeasures]
) -> None:
    groups = _groups(comparison.channels)
    panels = [(group, band) for group in groups for band in ("alpha", "beta") if band in both["person"].power]
    title, caption = f"Power around {label}", "The mean over each group of electrodes, against idle time."
    with section.chart(
        title, caption, wide=True, height=2.7, ncols=len(panels), sharey=True, squeeze=False
    ) as grid:
        for axes, (group, band) in zip(grid[0], panels, strict=True):
            for side, each in both.items():
                levels = each.power[band][:, _rows(comparison, groups[group])].mean(axis=1)
                _draw_mean(axes, each.power_times, levels, side)
            _mark_zero(axes, f"{group}, {_band_name(band)}")
        grid[0, 0].set_ylabel("dB")
        _legend(grid[0, 0])


def _add_potentials(
    section: Section, comparison: TaskComparison, label: str, both: Mapping[str, ResponseMeasures]
) -> None:
    channels, person = comparison.channels, both["person"]
    shown = dict.fromkeys(nearest(channels, site)[0] for site in ("Fz", "Cz", "POz"))
    title, caption = (
        f"Potential around {label}",
        f"{_hertz(POTENTIAL_BAND)}, less the mean of the first 0.5 s.",
    )
    with section.chart(
        title, caption, wide=True, height=2.7, ncols=len(shown), sharey=True, squeeze=False
    ) as grid:
        for axes, name in zip(grid[0], shown, strict=True):
            for side, each in both.items():
                _draw_mean(axes, each.times, each.potentials[:, channels.index(name)], side)
            _mark_zero(axes, name)
        grid[0, 0].set_ylabel("µV")
        _legend(grid[0, 0])
    first, last = (0.0, 1.0) if comparison.task.kind == "state" else comparison.task.active_span
    means = [each.potentials.mean(axis=0) for each in both.values()]
    sizes = (means[0][_rows(comparison, on_scalp(channels))] ** 2).sum(axis=0)
    peak = int(np.argmax(sizes * ((person.times >= first) & (person.times <= last))))
    caption = f"At the person's peak from {first:g} to {last:g} s, which enlarges theirs a little."
    title = f"Potential at {round(person.times[peak], 2) + 0.0:.2f} s"
    _add_maps(section, comparison, title, caption, {"": [mean[:, peak] for mean in means]}, "µV")


def _add_traces(section: Section, comparison: TaskComparison) -> None:
    names = list(dict.fromkeys(nearest(comparison.channels, site)[0] for site in _TRACE_SITES))
    rows = _rows(comparison, names)
    step = float(f"{6 * np.median(comparison.person.ongoing.trace[rows].std(axis=1)):.1g}") or 1.0
    caption = f"From the middle of each recording, {_hertz(TRACE_BAND)}. The lines are {step:g} µV apart."
    height = 1.0 + 0.32 * len(names)
    with section.chart("Traces", caption, wide=True, height=height, ncols=2, sharey=True) as both:
        for axes, (side, measures, colour) in zip(both, _sides(comparison), strict=True):
            trace, offsets = measures.ongoing.trace[rows], -step * np.arange(len(rows))
            times = np.arange(trace.shape[1]) / comparison.rate
            axes.plot(times, trace.T + offsets, color=colour, linewidth=0.6)
            axes.set_yticks(offsets, names)
            axes.set(title=side, xlabel="s", xlim=(0, times[-1]), ylim=(offsets[-1] - step, 1.5 * step))


def _add_spectra(section: Section, comparison: TaskComparison) -> None:
    groups = _groups(comparison.channels)
    if front := in_region(comparison.channels, "eyes", "frontal"):
        groups = {"frontal": front, **groups}
    caption = "In idle time, as the mean over each group of electrodes."
    with section.chart(
        "Spectra", caption, wide=True, height=2.8, ncols=len(groups), sharey=True, squeeze=False
    ) as grid:
        for axes, (group, names) in zip(grid[0], groups.items(), strict=True):
            for side, measures, colour in _sides(comparison):
                frequencies, density = measures.ongoing.frequencies, measures.ongoing.density
                shown = (frequencies > 0) & (frequencies <= min(0.44 * comparison.rate, 100))
                mean = density[_rows(comparison, names)].mean(axis=0)
                axes.plot(frequencies[shown], mean[shown], color=colour, label=side)
            axes.set(title=group, yscale="log", xlabel="Hz", xlim=(0, None))
        grid[0, 0].set_ylabel("µV²/Hz")
        _legend(grid[0, 0])


def _add_blinks(section: Section, comparison: TaskComparison) -> None:
    if not (own := comparison.person.ongoing.blinks):
        return
    row = int(np.abs(own.shape.maps[0]).argmax())
    with section.chart("Blinks", f"The mean blink at {comparison.channels[row]}.", height=2.6) as axes:
        for side, measures, colour in _sides(comparison):
            if blinks := measures.ongoing.blinks:
                times = np.linspace(blinks.shape.start, blinks.shape.stop, _BLINK_POINTS)
                axes.plot(times, blinks.shape.maps[:, row] @ blinks.shape.at(times), color=colour, label=side)
        axes.set(xlabel="seconds from the peak", ylabel="µV")
        figures.legend_above(axes)


def _add_maps(
    section: Section,
    comparison: TaskComparison,
    title: str,
    caption: str,
    maps: Mapping[str, Sequence[Array]],
    unit: str,
) -> None:
    """`maps` has the values of person and twin under each name. A cap with too few electrodes gets none."""
    values = {
        f"{side}, {name}".rstrip(", "): mappable(zip(comparison.channels, each.tolist(), strict=True))
        for name, both in maps.items()
        for side, each in zip(SIDE_COLOURS, both, strict=True)
    }
    if values and all(values.values()):
        largest = np.quantile([abs(value) for each in values.values() for value in each.values()], 0.98)
        limit = float(f"{largest:.2g}")
        pictures = [(name, topomap(each, limit)) for name, each in values.items()]
        section.gallery(title, caption, pictures, (f"-{limit:g} {unit}", f"+{limit:g} {unit}"), len(maps) > 1)


def _sides(comparison: TaskComparison) -> Iterator[tuple[str, SignalMeasures, str]]:
    return ((side, getattr(comparison, side), colour) for side, colour in SIDE_COLOURS.items())


def _groups(channels: Sequence[str]) -> dict[str, list[str]]:
    posterior = in_region(channels, "posterior")
    groups = {"central": in_region(channels, "central")}
    groups |= {"posterior": posterior} if posterior else {"parietal": in_region(channels, "parietal")}
    return {name: names for name, names in groups.items() if names} or {"all electrodes": on_scalp(channels)}


def _rows(comparison: TaskComparison, names: Sequence[str]) -> list[int]:
    return [comparison.channels.index(name) for name in names]


def _draw_mean(axes: Axes, times: Array, trials: Array, side: str) -> None:
    mean, error = trials.mean(axis=0), 2 * trials.std(axis=0, ddof=1) / np.sqrt(len(trials))
    axes.fill_between(times, mean - error, mean + error, color=SIDE_COLOURS[side], alpha=0.18, linewidth=0)
    axes.plot(times, mean, color=SIDE_COLOURS[side], label=side)
    axes.set_xlim(times[0], times[-1])


def _mark_zero(axes: Axes, title: str) -> None:
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(title=title, xlabel="seconds from onset")


def _legend(axes: Axes) -> None:
    """One for all panels, above their titles."""
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)


def _band_name(band: str) -> str:
    return _hertz(BANDS[band])


def _hertz(band: tuple[float, float]) -> str:
    return f"{band[0]:g}-{band[1]:g} Hz"
