"""The walk that would have gone on without a slip. The artifacts follow it if `slip_artifacts` is off."""

from bisect import bisect_left
from collections import deque
from dataclasses import replace
from math import inf

from gaitloop.core.body import BodyEvent, BodyState
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.synth.motion_history import VELOCITY

AFTERMATH = 3.0
"""Seconds after a slip in which the body's own motion is hidden."""

_KEPT = 4.0
"""Seconds of states: more than the slowest stride."""
_LINEAR = slice(VELOCITY, VELOCITY + 3)


class SteadyWalk:
    """Passes a body's states on, but for 3 s after a slip repeats the stride that came before it.

    That hides the stumble, the irregular steps, a stop in the harness and a fall. The slip itself is still
    reported, so the brain responds.
    """

    def __init__(self) -> None:
        self._states: deque[BodyState] = deque()
        self._slip_time = -inf
        self._stride = TICK
        self._velocity_offset: Array | float = 0.0

    def __call__(self, body: BodyState) -> BodyState:
        slips = tuple(event for event in body.events if event.kind == "slip")
        if body.time <= self._slip_time + AFTERMATH:
            repeated = self._earlier(body.time)
            repeated.links[:, _LINEAR] += self._velocity_offset
            body = replace(repeated, events=self._steps(self._states[-1].time, body.time) + slips)
        self._states.append(body)
        while self._states[0].time < body.time - _KEPT:
            self._states.popleft()
        if slips:
            self._slip_time, self._stride = body.time, self._last_stride()
            # A jump in velocity, where the repeat begins, would be a jolt of its own.
            self._velocity_offset = body.links[:, _LINEAR] - self._earlier(body.time).links[:, _LINEAR]
        return body

    def _last_stride(self) -> float:
        strikes = [event for state in self._states for event in state.events if event.kind == "heel_strike"]
        times = [strike.time for strike in strikes if strike.side == strikes[-1].side]
        return max(times[-1] - times[-2], TICK) if len(times) > 1 else _KEPT / 2

    def _earlier(self, time: float) -> BodyState:
        """The state one stride before this time, interpolated between two ticks."""
        then = time - self._stride
        index = min(bisect_left(self._states, then, key=lambda state: state.time), len(self._states) - 1)
        old, new = self._states[max(index - 1, 0)], self._states[index]
        share = min((then - old.time) / (new.time - old.time), 1.0) if new.time > old.time else 0.0
        links = old.links.copy()
        links[:, VELOCITY:] += share * (new.links - old.links)[:, VELOCITY:]
        phase = (old.phase + share * ((new.phase - old.phase + 0.5) % 1.0 - 0.5)) % 1.0
        return replace(old, time=time, phase=phase, links=links)

    def _steps(self, after: float, until: float) -> tuple[BodyEvent, ...]:
        """The heel strikes of the last stride that recur in this span. That of the slip has been felt."""
        first, last = max(after, self._slip_time + TICK) - self._stride, until - self._stride
        return tuple(
            replace(event, time=event.time + self._stride)
            for state in self._states
            for event in state.events
            if event.kind == "heel_strike" and first < event.time <= last
        )
