"""Cross-validation. Each held-out part is played to the decoder as the live loop would play it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gaitloop.core.errors import GaitloopError
from gaitloop.core.event_log import EventLog, LogMessage
from gaitloop.core.imu_input import uses_imu
from gaitloop.core.interfaces import TICK
from gaitloop.core.notices import warn
from gaitloop.core.recording import Event, Recording
from gaitloop.core.task import Task
from gaitloop.scenarios.command_gate import CommandGate, arrival_time
from gaitloop.scenarios.experiments.calibration import CalibrationSet, fit
from gaitloop.scenarios.experiments.experiment import Experiment, Progress, no_progress
from gaitloop.scenarios.experiments.leakage import is_repeated, refuse_overlap
from gaitloop.scenarios.experiments.session import Session, describe
from gaitloop.scenarios.loop.decoder_setup import describe_decoders, model_decoders, oracle_decoders
from gaitloop.scenarios.loop.online_decoder import OnlineDecoder, connect
from gaitloop.scenarios.markers.labels import UNSCORED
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
    # Repeated signal is known by its EEG, and files of IMUs alone have none.
    names = calibration.origin.get("files", []) if calibration.parts[0][1][0].channels else []
    if len(names) > 1:
        refuse_overlap(calibration.parts[0][1], names)
    event_log, held_out, repeats = EventLog(), [], False
    folds, decoders = [], dict[str, Any]()
    for part, (task, recordings) in zip(experiment.scenario.split(), calibration.parts, strict=True):
        of_part = replace(experiment, scenario=part)
        splits = list(split(task, recordings, part.folds))
        for index, (training, test) in enumerate(splits):
            progress(f"Cross-validating {task.name}", index / len(splits))
            repeats = repeats or (len(names) == 1 and is_repeated(test, training))
            if experiment.is_oracle:
                (decoder,) = oracle_decoders([task], test.rate, test.events)
            else:
                model = fit(of_part, CalibrationSet([(task, training)], calibration.origin))
                (decoder,) = model_decoders(part, model)
                decoders |= describe_decoders(model)
            with threadpool_limits(1):
                played = pseudo_online(decoder, test, part.delay)
            accuracy = score_task(task, played)["scores"].get("balanced_accuracy", {}).get("value")
            span = {"start_s": event_log.duration, "duration_s": played.duration}
            folds.append({"task": task.name, "balanced_accuracy": accuracy, **span})
            event_log.extend(played)
            held_out.append(test)
    if repeats:
        warn(f"{names[0]} repeats its own signal, so the scores flatter the decoder. Cut the repeats off.")
    tasks = [task for task, _ in calibration.parts]
    is_synthetic = calibration.origin["data"] == "synthetic"
    info = describe(experiment, tasks, "evaluation", is_synthetic) | {
        "status": "completed",
        "source": {"kind": "synthetic" if is_synthetic else "file"},
        "calibration": {key: value for key, value in calibration.origin.items() if key != "used"},
        "used": calibration.origin.get("used"),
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


def pseudo_online(decoder: OnlineDecoder, recording: Recording, delay: float = 0.0) -> EventLog:
    """Give the decoder a recording tick by tick, and pass its commands through the gate, to no body."""
    task, end = decoder.task, recording.duration
    unscored = [(event.onset, event.end) for event in recording.events if event.label in (*UNSCORED, GAP)]
    scored = spans.without([(0.0, end)], unscored)
    edges = [LogMessage(at, "listening", task.name, at == span[0]) for span in scored for at in span]
    event_log, gate_log = EventLog(list(recording.events), messages=edges, duration=end), EventLog()
    imu = recording.imu if uses_imu(getattr(decoder, "decoder", None)) else {}
    gate, source = CommandGate(gate_log.add, delay), RecordingSource(replace(recording, imu=imu))
    connect([decoder], source.info)
    gate.attach([task], 0.0)
    queries = {
        arrival_time(max(event.onset, TICK), 0.0) for event in recording.events if event.label in task.labels
    }
    # Only an event's command can be dropped: a state outlasts unscored time, and a query needs its answer.
    is_always_open = task.kind == "state" or task.answers_when_asked
    for time in (round(tick * TICK, 6) for tick in range(1, round(arrival_time(end, delay) / TICK) + 2)):
        block = source.read(time)
        commands = decoder.push(block, time, event_log.add) if block else []
        gate.enabled = {task.name} if is_always_open or (commands and spans.holds(scored, time)) else set()
        gate.queried = {task.name} if block and time in queries else set()
        list(gate.push(task, commands, decoder.latest, time))
    gate.release(end + delay)
    return replace(event_log, commands=gate_log.commands)


def _cuts(task: Task, recording: Recording, parts: int) -> list[float]:
    """Between trials, so that each trial keeps its lead-in. A first baseline is always trained on."""
    labels = task.labels if task.answers_when_asked else task.active
    trials = [event for event in recording.events if event.label in labels]
    if len(trials) < 2:
        raise GaitloopError(
            f"The recording has {len(trials)} events labelled {' or '.join(labels)}, and cross-validation "
            "needs several. Give a longer recording or more files, and check `events`."
        )
    baselines = [event.end for event in recording.events if event.label == "baseline"]
    first = min((end for end in baselines if end <= trials[0].onset), default=0.0)
    edges = np.linspace(0, len(trials), min(parts, len(trials)) + 1).round().astype(int)[1:-1]
    return [first, *(_between(task, trials[edge - 1], trials[edge]) for edge in edges), recording.duration]


def _between(task: Task, before: Event, after: Event) -> float:
    if task.kind == "state":
        return min(before.end, after.onset)
    return min(before.onset + task.tolerance[1] + task.recovery, (before.onset + after.onset) / 2)
