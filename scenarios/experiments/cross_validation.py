"""Cross-validation. Each held-out part is played to the decoder as the live loop would play it."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gaitloop.core.errors import GaitloopError
from gaitloop.core.event_log import EventLog, IssuedCommand, LogMessage
from gaitloop.core.interfaces import TICK
from gaitloop.core.notices import warn
from gaitloop.core.recording import Event, Recording
from gaitloop.core.task import Task
from gaitloop.scenarios.experiments.calibration import CalibrationSet, fit
from gaitloop.scenarios.experiments.experiment import Experiment, Progress, no_progress
from gaitloop.scenarios.experiments.leakage import is_repeated, refuse_overlap
from gaitloop.scenarios.experiments.session import Session, describe
from gaitloop.scenarios.loop.decoder_setup import describe_decoders, model_decoders, oracle_decoders
from gaitloop.scenarios.loop.online_decoder import OnlineDecoder, answers_when_asked
from gaitloop.scenarios.marker_labels import UNSCORED
from gaitloop.scenarios.scoring import spans
from gaitloop.scenarios.scoring.metrics import decoding_metrics
from gaitloop.scenarios.scoring.scores import score_task
from gaitloop.streams.markers import GAP
from gaitloop.streams.replay import RecordingSource

Fold = tuple[list[Recording], Recording]
"""What is trained on, and what is held out."""


def cross_validate(
    experiment: Experiment, calibration: CalibrationSet, progress: Progress = no_progress
) -> Session:
    """The held-out parts, one after another on one time axis, with their scores."""
    names = calibration.origin.get("files", ())
    if len(names) > 1:
        refuse_overlap(calibration.parts[0][1], names)
    event_log, held_out, repeats = EventLog(), [], False
    folds, decoders = [], dict[str, Any]()
    for part, (task, recordings) in zip(experiment.scenario.split(), calibration.parts, strict=True):
        own = replace(experiment, scenario=part)
        splits = list(split(task, recordings, part.folds))
        for index, (training, test) in enumerate(splits):
            progress(f"Cross-validating {task.name}", index / len(splits))
            repeats = repeats or (len(names) == 1 and is_repeated(test, training))
            if experiment.is_oracle:
                (online,) = oracle_decoders([task], test.rate, test.events)
            else:
                model = fit(own, CalibrationSet([(task, training)], calibration.origin))
                (online,) = model_decoders(part, model)
                decoders |= describe_decoders(model)
            with threadpool_limits(1):
                played = pseudo_online(online, test, part.delay)
            accuracy = score_task(task, played)["scores"].get("balanced_accuracy", {}).get("value")
            span = {"start_s": event_log.duration, "duration_s": played.duration}
            folds.append({"task": task.name, "balanced_accuracy": accuracy, **span})
            event_log.extend(played)
            held_out.append(test)
    if repeats:
        warn(f"{names[0]} repeats its own signal, so the scores flatter the decoder. Cut the repeats off.")
    tasks = [task for task, _ in calibration.parts]
    info = describe(experiment, tasks, "evaluation") | {
        "status": "completed",
        "source": {"kind": "synthetic" if calibration.origin["data"] == "synthetic" else "file"},
        "calibration": calibration.origin,
        "replays_calibration": repeats,
        "decoders": decoders,
    }
    metrics = decoding_metrics(tasks, event_log, experiment.scenario.delay) | {"folds": folds}
    eeg = np.hstack([test.eeg for test in held_out])
    return Session(info, event_log, metrics, replace(held_out[0], eeg=eeg, events=event_log.events, imu={}))


def split(task: Task, recordings: Sequence[Recording], parts: int) -> Iterator[Fold]:
    """Leave out each file, or each contiguous part of a single one. No sample is on both sides."""
    if len(recordings) > 1:
        for index, test in enumerate(recordings):
            yield [*recordings[:index], *recordings[index + 1 :]], test
        return
    (whole,) = recordings
    cuts = _cuts(task, whole, parts)
    for start, stop in pairwise(cuts):
        around = [whole.crop(0.0, start), whole.crop(stop, whole.duration)]
        yield [piece for piece in around if piece.duration > task.window], whole.crop(start, stop)


def pseudo_online(online: OnlineDecoder, recording: Recording, delay: float = 0.0) -> EventLog:
    """Pseudo-online: the pilot gets the recording tick by tick, and commands no body."""
    task = online.task
    event_log = EventLog(events=list(recording.events), duration=recording.duration)
    unscored = [(event.onset, event.end) for event in recording.events if event.label in (*UNSCORED, GAP)]
    listening = spans.without([(0.0, recording.duration)], unscored)
    for edge, is_on in (
        (edge, is_on) for span in listening for edge, is_on in zip(span, (True, False), strict=True)
    ):
        event_log.add(LogMessage(edge, "listening", task.name, is_on))
    asked = deque(event.onset for event in recording.events if event.label in task.labels)
    source, in_force = RecordingSource(replace(recording, imu={})), task.idle
    for time in (round(tick * TICK, 6) for tick in count(1)):
        if (block := source.read(time)) is None:
            break
        labels = online.push(block, time, event_log.add)
        if answers_when_asked(task):
            labels = []
            while asked and asked[0] <= time + 1e-6:
                asked.popleft()
                labels = [online.latest]
        for label in labels:
            if label != in_force if task.kind == "state" else spans.holds(listening, time):
                in_force = label
                event_log.add(IssuedCommand(time + delay, task.name, label))
    if task.kind == "state" and in_force != task.idle:
        event_log.add(IssuedCommand(recording.duration + delay, task.name, task.idle, by_decoder=False))
    return event_log


def _cuts(task: Task, recording: Recording, parts: int) -> list[float]:
    """Between trials, so that each trial keeps its lead-in. A first baseline is always trained on."""
    labels = task.labels if answers_when_asked(task) else task.active
    trials = [event for event in recording.events if event.label in labels]
    if len(trials) < 2:
        raise GaitloopError(
            f"The recording has {len(trials)} events labelled {' or '.join(labels)}, and cross-validation "
            "needs several. Give a longer recording or more files, and check --events."
        )
    baselines = [event.end for event in recording.events if event.label == "baseline"]
    first = min((end for end in baselines if end <= trials[0].onset), default=0.0)
    edges = np.linspace(0, len(trials), min(parts, len(trials)) + 1).round().astype(int)[1:-1]
    return [first, *(_between(task, trials[edge - 1], trials[edge]) for edge in edges), recording.duration]


def _between(task: Task, before: Event, after: Event) -> float:
    if task.kind == "state":
        return min(before.end, after.onset)
    return min(before.onset + task.tolerance[1] + task.recovery, (before.onset + after.onset) / 2)
