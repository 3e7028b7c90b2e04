"""Doing one run of a sweep, and turning its metrics into a row."""

import copy
import gc
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.event_log import EventLog
from gaitloop.core.processes.connection import Connection
from gaitloop.core.recording import Recording
from gaitloop.decoders.model import Model
from gaitloop.decoders.preprocessing.cleaning import as_list
from gaitloop.scenarios.experiments.calibration import (
    CalibrationSet,
    collect_calibration,
    fit,
    synthetic_origin,
)
from gaitloop.scenarios.experiments.closed_loop import RunOptions, run_session
from gaitloop.scenarios.experiments.cross_validation import cross_validate, pseudo_online, split
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.loop.decoder_setup import describe_decoders, model_decoders
from gaitloop.scenarios.scoring.metrics import Metrics, decoding_metrics
from gaitloop.scenarios.sweep.conditions import Condition
from gaitloop.scenarios.sweep.shared_cleaning import cleaned

Outcome = dict[str, Any]
"""`status`, `message`, and the figures of a completed run."""

COMPLETED, FAILED = "completed", "failed"
_MOST_MESSAGE_CHARACTERS = 1000
_DIGITS = 10


@dataclass(frozen=True)
class SweepRun:
    condition: Condition
    seed: int

    @property
    def key(self) -> tuple[str, int]:
        return self.condition.key, self.seed


def failure(message: str) -> Outcome:
    return {"status": FAILED, "message": _one_line(message)}


def serve(parent: Connection) -> None:
    """The program of a worker process."""
    runner = Runner()
    while True:
        parent.send(runner.perform(parent.receive()))
        # A subject holds large arrays in reference cycles, which Python would collect only much later.
        gc.collect()


class Runner:
    """Keeps the last calibration recording and the last model, for the runs that share them."""

    def __init__(self) -> None:
        self._cache: dict[str, tuple[object, Any, list[str]]] = {}
        self._warnings: list[str] = []

    def perform(self, run: SweepRun) -> Outcome:
        """Whatever goes wrong becomes the outcome."""
        self._warnings = []
        try:
            with (
                warnings.catch_warnings(),
                run.condition.unpacked(run.seed) as experiment,
                threadpool_limits(1),
            ):
                warnings.simplefilter("always", GaitloopWarning)
                warnings.showwarning = self._record_warning
                metrics = self._metrics(run, experiment)
        except GaitloopError as error:
            return failure(str(error))
        except (Exception, SystemExit) as error:
            return failure(f"{type(error).__name__}: {error}")
        message = _one_line(" ".join(dict.fromkeys(self._warnings)))
        return {"status": COMPLETED, "message": message, **figures(metrics, experiment.is_oracle)}

    def _metrics(self, run: SweepRun, experiment: Experiment) -> Metrics:
        condition = run.condition
        if condition.mode == "cross-validation":
            return cross_validate(experiment, self._calibration(run, experiment)).metrics
        if condition.shares_cleaning:
            return self._after_shared_cleaning(run, experiment)
        if condition.mode == "hold-out":
            return _hold_out(experiment, *self._held_out(run, experiment))
        model = None if experiment.is_oracle or experiment.log else self._model(run, experiment)
        session = run_session(experiment, model, RunOptions(body=condition.body, duration=condition.duration))
        if session.info["reason"]:
            raise GaitloopError(session.info["reason"])
        return session.metrics

    def _after_shared_cleaning(self, run: SweepRun, experiment: Experiment) -> Metrics:
        scenario, seed = experiment.scenario, run.seed
        steps, hop = as_list(scenario.decoder_settings["cleaning"]), scenario.single_task().hop
        training, tests = self._cached(
            "cleaned",
            (run.condition.recording_key, run.condition.pooling, scenario.folds, steps, hop, seed),
            lambda: cleaned(*self._held_out(run, experiment), steps, hop, seed),
        )
        bare = replace(experiment, scenario=scenario.changed({"decoder.cleaning": ()}))
        return _hold_out(bare, training, tests)

    def _held_out(self, run: SweepRun, experiment: Experiment) -> tuple[list[Recording], list[Recording]]:
        """What is trained on, and what is tested."""

        def recording() -> Recording:
            ((_, (whole,)),) = self._calibration(run, experiment).parts
            return whole

        if run.condition.pooling:
            return run.condition.pooling.split(experiment, recording)
        scenario = experiment.scenario
        *_, (training, test) = split(scenario.single_task(cued=True), [recording()], scenario.folds)
        return training, [test]

    def _calibration(self, run: SweepRun, experiment: Experiment) -> CalibrationSet:
        duration = None if run.condition.mode == "closed loop" else run.condition.duration
        key = run.condition.recording_key, run.seed
        calibration = self._cached(
            "calibration", key, lambda: collect_calibration(experiment, duration=duration)
        )
        recordings = [recordings for _, recordings in calibration.parts]
        return replace(calibration, parts=list(zip(experiment.scenario.tasks(True), recordings, strict=True)))

    def _model(self, run: SweepRun, experiment: Experiment) -> Model:
        """Each run gets a copy, so that a decoder that learns in one carries nothing to the next."""
        calibration = self._calibration(run, experiment)
        model = self._cached(
            "model", (run.condition.model_key, run.seed), lambda: fit(experiment, calibration)
        )
        try:
            return replace(model, decoders=copy.deepcopy(model.decoders))
        except Exception:
            del self._cache["model"]
            return model

    def _cached(self, kind: str, key: object, make: Callable[[], Any]) -> Any:
        if kind not in self._cache or self._cache[kind][0] != key:
            self._cache.pop(kind, None)
            before = len(self._warnings)
            self._cache[kind] = key, make(), self._warnings[before:]
        self._warnings += self._cache[kind][2]
        return self._cache[kind][1]

    def _record_warning(self, message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, GaitloopWarning) and str(message) not in self._warnings:
            self._warnings.append(str(message))


def figures(metrics: Metrics, is_oracle: bool) -> dict[str, float]:
    """The headline figures, the outcomes on the body, each task's further scores, and if it is trivial."""
    found = {name: value for name, value in metrics.items() if name != "format_version"}
    found |= metrics.get("outcomes", {})
    for task, result in metrics["tasks"].items():
        prefix = f"{task}." if len(metrics["tasks"]) > 1 else ""
        found |= {prefix + name: score["value"] for name, score in result["scores"].items()}
        found[f"{prefix}trivial"] = bool(result["trivial"]) and not is_oracle
    return {
        name: int(value) if isinstance(value, int) else float(f"{value:.{_DIGITS}g}")
        for name, value in found.items()
        if isinstance(value, int | float)
    }


def _hold_out(experiment: Experiment, training: list[Recording], tests: list[Recording]) -> Metrics:
    """With the figures that the decoder gives of its calibration."""
    scenario, event_log = experiment.scenario, EventLog()
    task = scenario.single_task(cued=True)
    model = fit(experiment, CalibrationSet([(task, training)], synthetic_origin(scenario)))
    for test in tests:
        (online,) = model_decoders(scenario, model)
        event_log.extend(pseudo_online(online, test, scenario.delay))
    summary = describe_decoders(model)[task.name].get("summary", {})
    metrics = decoding_metrics([task], event_log, scenario.delay)
    return metrics | {f"decoder.{name}": value for name, value in summary.items()}


def _one_line(message: str) -> str:
    return " ".join(message.split())[:_MOST_MESSAGE_CHARACTERS]
