"""Sets a twin beside its person, task by task."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import held_warnings, warn
from gaitloop.core.recording import Recording
from gaitloop.core.task import Task
from gaitloop.decoders.registry import name_of
from gaitloop.scenarios.experiments.calibration import CalibrationSet
from gaitloop.scenarios.experiments.cross_validation import cross_validate
from gaitloop.scenarios.experiments.experiment import Experiment, Progress, no_progress
from gaitloop.scenarios.scoring.confidence_intervals import accuracy
from gaitloop.scenarios.twins.comparison.confounds import Confound, find_confounds
from gaitloop.scenarios.twins.comparison.regions import spread_over_cap
from gaitloop.scenarios.twins.comparison.sides import Side, person_side, twin_side
from gaitloop.scenarios.twins.comparison.signals import SignalMeasures, measure_signals
from gaitloop.scenarios.twins.comparison.trust import ScorePair, Trust, is_above_chance, judge
from gaitloop.scenarios.twins.comparison.window_scores import design_answers
from gaitloop.synth.montages import montage
from gaitloop.synth.twin.twin_file import read_twin

_DESIGN_CHANNELS = 32
_TWO_SESSIONS = 8_000
"""Channels times seconds of a state task, up to which the twin plays two sessions."""
_DECODER_BUDGET = 3000.0
"""Seconds of signal that decoders get unasked, in all. With 32 channels, each second counts twice."""
_MOST_FOLDS = 5
_FOLDS_IF_LONG = 3
_LONG = 900  # s
_DECODER_MEASURES = {
    "state": ("balanced_accuracy",),
    "event": ("true_positive_rate", "false_positives_per_min"),
}


@dataclass(frozen=True, eq=False)
class TaskComparison:
    task: Task
    channels: tuple[str, ...]
    """Those that are compared."""
    design_channels: int
    rate: float
    seconds: float
    """Of the person's signal that is compared."""
    of_seconds: float
    sessions: int
    """Of the twin, for its scores. Its signals are those of the first."""
    person: SignalMeasures
    twin: SignalMeasures
    designs: list[ScorePair]
    decoders: list[ScorePair]
    trust: Trust
    confounds: list[Confound]

    @property
    def warnings(self) -> list[str]:
        return [text for text in (self.trust.warning, *(each.warning for each in self.confounds)) if text]


def compare(
    experiment: Experiment, calibration: CalibrationSet, path: Path, progress: Progress = no_progress
) -> list[TaskComparison]:
    """The twin at `path` is played from its file. A decoder that the experiment names is scored too."""
    parts = list(zip(experiment.scenario.split(), calibration.parts, strict=True))
    with threadpool_limits(1):
        return [
            _compare(replace(experiment, scenario=scenario), task, recordings, path, len(parts), progress)
            for scenario, (task, recordings) in parts
        ]


def _compare(
    experiment: Experiment,
    task: Task,
    recordings: Sequence[Recording],
    path: Path,
    tasks: int,
    progress: Progress,
) -> TaskComparison:
    scenario, has_gait = experiment.scenario, read_twin(path).gait is not None
    progress("Playing the twin", 0.0)
    usual = montage(scenario.montage)
    person = person_side(task, recordings, usual)
    if len(person.channels) > _DESIGN_CHANNELS and set(usual) <= set(person.channels):
        channels = spread_over_cap(usual, _DESIGN_CHANNELS)
    else:
        channels = spread_over_cap(person.channels, _DESIGN_CHANNELS, usual)
    seconds = sum(each.duration for each in person.recordings)
    sessions = 2 if task.kind == "state" and len(channels) * seconds * tasks <= _TWO_SESSIONS else 1
    # With the person's own seed, a twin of a synthetic person would share their protocol and their noise.
    seeds = [(experiment.seed + 1 + session) % 2**63 for session in range(sessions)]
    twins = [twin_side(person, path, scenario, seed, has_gait) for seed in seeds]

    progress("Scoring person and twin", 0.3)
    own, played = design_answers(person, channels), [design_answers(side, channels) for side in twins]
    pooled = {
        name: (np.vstack([each[name][0] for each in played]), np.hstack([each[name][1] for each in played]))
        for name in own
    }
    scores = {name: (accuracy(*own[name], True), accuracy(*pooled[name], True)) for name in own}
    designs = [ScorePair(name, "balanced_accuracy", a, b) for name, (a, b) in scores.items() if a and b]

    cost = (seconds + twins[0].timeline.seconds) * (1 + len(channels) / _DESIGN_CHANNELS) * tasks
    specs: dict[str, Any] = {name: name for name in _usual_decoders(task)[: int(_DECODER_BUDGET // cost)]}
    if experiment.decoder is not None:
        specs[name_of(experiment.decoder)] = experiment.decoder
    decoders = []
    for name, spec in specs.items():
        progress(f"Cross-validating {name}", 0.6)
        decoders += _decoder_scores(experiment, spec, [person, twins[0]], channels)
    trials = min(len(each.spans) for each in person.trials)
    trust = judge(designs, decoders, trials, is_above_chance(own), is_above_chance(pooled))

    progress("Measuring the signals", 0.9)
    return TaskComparison(
        task,
        person.channels,
        len(channels),
        person.timeline.rate,
        seconds,
        sum(each.duration for each in recordings),
        sessions,
        measure_signals(person, person, has_gait),
        measure_signals(twins[0], person, has_gait),
        designs,
        decoders,
        trust,
        find_confounds(person),
    )


def _usual_decoders(task: Task) -> list[str]:
    """A state task has many designs already. An event task also needs the rates of a decoder that runs on."""
    if task.kind == "state":
        return []
    return ["auto", *["xdawn"] * task.is_evoked, *["mrcp"] * (task.active == ("start",))]


def _decoder_scores(
    experiment: Experiment, spec: Any, sides: Sequence[Side], channels: Sequence[str]
) -> list[ScorePair]:
    """As `evaluate` gives them. The scenario's decoder settings belong to its own decoder or the user's."""
    scenario, task, name = experiment.scenario, sides[0].task, name_of(spec)
    is_chosen = name == experiment.decoder_name
    folds = min(scenario.folds, _MOST_FOLDS if sides[0].timeline.seconds < _LONG else _FOLDS_IF_LONG)
    update = {"folds": folds, "decoder": scenario.decoder if is_chosen else {}}
    trial = replace(experiment, scenario=scenario.model_copy(update=update), decoder=spec)
    found = []
    try:
        # What a decoder says of its folds is no news about the twin.
        with held_warnings([]):
            for side in sides:
                parts = [(task, [each.pick(channels) for each in side.recordings])]
                metrics = cross_validate(trial, CalibrationSet(parts, {"data": "recorded"})).metrics
                found.append(metrics["tasks"][task.name]["scores"])
    except GaitloopError as error:
        warn(f"The report lacks the decoder {name}, which could not be scored. {error}")
        return []
    measures = _DECODER_MEASURES["state" if task.answers_when_asked else task.kind]
    return [
        ScorePair(name, key, *(each[key] for each in found))
        for key in measures
        if all(key in each for each in found)
    ]
