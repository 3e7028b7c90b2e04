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
from gaitloop.decoders.epochs import Intervals, subtract_spans
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.scenarios.twins.blinks import blink_rates, take_out_blinks
from gaitloop.scenarios.twins.contrast import Contrast, fit_contrast
from gaitloop.scenarios.twins.mains import take_out_mains
from gaitloop.scenarios.twins.potentials import PotentialFitter
from gaitloop.scenarios.twins.power_courses import SourcePower
from gaitloop.scenarios.twins.probes import labelled_seconds
from gaitloop.scenarios.twins.screening import placed_recordings, signal_basis
from gaitloop.scenarios.twins.separation import size_contrast
from gaitloop.scenarios.twins.sources import Sources, find_sources
from gaitloop.scenarios.twins.strides import MIN_STRIDES, Strides
from gaitloop.scenarios.twins.timeline import Mask, Timeline, join
from gaitloop.scenarios.twins.trials import Trials, find_trials, ongoing_spans
from gaitloop.scenarios.twins.waxing import fit_ongoing
from gaitloop.synth.twin.model import Course, Gait, Ongoing, Response, TwinModel

MIN_ONGOING = 30
"""Seconds."""

_WALKING_LABELS = ("walk", "straight")

Parts = Sequence[tuple[Task, Sequence[Recording]]]


def fit_twin_model(
    parts: Parts,
    speed: float,
    origin: dict[str, Any],
    progress: Progress = no_progress,
) -> TwinModel:
    """`parts` are those of a `CalibrationSet`, and `speed` is the person's in m/s, if they walked.

    The twin's `origin` also gets ``seconds``, ``rank`` and ``faults``, which are sentences on its channels.
    """
    with threadpool_limits(1, "blas"):
        return _fit(parts, speed, origin, progress)


def _fit(parts: Parts, speed: float, origin: dict[str, Any], progress: Progress) -> TwinModel:
    progress("Fitting the artifacts", 0.0)
    given = list({id(each): each for _, recordings in parts for each in recordings}.values())
    recordings, faults = placed_recordings(given)
    timeline, channels, rng = join(recordings), tuple(recordings[0].channels), generator(0, "twin")
    trials, is_ongoing = _find_trials(parts, given, timeline)
    basis, more_faults = signal_basis(timeline, channels, int(is_ongoing.sum()))

    mains = take_out_mains(timeline)
    blinks, blink_times = take_out_blinks(timeline, channels)
    # In other tasks, walking is what follows the event, so those strides are the only ones.
    walks = parts[0][0].idle in _WALKING_LABELS
    strides = Strides(timeline, recordings, _busy_spans(trials) if walks else [])
    is_walking, artifact = timeline.within(map(tuple, strides.spans), 1), None
    if strides.count >= MIN_STRIDES:
        walks, artifact = bool(is_walking[is_ongoing].mean() > 0.5), strides.take_out_artifact()
    potentials = list(map(PotentialFitter(timeline, basis, is_ongoing).take_out, trials))

    progress("Fitting the sources", 0.2)
    sources = find_sources(timeline, basis, is_ongoing, rng)
    power, gait = SourcePower(sources), None
    if artifact:
        is_apart = not walks and not any(each.is_state for each in trials)
        change = strides.take_out_power(power, is_ongoing & ~is_walking if is_apart else None)
        gait = Gait(Response(artifact, change, strides.count), speed)
    contrasts, courses = _take_out_power(trials, sources, power)
    ongoing = fit_ongoing(sources, power.power, is_ongoing)

    electrodes = _electrodes(channels, basis)
    for index, (each, course) in enumerate(zip(trials, courses, strict=True)):
        progress("Sizing the response", 0.4 + 0.6 * index / len(trials))
        if first := contrasts.get(each.label):
            seconds = labelled_seconds(each.spans, each.idle)
            sized = size_contrast(first, course.size_jitter, ongoing, timeline, seconds, electrodes, rng)
            contrasts[each.label], ongoing = sized, _centred(ongoing, first, sized, each)
    responses = {}
    for each, course, (potential, bursts) in zip(trials, courses, potentials, strict=True):
        rates = blink_rates(blinks, blink_times, each)
        response = Response(potential, course, len(each.spans), bursts, blink_rates=rates)
        responses[each.label] = _with_contrast(response, contrasts.get(each.owner), sources.patterns)

    offsets = np.ma.masked_invalid(recordings[0].eeg[:, ::16]).mean(axis=1).filled(0.0)
    seconds_used = round(float(timeline.is_usable.sum() / timeline.rate), 1)
    origin = origin | {"seconds": seconds_used, "rank": len(basis), "faults": faults + more_faults}
    rate, seed = recordings[0].rate, crc32(np.round(offsets, 3).tobytes())
    return TwinModel(channels, rate, offsets, ongoing, responses, blinks, mains, gait, walks, seed, origin)


def _take_out_power(
    trials: Sequence[Trials], sources: Sources, power: SourcePower
) -> tuple[dict[str, Contrast], list[Course]]:
    """The contrasts by label, and the course of power in each of the `trials`."""
    active = [each for each in trials if each.has_contrast]
    contrasts = {each.label: fit_contrast(sources, power.power, each.spans, each.idle) for each in active}
    maps = {label: contrast.power.ravel() for label, contrast in contrasts.items()}
    courses = [power.fit(each, maps.get(each.owner)) for each in trials]
    for each, course in zip(trials, courses, strict=True):
        power.take_out(each, course)
    return contrasts, courses


def _with_contrast(response: Response, contrast: Contrast | None, patterns: Array) -> Response:
    if contrast is None:
        return response
    power = replace(response.power, maps=np.vstack([contrast.power.ravel(), response.power.maps[1:]]))
    return replace(response, power=power, pattern_change=contrast.pattern_change(patterns))


def _centred(ongoing: Ongoing, removed: Contrast, sized: Contrast, trials: Trials) -> Ongoing:
    """The ongoing EEG with which the mean over two states stays the person's."""
    if not trials.is_state:
        return ongoing
    active, idle = (np.diff(spans).sum() for spans in (trials.spans, trials.idle))
    share = active / (active + idle)
    spectra = ongoing.spectra * np.exp(share * (removed.power - sized.power))[:, None]
    patterns = ongoing.patterns - share * sized.pattern_change(ongoing.patterns)
    return replace(ongoing, spectra=spectra, patterns=patterns)


def _busy_spans(trials: Sequence[Trials]) -> Intervals:
    events = [each for each in trials if not each.is_state]
    return [(onset + each.window[0], onset + each.window[1]) for each in events for onset in each.onsets]


def _find_trials(
    parts: Parts, recordings: Sequence[Recording], timeline: Timeline
) -> tuple[list[Trials], Mask]:
    """The trials of all tasks, and which seconds show the ongoing EEG."""
    trials, ongoing = [], []
    for task, own in parts:
        of_task = [each if any(each is other for other in own) else None for each in recordings]
        of_its_own = timeline.only([each is not None for each in of_task])
        spans = ongoing_spans(task, of_its_own, of_task)
        trials += find_trials(task, of_its_own, spans)
        ongoing += spans
    if len(parts) > 1:
        ongoing = subtract_spans(ongoing, _busy_spans(trials))
    is_ongoing = timeline.within(ongoing, 1)
    if is_ongoing.sum() < MIN_ONGOING:
        what = "in the task's periods" if parts[0][0].kind == "state" else "away from the task's events"
        raise GaitloopError(
            f"The recordings have {is_ongoing.sum()} s of good signal {what}, and a twin needs at least "
            f"{MIN_ONGOING} s. Add more files. Several minutes make a fair twin."
        )
    return trials, is_ongoing


def _electrodes(channels: Sequence[str], basis: Array) -> dict[int, Array]:
    """The position of each row that is an EEG electrode and is not flat."""
    is_live = np.abs(basis).max(axis=0) > 1e-6
    rows = [row for row, name in enumerate(channels) if name not in EOG_CHANNELS and is_live[row]]
    return dict(zip(rows, positions([channels[row] for row in rows]), strict=True))
