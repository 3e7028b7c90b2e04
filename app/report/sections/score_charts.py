"""The charts that explain a task's scores."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from gaitloop.core.recording import Array
from gaitloop.report import tradeoff
from gaitloop.report.colours import BLUE, GREY, INK, ORANGE, RED
from gaitloop.report.enough import FEWEST_FOR_MEANS, FEWEST_FOR_SCORES, Need
from gaitloop.report.figures import legend_above, shortened
from gaitloop.report.formatting import counted, number
from gaitloop.report.page import Section
from gaitloop.report.plots.event_locked import MOST_LINES, draw_event_locked, mark_onset
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.session import Session


def add_charts(section: Section, session: Session, record: TaskRecord, brief: bool) -> None:
    has_rule = record.task.kind == "event" and not record.is_asked
    _response(section, record)
    if has_rule and len(record.task.active) == 1:
        _tradeoff(section, record, session.info["settings"]["delay"])
    if brief:
        return
    if not record.is_asked:
        _latencies(section, record)
    if has_rule:
        _false_positives(section, record)
    _folds(section, record, session.metrics.get("folds", ()))


def need_of_labels(record: TaskRecord) -> Need:
    return Need(FEWEST_FOR_SCORES, record.fewest_of_a_label, which="of each label")


def histogram(axes: Axes, values: Array, edges: Array, colour: str, ylabel: str) -> None:
    counts, _ = np.histogram(values, edges)
    filled = counts > 0
    width = np.diff(edges)[filled]
    axes.bar(edges[:-1][filled], counts[filled], width, align="edge", color=colour, edgecolor="white")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_ylabel(ylabel)


def _response(section: Section, record: TaskRecord) -> None:
    labels = record.task.labels if record.is_asked else record.task.active
    onsets = {label: found for label in labels if len(found := record.onsets(label))}
    if not onsets or len(record.times) < 2:
        return
    title, one_label = "The decoder around each event", len(onsets) == 1
    onsets = {
        label: found
        for label, found in onsets.items()
        if section.can_draw(title if one_label else f"{title}: {label}", Need(FEWEST_FOR_MEANS, len(found)))
    }
    if not onsets:
        return
    caption = f"The mean over {counted(sum(map(len, onsets.values())), 'event')}"
    caption += f", with up to {MOST_LINES} of them as thin lines." if one_label else ", by label."
    if record.task.kind == "event" and not record.is_asked:
        caption += " A command in the grey span is a detection."
    with section.chart(title, caption) as axes:
        span = record.around_events()
        for label, found in onsets.items():
            colour = record.colour(label)
            draw_event_locked(
                axes, record.times, record.probability, found, span, colour, shortened(label, 12), one_label
            )
        mark_onset(axes, record, shade=True)
        axes.set(ylim=(-0.03, 1.03), ylabel=f"probability of {shortened(record.active_name, 18)}")
        if not one_label:
            legend_above(axes)


def _tradeoff(section: Section, record: TaskRecord, delay: float) -> None:
    rows, scores = tradeoff.sweep_threshold(record, delay), record.metrics["scores"]
    title = "True against false positives"
    if not len(rows) or not section.can_draw(title, Need(FEWEST_FOR_SCORES, len(record.onsets()))):
        return
    true, false = scores["true_positive_rate"], scores["false_positives_per_min"]
    caption = (
        "The curve varies a threshold on the logged probabilities offline, with a simple rule: one "
        f"decision above it, then a {tradeoff.PAUSE:g} s pause. A point chosen from it would be too "
        "optimistic. Only the dot, with its intervals, is the result."
    )
    with section.chart(title, caption) as axes:
        widest = max(15.0, 1.15 * false["high"])
        rates = np.linspace(0, widest, 40)
        chance = 1 - np.exp(-rates / 60 * np.ptp(record.task.tolerance))
        axes.plot(*np.vstack([(0, 0), rows[:, 1:]]).T, color=BLUE, label="offline")
        axes.plot(rates, chance, color=GREY, linestyle="--", label="chance")
        axes.plot([false["low"], false["high"]], [true["value"]] * 2, color=ORANGE, linewidth=1)
        axes.plot([false["value"]] * 2, [true["low"], true["high"]], color=ORANGE, linewidth=1)
        axes.plot(false["value"], true["value"], "o", color=ORANGE, markeredgecolor=INK, label="as run")
        axes.set(xlim=(-0.03 * widest, widest), ylim=(-0.04, 1.04))
        axes.set(xlabel="false positives per minute", ylabel="true positive rate")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        legend_above(axes)


def _latencies(section: Section, record: TaskRecord) -> None:
    latencies, task = np.array(record.metrics["latencies_s"]), record.task
    need = Need(FEWEST_FOR_SCORES, len(latencies), "detection")
    if not len(record.onsets()) or not section.can_draw("Latency", need):
        return
    first, last = task.tolerance if task.kind == "event" else (0.0, 1.0)
    first, last = min(first, latencies.min()), max(last, latencies.max(), first + 0.1)
    caption = (
        f"From the onset to the command, for {counted(len(latencies), 'detection')}. The dashed line is "
        f"the median, {number(round(record.metrics['latency_s'], 3), 's')}. Missed events have no latency"
    )
    caption += ", nor have periods that began during walking." if task.kind == "state" else "."
    if record.lockout:
        caption += f" The first {record.lockout:g} s after each cue allow no command."
    with section.chart("Latency", caption) as axes:
        histogram(axes, latencies, np.linspace(first, last, 13), BLUE, "detections")
        axes.axvline(record.metrics["latency_s"], color=INK, linestyle="--", linewidth=1)
        mark_onset(axes, record, shade=True)


def _false_positives(section: Section, record: TaskRecord) -> None:
    times, onsets = np.array(record.metrics["false_positive_times"]), record.onsets()
    following = np.searchsorted(onsets, times)
    has_next = following < len(onsets)
    title = "False positives before the event"
    need = Need(FEWEST_FOR_SCORES, int(has_next.sum()), "false command")
    if not has_next.any() or not section.can_draw(title, need):
        return
    offsets = times[has_next] - onsets[following[has_next]]
    caption = (
        f"The times of {counted(len(offsets), 'false command')} before the next event. A peak just before "
        "0 suggests true detections that came too early. Fewer trials cover the earliest times."
    )
    with section.chart(title, caption) as axes:
        edges = np.linspace(min(np.floor(offsets.min()), -8.0), 0, 17)
        histogram(axes, offsets, edges, RED, "false positives")
        mark_onset(axes, record, shade=True)
        axes.set_xlim(left=edges[0])


def _folds(section: Section, record: TaskRecord, folds: list[dict]) -> None:
    values = [fold["balanced_accuracy"] for fold in folds if fold["task"] == record.task.name]
    overall = record.metrics["scores"].get("balanced_accuracy")
    if not overall or all(value is None for value in values):
        return
    if not section.can_draw("Cross-validation folds", need_of_labels(record)):
        return
    caption = "Each fold was decoded by a model fitted to the others. A fold that lacks a label has no dot."
    with section.chart("Cross-validation folds", caption) as axes:
        axes.plot(np.arange(len(values)) + 1, np.array(values, dtype=float), "o", label="each fold")
        axes.axhline(overall["value"], color=BLUE, linewidth=1, label="all folds")
        axes.axhline(overall["chance"], color=GREY, linestyle="--", label="chance")
        axes.set(xlim=(0.5, len(values) + 0.5), ylim=(-0.04, 1.04), xlabel="fold", ylabel="balanced accuracy")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        legend_above(axes)
