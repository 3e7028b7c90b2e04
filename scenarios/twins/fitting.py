"""Fits a twin to one person's labelled recordings.

The parts that have a shape in time are taken out of the signal first: the mains, blinks, the gait artifact
and potentials. What remains is split into sources. Their responses are taken out of their power, and what
remains of that is the ongoing EEG.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from zlib import crc32

import numpy as np
from threadpoolctl import threadpool_limits

from gaitloop.core.channels import EOG_CHANNELS, positions
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.core.seeds import generator
from gaitloop.core.task import Task
from gaitloop.decoders.epochs import subtract_spans
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.scenarios.twins.blinks import blink_rates, take_out_blinks
from gaitloop.scenarios.twins.contrast import Contrast, fit_contrast
from gaitloop.scenarios.twins.mains import take_out_mains
from gaitloop.scenarios.twins.potentials import PotentialFitter
from gaitloop.scenarios.twins.power_courses import SourcePower
from gaitloop.scenarios.twins.probes import labelled_seconds
from gaitloop.scenarios.twins.screening import placed_recordings, signal_basis
from gaitloop.scenarios.twins.separation import size_contrast
from gaitloop.scenarios.twins.sources import find_sources
from gaitloop.scenarios.twins.strides import MIN_STRIDES, Strides
from gaitloop.scenarios.twins.timeline import Mask, Timeline, join
from gaitloop.scenarios.twins.trials import Trials, find_trials, ongoing_spans
from gaitloop.scenarios.twins.waxing import fit_ongoing
from gaitloop.synth.twin.model import Gait, Ongoing, Response, TwinModel

MIN_ONGOING = 30
"""Seconds."""

_WALKING_LABELS = ("walk", "straight")


def fit_twin_model(
    parts: Sequence[tuple[Task, Sequence[Recording]]],
    speed: float,
    origin: dict[str, Any],
    progress: Progress = no_progress,
) -> TwinModel:
    """`parts` are those of a `CalibrationSet`, and `speed` is the person's in m/s, if they walked.

    The twin's `origin` also gets ``seconds``, ``rank`` and ``faults``, which are sentences on its channels.
    """
    with threadpool_limits(1, "blas"):
        return _fit(parts, speed, origin, progress)


def _fit(
    parts: Sequence[tuple[Task, Sequence[Recording]]],
    speed: float,
    origin: dict[str, Any],
    progress: Progress,
) -> TwinModel:
    progress("Fitting the artifacts", 0.0)
    given = list({id(each): each for _, recordings in parts for each in recordings}.values())
    recordings, faults = placed_recordings(given)
    timeline, channels, rng = join(recordings), tuple(recordings[0].channels), generator(0, "twin")
    trials, is_ongoing = _find_trials(parts, given, timeline)
    basis, more_faults = signal_basis(timeline, channels, int(is_ongoing.sum()))

    mains = take_out_mains(timeline)
    blinks, blink_times = take_out_blinks(timeline, channels)
    busy = [
        (onset + each.window[0], onset + each.window[1])
        for each in trials
        if not each.is_state
        for onset in each.onsets
    ]
    strides = Strides(timeline, recordings, busy if parts[0][0].idle in _WALKING_LABELS else [])
    has_gait, is_walking = strides.count >= MIN_STRIDES, timeline.within(map(tuple, strides.spans), 1)
    walks = is_walking[is_ongoing].mean() > 0.5 if has_gait else parts[0][0].idle in _WALKING_LABELS
    artifact = strides.take_out_artifact() if has_gait else None
    fitter = PotentialFitter(timeline, basis, is_ongoing)
    potentials = [fitter.take_out(each) for each in trials]
    del fitter

    progress("Fitting the sources", 0.2)
    sources = find_sources(timeline, basis, is_ongoing, rng)
    power, gait = SourcePower(sources), None
    if artifact:
        is_apart = not walks and not any(each.is_state for each in trials)
        change = strides.take_out_power(power, is_ongoing & ~is_walking if is_apart else None)
        gait = Gait(Response(artifact, change, strides.count), speed)
    contrasts = {
        each.label: fit_contrast(sources, power.power, each.spans, each.idle)
        for each in trials
        if each.has_contrast
    }
    # The rest after a state undoes that state's contrast.
    owners = [each.task.active[0] if each.is_state else each.label for each in trials]
    courses = [
        power.fit(each, contrasts[owner].power.ravel() if owner in contrasts else None)
        for each, owner in zip(trials, owners, strict=True)
    ]
    for each, course in zip(trials, courses, strict=True):
        power.take_out(each, course)
    ongoing = fit_ongoing(sources, power.power, is_ongoing)

    electrodes, responses, patterns = _electrodes(channels, basis), {}, ongoing.patterns
    for index, (each, course) in enumerate(zip(trials, courses, strict=True)):
        progress("Sizing the response", 0.4 + 0.6 * index / len(trials))
        if each.has_contrast:
            seconds, first = labelled_seconds(each.spans, each.idle), contrasts[each.label]
            sized = size_contrast(first, course.size_jitter, ongoing, timeline, seconds, electrodes, rng)
            contrasts[each.label] = sized
            if each.is_state:
                ongoing = _centred(
                    ongoing,
                    first,
                    sized,
                    timeline.within(each.spans, 1).sum()
                    / timeline.within([*each.spans, *each.idle], 1).sum(),
                )
    for each, owner, course, (potential, bursts) in zip(trials, owners, courses, potentials, strict=True):
        response = Response(
            potential, course, len(each.spans), bursts, blink_rates=blink_rates(blinks, blink_times, each)
        )
        if contrast := contrasts.get(owner):
            sized = replace(course, maps=np.vstack([contrast.power.ravel(), course.maps[1:]]))
            response = replace(response, power=sized, pattern_change=contrast.pattern_change(patterns))
        responses[each.label] = response

    offsets = np.nan_to_num(np.ma.masked_invalid(recordings[0].eeg[:, ::16]).mean(axis=1).filled(0.0))
    seconds_used = round(float(timeline.is_usable.sum() / timeline.rate), 1)
    origin = origin | {"seconds": seconds_used, "rank": len(basis), "faults": faults + more_faults}
    rate, seed = recordings[0].rate, crc32(np.round(offsets, 3).tobytes())
    return TwinModel(
        channels, rate, offsets, ongoing, responses, blinks, mains, gait, bool(walks), seed, origin
    )


def _find_trials(
    parts: Sequence[tuple[Task, Sequence[Recording]]], recordings: Sequence[Recording], timeline: Timeline
) -> tuple[list[Trials], Mask]:
    """The trials of all tasks, and which seconds show the ongoing EEG."""
    trials, ongoing = [], []
    for task, own in parts:
        of_task = [each if any(each is other for other in own) else None for each in recordings]
        spans = ongoing_spans(task, timeline.only([each is not None for each in of_task]), of_task)
        trials += find_trials(task, timeline.only([each is not None for each in of_task]), spans)
        ongoing += spans
    if len(parts) > 1:
        busy = [
            (at + each.window[0], at + each.window[1])
            for each in trials
            if not each.is_state
            for at in each.onsets
        ]
        ongoing = subtract_spans(ongoing, busy)
    is_ongoing = timeline.within(ongoing, 1)
    if is_ongoing.sum() < MIN_ONGOING:
        what = "in the task's periods" if parts[0][0].kind == "state" else "away from the task's events"
        raise GaitloopError(
            f"The recordings have {is_ongoing.sum()} s of good signal {what}, and a twin needs at least "
            f"{MIN_ONGOING} s. Add more files. Several minutes make a fair twin."
        )
    return trials, is_ongoing


def _centred(ongoing: Ongoing, removed: Contrast, sized: Contrast, share: float) -> Ongoing:
    """The ongoing EEG with which the mean over both states stays the person's. `share` is the active one's."""
    spectra = ongoing.spectra * np.exp(share * (removed.power - sized.power))[:, None]
    return replace(
        ongoing, spectra=spectra, patterns=ongoing.patterns - share * sized.pattern_change(ongoing.patterns)
    )


def _electrodes(channels: Sequence[str], basis: Array) -> dict[int, Array]:
    """The position of each row that is an EEG electrode and is not flat."""
    is_live = np.abs(basis).max(axis=0) > 1e-6
    rows = [row for row, name in enumerate(channels) if name not in EOG_CHANNELS and is_live[row]]
    return dict(zip(rows, positions([channels[row] for row in rows]), strict=True))
