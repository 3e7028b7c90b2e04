"""Slips in the physics: a sole that loses its grip, or a rope that draws the heel forwards."""

from gaitloop.core.interfaces import TICK
from gaitloop.sim.control.balance import clip
from gaitloop.sim.control.posture import Foot
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES
from gaitloop.sim.physics.pybullet_engine import DRY, Engine, Pull
from gaitloop.sim.slips import Slip

WET = 0.05
"""The coefficient of friction in a slip of size 1."""
_LONGEST_SLIDE = 1.5  # s
_ROPE_SPEED, _ROPE_TRAVEL, _ROPE_TIME, _ROPE_FORCE = 1.5, 0.22, 0.35, 400.0  # m/s, m, s, N


class Mishap:
    """One slip, from the landing of a foot until that foot lands again."""

    def __init__(self, engine: Engine, slip: Slip, side: int, foot: Foot) -> None:
        self._engine, self._slip, self.side = engine, slip, side
        self._start, self._ahead = foot.heel.spot, foot.ahead
        self._age = 0.0
        self._pulling = slip.kind == "rope"
        if slip.kind == "friction":
            engine.set_friction(side, min(WET / slip.size**2, DRY))

    @property
    def is_over(self) -> bool:
        return self._age > _LONGEST_SLIDE

    def advance(self, foot: Foot) -> list[Pull]:
        """The rope's force over the next tick, if there is any."""
        self._age += TICK
        heel = foot.heel
        travel = ((heel.spot - self._start) / self._ahead).real
        self._pulling &= self._age < _ROPE_TIME and travel < _ROPE_TRAVEL * self._slip.size
        if not self._pulling:
            return []
        effort = clip(1.5 * (1 - (heel.velocity / self._ahead).real / _ROPE_SPEED), 0.0, 1.0)
        force = _ROPE_FORCE * self._slip.size * effort * self._ahead
        return [
            Pull(
                FOOT_FRAMES[self.side],
                (force.real, force.imag, 0.0),
                (heel.spot.real, heel.spot.imag, heel.height + 0.05),
            )
        ]

    def end(self) -> None:
        self._engine.set_friction(self.side, DRY)
