"""Slips of the physics body: a sole that loses friction, or a rope that pulls the heel forwards."""

from gaitloop.core.interfaces import TICK
from gaitloop.sim.control.capture_point import clip
from gaitloop.sim.control.posture import FootState
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES
from gaitloop.sim.physics.engine import DRY, Engine, PointForce
from gaitloop.sim.slips import SlipRequest

WET = 0.05
"""The coefficient of friction in a slip of size 1."""
_LONGEST_SLIDE = 1.5  # s
_ROPE_SPEED, _ROPE_TRAVEL, _ROPE_TIME, _ROPE_FORCE = 1.5, 0.22, 0.35, 400.0  # m/s, m, s, N


class Perturbation:
    r"""One slip of size :math:`s`, from a heel strike until that foot lands again, for at most 1.5 s.

    Notes
    -----
    In a ``friction`` slip, the sole's coefficient of friction falls from 0.9 to
    :math:`\min(0.05 / s^2, 0.9)`. A ``rope`` pulls the heel forwards, as in [1]_. For the heel's forward
    speed :math:`v`, its force is

    .. math::
        F = 400\,\mathrm{N} \cdot s \cdot \mathrm{clip}(1.5\, (1 - v / (1.5\,\mathrm{m/s})),\ 0,\ 1),

    for 0.35 s or until the heel has moved :math:`0.22 s` metres. The values are assumptions.

    References
    ----------
    .. [1] Barros Neto, R. N. (2023). Decoding human movement intentions and postural reactions through
       brain signals. Master's dissertation, Universidade do Minho.
    """

    def __init__(self, engine: Engine, slip: SlipRequest, side: int, foot: FootState) -> None:
        self._engine, self._slip, self.side = engine, slip, side
        self._start, self._ahead = foot.heel.xy, foot.ahead
        self._age = 0.0
        self._pulling = slip.kind == "rope"
        if slip.kind == "friction":
            engine.set_friction(side, min(WET / slip.size**2, DRY))

    @property
    def is_over(self) -> bool:
        return self._age > _LONGEST_SLIDE

    def advance(self, foot: FootState) -> list[PointForce]:
        """The rope's force over the next tick, if there is any."""
        self._age += TICK
        heel = foot.heel
        travel = ((heel.xy - self._start) / self._ahead).real
        self._pulling &= self._age < _ROPE_TIME and travel < _ROPE_TRAVEL * self._slip.size
        if not self._pulling:
            return []
        effort = clip(1.5 * (1 - (heel.velocity / self._ahead).real / _ROPE_SPEED), 0.0, 1.0)
        force = _ROPE_FORCE * self._slip.size * effort * self._ahead
        point = heel.xy.real, heel.xy.imag, heel.height + 0.05
        return [PointForce(FOOT_FRAMES[self.side], (force.real, force.imag, 0.0), point)]

    def end(self) -> None:
        self._engine.set_friction(self.side, DRY)
