"""A policy outside the loop: the samples that wait for it, and its answers as a decoder's decisions."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import ImuBacklog, ImuSamples, uses_imu
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array, Recording
from gaitloop.core.signals import IMU_FIELDS, SignalInfo
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.epochs import window_samples
from gaitloop.decoders.model import Model

POLICY = "policy"
"""The decoder's name in run.json."""


def step_samples(tasks: Sequence[Task], rate: float) -> int:
    """One hop, or with several tasks, the most samples that divide every hop."""
    return math.gcd(*(_hop_samples(task, rate) for task in tasks))


def imu_shape(signal: SignalInfo, samples: int) -> tuple[int, int, int]:
    """(sensors, fields, the most samples that arrive during a step of so many EEG samples)."""
    ticks = math.ceil(samples / signal.rate / TICK - 1e-6)
    return len(signal.imu_places), len(IMU_FIELDS), math.ceil(ticks * TICK * signal.imu_rate - 1e-6)


class PolicyAnswers:
    """In the loop it is a decoder, whose decisions are those that the policy has handed in."""

    def __init__(self, task: Task, rate: float, wrapped: Any = None) -> None:
        self._task, self._hop, self._window = task, _hop_samples(task, rate), window_samples(task, rate)
        self.waiting: list[Decision] = []
        if hasattr(wrapped, "command_rule"):
            self.command_rule = wrapped.command_rule
        # So that the loop stops the body when a sensor that the wrapped decoder needs falls silent.
        self.uses_imu, self.imu_places = uses_imu(wrapped), getattr(wrapped, "imu_places", None)

    def fit(self, recordings: Sequence[Recording]) -> Self:
        return self

    def reset(self) -> None:
        """The policy has already been told, and has answered since."""

    def push(self, eeg: Array, imu: ImuSamples | None = None) -> list[Decision]:
        decisions, self.waiting = self.waiting, []
        return decisions

    def decisions_of(self, action: Any, sample: int) -> list[Decision]:
        """An index counts when a built-in decoder would decide: at each hop, once a window is full."""
        labels = self._task.labels
        if isinstance(action, np.ndarray) and action.size == 1:
            action = action.item()
        if isinstance(action, Integral | np.bool_) and 0 <= int(action) < len(labels):
            is_due = sample >= self._window and sample % self._hop == 0
            return [Decision(sample, labels[int(action)], 1.0)] if is_due else []
        decisions = list(action) if isinstance(action, list | tuple) else [action]
        if not all(map(self._is_decision, decisions)):
            raise GaitloopError(
                f"The action for {self._task.name} is {action!r:.80}. Give the index of one of "
                f"{list(labels)}, or the list of `gaitloop.Decision` that a decoder's push returns."
            )
        return decisions

    def _is_decision(self, given: Any) -> bool:
        if not (isinstance(given, Decision) and given.label in self._task.labels):
            return False
        is_numeric = isinstance(given.sample, Real) and isinstance(given.probability, Real)
        return is_numeric and 0 <= given.probability <= 1 + 1e-9


class WaitingSamples:
    """It takes the place of a decoder, so it gets the stream as one does: bridged, or begun again."""

    def __init__(self, imu_places: Sequence[str] = ()) -> None:
        self.uses_imu, self.imu_places = bool(imu_places), imu_places
        self.reset()

    def fit(self, recordings: Sequence[Recording]) -> Self:
        return self

    def reset(self) -> None:
        self._parts: list[Array] = []
        self.count = self.taken = 0
        self.imu = ImuBacklog()

    def push(self, eeg: Array, imu: ImuSamples | None = None) -> list[Decision]:
        self._parts.append(eeg)
        self.imu.add(imu or {})
        self.count += eeg.shape[1]
        return []

    def take(self, samples: int) -> Array:
        whole = np.concatenate(self._parts, axis=1)
        self._parts, self.count, self.taken = [whole[:, samples:]], self.count - samples, self.taken + samples
        return whole[:, :samples].copy()


def policy_model(
    scenario: str, tasks: Sequence[Task], signal: SignalInfo, model: Model | None
) -> tuple[Model, list[PolicyAnswers]]:
    """A model whose decoders are the policy's answers. A given one lends its signal and its command rules."""
    answers = {
        task.name: PolicyAnswers(task, signal.rate, model and model.decoders[task.name]) for task in tasks
    }
    by_name = {task.name: task for task in tasks}
    model = model or Model(scenario, signal.channels, signal.channel_types, signal.rate, by_name, {}, POLICY)
    return replace(model, decoders=dict(answers)), list(answers.values())


def _hop_samples(task: Task, rate: float) -> int:
    return max(1, round(task.hop * rate))
