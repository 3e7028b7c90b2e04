"""The averaged potential around a task's events, and its scalp maps."""

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.report.colours import FAINT
from gaitloop.report.enough import FEWEST_FOR_MEANS
from gaitloop.report.epochs import EpochCutter, nan_mean, need_of_epochs
from gaitloop.report.figures import legend_above, shortened
from gaitloop.report.formatting import counted, number
from gaitloop.report.page import Section
from gaitloop.report.plots.event_locked import mark_onset
from gaitloop.report.plots.topomap import mappable, topomap
from gaitloop.report.task_record import TaskRecord

_SLOW_POTENTIAL = 4.0
"""Hz. Movement-related cortical potentials are below this frequency."""


def add_potentials(section: Section, record: TaskRecord, cutter: EpochCutter, brief: bool) -> None:
    r"""Plot the averaged potential of each label at the most central channel, and its topographic maps.

    Notes
    -----
    `EpochCutter.potentials` gives the filtered, baseline-corrected epochs :math:`y_i(t)` in µV, of shape
    (epochs, channels, times). Over the :math:`n` epochs in which a channel is good, the line and its band are

    .. math:: \bar y(t) = \frac{1}{n} \sum_i y_i(t), \qquad
              \mathrm{SE}(t) = \sqrt{\frac{\sum_i (y_i(t) - \bar y(t))^2}{n (n - 1)}}.

    An evoked task is filtered in its band, and any other below 4 Hz. The maps show the mean over the epochs
    of all active labels.
    """
    task, span = record.task, record.around_events()
    band = task.band if task.is_evoked else (0.0, _SLOW_POTENTIAL)
    found: dict[str, Array] = {}
    title = f"Averaged potential: {task.name}" if brief else "Averaged potential"
    labels = task.labels if record.is_asked else task.active
    for label in labels:
        times, trials = cutter.potentials(record.onsets(label), span, band)
        usable = int(np.isfinite(trials[:, :, 0]).sum(axis=0).max(initial=0))
        if section.can_draw(f"{title} ({label})" if len(labels) > 1 else title, need_of_epochs(usable)):
            found[label] = trials
    active = [trials for label, trials in found.items() if label != task.idle]
    if not active:
        return
    mean = nan_mean(np.concatenate(active))
    counts = [np.isfinite(trials[:, :, 0]).sum(axis=0) for trials in found.values()]
    fewest = np.min(counts, axis=0)
    row = cutter.central(fewest >= FEWEST_FOR_MEANS)
    if not section.can_draw(title, need_of_epochs(int(fewest.max()))) or row is None:
        return
    channel, count = cutter.channels[row], sum(each[row] for each in counts)
    band_text = f"{band[0]:g} to {band[1]:g} Hz" if band[0] else f"below {band[1]:g} Hz"
    caption = f"The mean of {counted(count, 'event')} at {channel}, {band_text}, ± one standard error."
    with section.chart(title, caption) as axes:
        for label, trials in found.items():
            middle, error = _mean_and_error(trials[:, row])
            axes.fill_between(
                times, middle - error, middle + error, color=record.colour(label), alpha=0.2, lw=0
            )
            axes.plot(times, middle, color=record.colour(label), label=shortened(label, 12))
        axes.axhline(0, color=FAINT, zorder=0)
        mark_onset(axes, record)
        axes.set(xlim=span, ylabel="µV")
        if len(found) > 1:
            legend_above(axes)
    if not brief:
        _add_maps(section, record, cutter, times, mean, row)


def _add_maps(
    section: Section, record: TaskRecord, cutter: EpochCutter, times: Array, mean: Array, row: int
) -> None:
    first, last = record.task.active_span
    decoded = np.flatnonzero((times >= first) & (times <= last))
    if not len(decoded):
        return
    peaks = sorted({decoded[np.argmin(mean[row, decoded])], decoded[np.argmax(mean[row, decoded])]})
    maps = {
        f"{times[peak]:+z.2f} s": weights
        for peak in peaks
        if (weights := mappable(zip(cutter.channels, mean[:, peak], strict=True)))
    }
    if maps:
        limit = max(abs(value) for weights in maps.values() for value in weights.values())
        section.gallery(
            "The potential on the scalp",
            f"At the lowest and the highest point of {cutter.channels[row]} between {first:g} and {last:g} "
            "s, the span that the decoder learns from.",
            [(name, topomap(weights, limit)) for name, weights in maps.items()],
            (number(-limit, "µV"), f"+{number(limit, 'µV')}"),
            wide=False,
        )


def _mean_and_error(trials: Array) -> tuple[Array, Array]:
    mean, count = nan_mean(trials), np.isfinite(trials[:, 0]).sum()
    return mean, np.sqrt(nan_mean((trials - mean) ** 2) / max(count - 1, 1))
