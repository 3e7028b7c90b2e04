"""A springy line from a trolley overhead. It is slack until locked, and holds the body without lifting it."""

import math

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.sim.control.posture import Point
from gaitloop.sim.model.anatomy import GRAVITY, Vector
from gaitloop.sim.settings import BodySettings

_SLACK = 0.012  # statures below standing height
_STRETCH = 0.1  # m at which the line would carry the whole weight
_DAMPING = 0.08  # s
_TAKE_UP, _PAY_OUT = 0.08, 0.4  # s between slack and full force
_LINE = 1.3  # m from the hook to the trolley
_TROLLEY_LAG = 0.4  # s


class Harness:
    def __init__(self, settings: BodySettings) -> None:
        self._weight = GRAVITY * (settings.mass + settings.exoskeleton_mass)
        self._most = settings.harness_share * self._weight
        self._taut_at = (sk.HIP_HEIGHT + sk.SHOULDER_ABOVE_HIP - _SLACK) * settings.height
        self._trolley = 0j
        self.locked = False
        self.load = 0.0

    def pull(self, hook: Point) -> Vector:
        """The force over the next tick."""
        if self.locked:
            stretch = self._taut_at - hook.height
            spring = self._weight * (stretch - _DAMPING * hook.climb) / _STRETCH if stretch > 0 else 0.0
            self.load = min(max(spring, 0.0), self._most, self.load + self._most * TICK / _TAKE_UP)
        else:
            self.load = max(self.load - self._most * TICK / _PAY_OUT, 0.0)
        self._trolley += (hook.spot - self._trolley) * (TICK / _TROLLEY_LAG if self.locked else 1.0)
        lean = (self._trolley - hook.spot) / _LINE
        upwards = self.load / math.hypot(1.0, abs(lean))
        return upwards * lean.real, upwards * lean.imag, upwards
