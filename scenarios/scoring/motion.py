"""What the body did, where the other scores say what it was told: when it moved, and how late."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gaitloop.core.event_log import EventLog, IssuedCommand, TimeSpan
from gaitloop.core.task import Task
from gaitloop.scenarios.command_gate import arrival_time
from gaitloop.scenarios.scoring import spans, state_time
from gaitloop.scenarios.scoring.scores import match_commands, scored_events

PARTS = ("decoder_s", "rule_s", "gate_s", "device_s")
_ROUNDING = 1e-6

ResponseTimes = tuple[float, float, float, float, float]
"""The times of the intent, the decision, the rule's command, its arrival, and the body's answer."""


def moving_spans(event_log: EventLog) -> list[TimeSpan]:
    """In which the body did not stand. A body that was still moving has the run's end."""
    edges = [message.time for message in event_log.messages_of("motion")]
    return list(zip(edges[::2], [*edges[1::2], event_log.duration], strict=False))


def motion_metrics(tasks: Sequence[Task], event_log: EventLog, delay: float) -> dict[str, Any]:
    """The part of metrics.json that a device changes. docs/device-timing.md defines each figure."""
    moving = spans.union(moving_spans(event_log))
    if not moving and event_log.distance and event_log.distance[-1][1] > 1:
        return {}  # a release that did not log the motion stored this run
    metrics: dict[str, Any] = {"starts": len(moving), "moving_s": round(spans.length(moving), 6)}
    for task in (task for task in tasks if task.kind == "state"):
        metrics |= _shares(task, event_log, moving)
    answers = _BodyAnswers(event_log)
    for action in ("walk", "stop"):
        if waits := answers.waits(action):
            metrics[f"{action}_command_to_motion_s"] = round(float(np.mean(waits)), 6)
    found = {task.name: _responses(task, event_log, delay, answers) for task in tasks}
    active = [each for task in tasks for label in task.active for each in found[task.name].get(label, ())]
    if active:
        metrics["intent_to_motion_s"] = _split(active)["total_s"]
    return metrics | {
        "intent_to_motion": {
            task: {label: _split(each) for label, each in labels.items()} for task, labels in found.items()
        }
    }


def _shares(task: Task, event_log: EventLog, moving: Sequence[TimeSpan]) -> dict[str, float]:
    periods, shares = state_time.scored_periods(task, event_log), {}
    for name, state in (
        ("unwanted_motion_share", state_time.IDLE),
        ("missed_motion_share", state_time.ACTIVE),
    ):
        if scored := [span for each, own in periods if each == state for span in own]:
            share = spans.length(spans.common(scored, moving)) / spans.length(scored)
            shares[name] = round(share if state == state_time.IDLE else 1 - share, 9)
    commanded = state_time.commanded(task, [each for each in event_log.commands if each.task == task.name])
    if event_log.duration:
        walked = spans.length(spans.within((0.0, event_log.duration), commanded))
        shares["walk_command_share"] = walked / event_log.duration
        shares["motion_share"] = spans.length(moving) / event_log.duration
    return shares


def _split(responses: Sequence[ResponseTimes]) -> dict[str, float]:
    """Means, because unlike medians they add up."""
    parts = np.diff(responses).mean(axis=0).round(6).tolist()
    return {"count": len(responses), **dict(zip(PARTS, parts, strict=True)), "total_s": round(sum(parts), 6)}


class _BodyAnswers:
    """When the body answered a decoder's command."""

    def __init__(self, event_log: EventLog) -> None:
        self._accepted = [result.command for result in event_log.command_results if result.accepted]
        self._times = [command.time for command in self._accepted]
        self._edges = [message.time for message in event_log.messages_of("motion")]
        self._turns = [event.time for event in event_log.body_events if event.kind == "turn"]

    def waits(self, action: str) -> list[float]:
        """Seconds from each such command until the body answered."""
        times = [each.time for each in self._accepted if (each.origin, each.action) == ("decoder", action)]
        return [answered - time for time in times if (answered := self.to(time)) is not None]

    def to(self, time: float) -> float | None:
        """None if the command was refused, was overtaken by another, or had nothing to change."""
        first, last = bisect_left(self._times, time - _ROUNDING), bisect_right(self._times, time + _ROUNDING)
        action = next((each.action for each in self._accepted[first:last] if each.origin == "decoder"), None)
        if action in (None, "recovery_step", "harness"):
            return time if action else None
        if action == "turn":
            answered = _next(self._turns, time)
        else:
            edge = bisect_left(self._edges, time - _ROUNDING) if action == "walk" else self._edge_after(time)
            # The body begins to move at each even edge, and stands at each odd one.
            is_due = edge < len(self._edges) and edge % 2 == (action != "walk")
            answered = self._edges[edge] if is_due else math.inf
        if math.isinf(answered):
            return None
        between = self._accepted[last : bisect_left(self._times, answered - _ROUNDING)]
        if action == "walk":
            is_overtaken = any(each.origin in ("watchdog", "operator") for each in between)
            is_overtaken |= any(each.action in ("walk", "emergency_stop") for each in between)
        else:
            is_overtaken = any(each.action != "turn" or action == "turn" for each in between)
        return None if is_overtaken else answered

    def _edge_after(self, time: float) -> int:
        return bisect_right(self._edges, time + _ROUNDING)


def _responses(
    task: Task, event_log: EventLog, delay: float, answers: _BodyAnswers
) -> dict[str, list[ResponseTimes]]:
    commands = [each for each in event_log.commands if each.task == task.name]
    decisions = [each for each in event_log.decisions if each.task == task.name]
    times = [each.time for each in decisions]
    ruled = [each.time for each in event_log.messages_of("rule") if each.name == task.name]
    found: dict[str, list[ResponseTimes]] = {}
    for onset, command in _answered(task, event_log, commands, delay):
        if (moved := answers.to(command.time)) is None:
            continue
        issued = command.time - arrival_time(0.0, delay)
        if task.kind == "state":
            # A state's command may have waited at the gate.
            index = bisect_right(ruled, issued + _ROUNDING)
            issued = max(onset, ruled[index - 1] if index else issued)
        last = bisect_right(times, issued + _ROUNDING)
        if task.kind == "state":
            since = decisions[bisect_right(times, onset - _ROUNDING) : last]
            decided = next((each.time for each in since if each.label == command.label), issued)
        else:
            first = last
            while first and not task.answers_when_asked and decisions[first - 1].label == command.label:
                first -= 1
            decided = times[first] if first < last else issued
            decided = max(decided, min(issued, onset + min(task.tolerance[0], task.active_span[0])))
        found.setdefault(command.label, []).append((onset, decided, issued, command.time, moved))
    return found


def _answered(
    task: Task, event_log: EventLog, commands: Sequence[IssuedCommand], delay: float
) -> Iterator[tuple[float, IssuedCommand]]:
    """Each event's onset with the command that answered it, in a state task only where one was needed."""
    events, times = scored_events(task, event_log), [each.time for each in commands]
    if task.kind == "event":
        events = [event for event in events if event.label != task.idle]
        early, late = task.tolerance
        latencies, _ = match_commands(events, commands, (early, late + delay * task.answers_when_asked))
        for index, latency in latencies.items():
            onset = events[index].onset
            yield onset, commands[bisect_left(times, onset + latency - _ROUNDING)]
        return
    for event in events:
        first = bisect_right(times, event.onset + _ROUNDING)
        if (commands[first - 1].label if first else task.idle) != event.label and first < len(commands):
            command = commands[first]
            if command.by_decoder and command.label == event.label and command.time <= event.end + _ROUNDING:
                yield event.onset, command


def _next(times: Sequence[float], time: float) -> float:
    index = bisect_left(times, time - _ROUNDING)
    return times[index] if index < len(times) else math.inf
