"""Cross-validates plain designs on a side's windows. None of them is used when a twin is fitted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from gaitloop.core.recording import Array, Event, Recording
from gaitloop.decoders.epochs import trial_folds
from gaitloop.scenarios.twins.comparison.regions import in_region, nearest, on_scalp
from gaitloop.scenarios.twins.comparison.sides import Side
from gaitloop.scenarios.twins.designs import DESIGNS, Design, RunWindows, predict

Answers = tuple[np.ndarray, np.ndarray]
"""How many windows of each trial got each label, of shape (trials, labels), and each trial's own label."""

_FOLDS = 3
_MOST_FILES = 4
"""That are left out one at a time. More are cut like one long recording, which costs less."""
_LEAD = 3.0
"""Seconds before a fold's first period, in which filters settle."""
_SETTLE = 0.5
"""Seconds from a cue to the first window of a design."""
_POINTS = 6
"""Of a waveform, in each channel."""
_IDLE_PER_EVENT = 4


def design_answers(side: Side, channels: Sequence[str]) -> dict[str, Answers]:
    """By the design's name. A design that names no electrodes gets the `channels`."""
    if side.task.kind == "state":
        return dict(state_answers(side, state_designs(side.channels, channels)))
    return dict(_event_answers(side, channels))


def state_designs(available: Sequence[str], channels: Sequence[str]) -> list[Design]:
    """`DESIGNS`. Where the cap lacks a design's electrodes, the nearest or those of its region stand in."""
    chosen: dict[tuple, Design] = {}
    for design in DESIGNS:
        if not design.channels:
            design = replace(design, channels=tuple(channels))
        elif not set(design.channels) <= set(available):
            design = _stand_in(design, available)
        if design.channels:
            chosen.setdefault(
                (design.features, design.bands, design.window, frozenset(design.channels)), design
            )
    return list(chosen.values())


def _stand_in(design: Design, available: Sequence[str]) -> Design:
    if design.features == "laplacian":
        centre = nearest(available, design.channels[0])[0]
        around = nearest(available, centre, len(design.channels))
        return replace(design, name=f"{centre} Laplacian", channels=tuple(around) * (len(around) > 2))
    is_central = bool(in_region(design.channels, "central"))
    region = in_region(available, "central") if is_central else in_region(available, "parietal", "posterior")
    names = nearest(region, "Cz" if is_central else "POz", len(design.channels)) if region else []
    return replace(design, name=f"Only {', '.join(names)}", channels=tuple(names))


def state_answers(side: Side, designs: Sequence[Design]) -> Iterator[tuple[str, Answers]]:
    """Of those designs that suit the rate and the periods' length."""
    used = [name for name in side.channels if any(name in design.channels for design in designs)]
    folds = _state_folds(side, used)
    longest = min(
        max(event.duration for event in fold.events if event.label == label)
        for fold in folds
        for label in side.task.labels
    )
    windows = [RunWindows(fold, side.task) for fold in folds]
    for design in designs:
        if design.suits(folds[0]) and _SETTLE + design.window <= longest + 1e-6:
            counts, labels = [], []
            for index, test in enumerate(windows):
                answers, truth = predict(design, windows[:index] + windows[index + 1 :], test)
                firsts = test.firsts(design)
                counts.append(np.add.reduceat(np.eye(2, dtype=int)[answers.astype(int)], firsts))
                labels.append(truth[firsts].astype(int))
            yield design.name, (np.vstack(counts), np.concatenate(labels))


def _state_folds(side: Side, channels: Sequence[str]) -> list[Recording]:
    """Each file, if all have both labels. Otherwise each fold has consecutive periods of each label."""
    timeline, settle = side.timeline, side.task.settle
    by_label = [
        [Event(a - settle, b - a + settle, each.label) for a, b in each.spans] for each in side.trials
    ]
    owners = [
        np.searchsorted(timeline.starts, [e.onset + settle for e in own], "right") - 1 for own in by_label
    ]
    count = len(timeline.starts)
    if not 1 < count <= _MOST_FILES or any(len(set(own)) < count for own in owners):
        count, owners = _FOLDS, [np.arange(len(own)) * _FOLDS // len(own) for own in by_label]
    eeg, folds = timeline.eeg[side.rows(channels)], []
    for fold in range(count):
        events = [
            own[at] for own, of in zip(by_label, owners, strict=True) for at in np.flatnonzero(of == fold)
        ]
        start, stop = min(event.onset for event in events) - _LEAD, max(event.end for event in events)
        folds.append(Recording(eeg, timeline.rate, channels, events=events).crop(start, stop + _LEAD))
    return folds


def _event_answers(side: Side, channels: Sequence[str]) -> Iterator[tuple[str, Answers]]:
    """One window over each event's span, against idle windows of that length, with shrinkage LDA."""
    task, timeline, rate = side.task, side.timeline, side.timeline.rate
    idle, events = side.active[0].idle, sum(len(each.spans) for each in side.active)
    examples = [(stop, task.labels.index(each.label)) for each in side.active for _, stop in each.spans]
    examples += [(stop, 0) for _, stop in idle[:: 1 + len(idle) // (_IDLE_PER_EVENT * events)]]
    ends, labels = np.transpose(sorted(examples))
    labels, length = labels.astype(int), round(max(float(np.ptp(task.active_span)), task.window) * rate)
    samples = np.round(ends * rate).astype(int)[:, None] + np.arange(-max(length, _POINTS), 0)
    folds, classes = trial_folds(labels, np.arange(len(labels))), len(task.labels)
    epochs: dict[tuple[float, float], Array] = {}
    for name, is_waveform, band, names in _event_designs(side, channels):
        if band not in epochs:
            sos = butter(2 if is_waveform else 4, band, "bandpass", fs=rate, output="sos")
            filtered = sosfilt(sos, timeline.eeg - timeline.eeg[:, :1])
            epochs[band] = filtered.take(samples, axis=1, mode="clip").swapaxes(0, 1)
        own, answers = epochs[band][:, side.rows(names)], np.zeros_like(labels)
        if is_waveform:
            features = np.hstack([part.mean(axis=2) for part in np.array_split(own, _POINTS, axis=2)])
        else:
            features = np.log(own.var(axis=2) + 1e-12)
        for is_test in (folds == fold for fold in np.unique(folds)):
            lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[1 / classes] * classes)
            answers[is_test] = lda.fit(features[~is_test], labels[~is_test]).predict(features[is_test])
        yield name, (np.eye(classes, dtype=int)[answers], labels)


def _event_designs(
    side: Side, channels: Sequence[str]
) -> list[tuple[str, bool, tuple[float, float], Sequence[str]]]:
    """Each one's name, whether it takes the waveform or else the log variance, its band and its channels."""
    wide, vertex = (0.1, 10.0), nearest(side.channels, "Cz")
    groups = {
        f"only {vertex[0]}": vertex,
        "central electrodes": in_region(channels, "central"),
        "posterior electrodes": in_region(channels, "parietal", "posterior"),
    }
    designs = [
        (f"Waveform, {a:g}-{b:g} Hz", True, (a, b), channels) for a, b in (wide, (0.1, 1.0), (1.0, 10.0))
    ]
    designs += [
        (f"Waveform, {name}", True, wide, names)
        for name, names in groups.items()
        if 0 < len(names) < len(on_scalp(channels))
    ]
    bands = [
        band
        for band in ((4.0, 8.0), (8.0, 13.0), (13.0, 30.0), (30.0, 45.0))
        if band[1] < side.timeline.rate / 2
    ]
    return designs + [(f"Log variance, {a:g}-{b:g} Hz", False, (a, b), channels) for a, b in bands]
