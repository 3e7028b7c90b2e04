"""One run, paused in the middle of a tick whenever a hop of samples waits for the policy."""

import time as wall
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import needed_places
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.core.signals import Block
from gaitloop.core.task import Decision
from gaitloop.decoders.command_rules import RuleSettings, make_rule
from gaitloop.scenarios.experiments.closed_loop import OpenRun
from gaitloop.scenarios.loop.online_decoder import LocalDecoder
from gaitloop.scenarios.stepping.policy import PolicyAnswers, WaitingSamples, imu_shape, step_samples
from gaitloop.scenarios.stepping.rewards import TaskTruth


class Episode:
    """Call `advance` first, and then `answer` and `advance` in turn.

    The policy's answer is taken in the tick that brought its samples, as a decoder's is.
    """

    def __init__(self, run: OpenRun, answers: Sequence[PolicyAnswers]) -> None:
        self.run, self.loop, self._answers = run, run.setup.loop, answers
        signal, first = self.loop.source.info, run.tasks[0]
        needed = [needed_places(each, signal.imu_places, "The source") for each in answers if each.uses_imu]
        self._samples = WaitingSamples(
            [place for place in signal.imu_places if any(place in n for n in needed)]
        )
        self._size = step_samples(run.tasks, signal.rate)
        self._feed = LocalDecoder(first, self._samples, make_rule(RuleSettings(), first), signal.rate)
        self._feed.connect(signal)
        delay = self.loop.scenario.delay
        self._truths = [TaskTruth(task, signal.rate, self.loop.event_log, delay) for task in run.tasks]
        self._block: Block | None = None
        self._eeg = np.zeros((len(signal.channels), self._size))
        self._imu: Array | None = np.zeros(imu_shape(signal, self._size)) if signal.imu_places else None
        self._new_imu: list[Array] = []
        self._body_events_read = 0
        self._observed_at = self._took = 0.0
        self.steps, self.is_over = 0, False
        for decoder in cast(Sequence[LocalDecoder], run.decoders) if self.loop.is_timed else ():
            decoder.slowdown = partial(self._time_taken, decoder.slowdown)

    def decisions_of(self, action: Any) -> list[list[Decision]]:
        """Each task's."""
        actions, count = [action], len(self._answers)
        if count > 1:
            action = action.tolist() if isinstance(action, np.ndarray) else action
            if not isinstance(action, list | tuple) or len(action) != count:
                names = ", ".join(task.name for task in self.run.tasks)
                raise GaitloopError(f"The action is {action!r:.80}. Give one for each of: {names}.")
            actions = list(action)
        sample = self._samples.taken
        return [each.decisions_of(given, sample) for each, given in zip(self._answers, actions, strict=True)]

    def answer(self, decisions: Sequence[list[Decision]]) -> None:
        self._took = wall.perf_counter() - self._observed_at
        for answers, new in zip(self._answers, decisions, strict=True):
            answers.waiting += new
        self.steps += 1

    def advance(self) -> None:
        """Run until the next hop has arrived, or the run is over."""
        loop, duration = self.loop, self.run.duration
        while self._samples.count < self._size:
            self.end_tick()
            is_time_up = duration is not None and loop.context.time >= duration - TICK / 2
            if is_time_up or (block := loop.sense()) is None:
                self.is_over = True
                return
            self._block = block
            self._feed.push(block, loop.context.time, loop.log)
            if block.imu is not None:
                self._new_imu.append(block.imu)

    def end_tick(self) -> None:
        block, self._block = self._block, None
        if block is not None:
            self.loop.act(block)

    def observe(self, ends_at_fall: bool) -> tuple[dict[str, Array], dict[str, Any]]:
        """The observation and the info. When the run is over, the last hop is given again."""
        context, log = self.loop.context, self.loop.event_log
        if not self.is_over:
            self._eeg = self._samples.take(self._size)
        observation = {"eeg": self._eeg.copy()}
        happened = [event.kind for event in log.body_events[self._body_events_read :]]
        self._body_events_read += len(happened)
        restarted = self._samples.taken == self._size and not self.is_over
        self.is_over |= ends_at_fall and "fall" in happened
        listening = [context.gate.is_open(task.name) for task in self.run.tasks]
        truths = [
            truth.update(context.time, is_open, self.is_over)
            for truth, is_open in zip(self._truths, listening, strict=True)
        ]
        truth = (
            truths[0] if len(truths) == 1 else {key: np.array([t[key] for t in truths]) for key in truths[0]}
        )
        truth |= {
            "fell": "fall" in happened,
            "collided": "collision" in happened,
            "cue": context.cue_text,
            "intent": context.subject.intent if context.subject else "",
        }
        commands = [each.command for each in self._truths]
        info = {
            "time": context.time,
            "restarted": restarted,
            "listening": _per_task(listening),
            "command": _per_task(
                [
                    task.labels.index(c.label) if c else -1
                    for task, c in zip(self.run.tasks, commands, strict=True)
                ]
            ),
            "command_time": _per_task([command.time if command else -1.0 for command in commands]),
            "mode": context.state.mode,
            "speed": float(context.state.speed),
            "distance": float(context.state.distance),
            "ground_truth": truth,
        }
        if self._imu is not None:
            observation["imu"], info["imu_samples"] = self._take_imu(self._imu)
        if self._samples.uses_imu:
            info["imu"] = self._samples.imu.take(self._samples.taken / self.loop.source.info.rate)
        self._observed_at = wall.perf_counter()
        return observation, info

    def _take_imu(self, before: Array) -> tuple[Array, int]:
        size = before.shape[2]
        rows = np.concatenate([before.reshape(-1, size), *self._new_imu], axis=1)
        newest: Array = rows[:, -size:].reshape(before.shape)
        self._imu, self._new_imu = newest, []
        return newest.copy(), min(rows.shape[1] - size, size)

    def _time_taken(self, fault: Callable[[float], float] | None, time: float) -> float:
        """On the wall clock the policy's time counts, as a decoder's does."""
        return self._took + (fault(time) if fault else 0.0)


def _per_task(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else np.array(values)
