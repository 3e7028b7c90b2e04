"""When a device stands, starts, walks and stops. It needs no body, so it can be set beside a real log."""

import math
from collections import deque
from typing import Literal

from gaitloop.sim.device.profile import DeviceSettings

DevicePhase = Literal["standing", "waiting", "starting", "walking", "last step", "stopping"]

_LONGEST_STEP = 2.0
"""Seconds after which a step ends, if the body reports no heel strike."""
_ROUNDING = 1e-6


class PhaseMachine:
    """The phase that follows from the walk and stop commands so far.

    Notes
    -----
    The device notices each command `delay_in_motion` after it was given, and follows the newest one.

    - ``standing`` leads to ``waiting``, which ends `delay` after the walk command.
    - ``starting`` lasts `start_time`, and ``stopping`` lasts `stop_time`.
    - Without `finish_step`, a command ends any phase at once.
    - With it, a command acts only at the end of a start, a step or a stop. With `stride_time`, a stop at
      the beginning of a stride first needs a ``last step``, after which a new walk command still counts.
    """

    def __init__(self, settings: DeviceSettings) -> None:
        self._settings = settings
        self.reset()

    def reset(self) -> None:
        """Stand, and drop every command."""
        self.phase: DevicePhase = "standing"
        self.began, self.ends = 0.0, math.inf
        self.is_asked_to_walk = False
        """By the newest command, which it may not have noticed yet."""
        self._unnoticed: deque[tuple[float, float, bool]] = deque()
        self._should_walk, self._commanded_at, self._steps = False, 0.0, 0

    @property
    def is_busy(self) -> bool:
        return self.phase != "standing" or bool(self._unnoticed)

    def ask(self, walk: bool, time: float) -> None:
        if walk != self.is_asked_to_walk:
            settings = self._settings
            lag = settings.reaction if self.is_busy else min(settings.reaction, settings.delay)
            self._unnoticed.append((time + lag, time, walk))
            self.is_asked_to_walk = walk

    def advance(self, time: float, heel_strike: bool = False) -> None:
        settings = self._settings
        while self._unnoticed and self._unnoticed[0][0] <= time + _ROUNDING:
            _, self._commanded_at, self._should_walk = self._unnoticed.popleft()
        if self.phase == "standing" and self._should_walk:
            self._begin("waiting", time, max(0.0, self._commanded_at + settings.delay - time))
        elif not settings.finish_step:
            self._interrupt(time)
        elif heel_strike and self.phase == "walking" and settings.step_time is None:
            self.ends = time
        while self.ends <= time + _ROUNDING:
            self._go_on(self.ends)

    def _interrupt(self, time: float) -> None:
        if self._should_walk:
            if self.phase == "stopping":
                self._start(time)
        elif self.phase == "waiting":
            self._begin("standing", time, math.inf)
        elif self.phase in ("starting", "walking"):
            self._begin("stopping", time, self._settings.stop_time)

    def _go_on(self, time: float) -> None:
        settings = self._settings
        if self.phase == "waiting" or (self.phase == "stopping" and self._should_walk):
            self._start(time)
        elif self.phase == "stopping":
            self._begin("standing", time, math.inf)
        else:
            self._steps += self.phase != "starting"
            if not self._should_walk and (settings.stride_time is None or self._steps % 2):
                self._begin("stopping", time, settings.stop_time)
            else:
                self._begin("walking" if self._should_walk else "last step", time, self._step_time())

    def _start(self, time: float) -> None:
        self._steps = 0
        self._begin("starting", time, self._settings.start_time)

    def _step_time(self) -> float:
        settings = self._settings
        if not settings.finish_step:
            return math.inf
        step = settings.step_time or _LONGEST_STEP
        return settings.stride_time - step if settings.stride_time and self._steps % 2 else step

    def _begin(self, phase: DevicePhase, time: float, duration: float) -> None:
        self.phase, self.began, self.ends = phase, time, time + duration
