"""The safety harness: an elastic line from an overhead trolley."""

import math

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.sim.control.posture import PointState
from gaitloop.sim.model.anatomy import GRAVITY, Vector
from gaitloop.sim.settings import BodySettings

_SLACK = 0.012  # statures
_STRETCH = 0.1  # m
_DAMPING = 0.08  # s
_TAKE_UP, _PAY_OUT = 0.08, 0.4  # s
_LINE = 1.3  # m
_TROLLEY_LAG = 0.4  # s


class Harness:
    r"""A harness that is slack until it is locked. It then supports the body without lifting it.

    Notes
    -----
    The locked line becomes taut 0.012 body heights below the hook's standing height. With the stretch
    :math:`d > 0` in metres, the hook's upward velocity :math:`\dot z`, and the weight :math:`W` of person
    and exoskeleton, its tension is

    .. math::
        T = \mathrm{clip}\left(W \frac{d - 0.08\,\mathrm{s} \cdot \dot z}{0.1\,\mathrm{m}},\ 0,\
        T_{\max}\right),
        \qquad T_{\max} = \mathrm{harness\_share} \cdot W.

    The tension rises by at most :math:`T_{\max}` in 0.08 s, and after release falls by :math:`T_{\max}`
    in 0.4 s. The force points to a trolley 1.3 m above the hook, which follows the hook with a time
    constant of 0.4 s while locked. All values are assumptions.
    """

    def __init__(self, settings: BodySettings) -> None:
        self._weight = GRAVITY * (settings.mass + settings.exoskeleton_mass)
        self._max_load = settings.harness_share * self._weight
        self._taut_at = (sk.HIP_HEIGHT + sk.SHOULDER_ABOVE_HIP - _SLACK) * settings.height
        self._trolley = 0j
        self.locked = False
        self.load = 0.0

    def force(self, hook: PointState) -> Vector:
        """The force (x, y, z) in newtons on the hook during the next tick."""
        if self.locked:
            stretch = self._taut_at - hook.height
            spring = self._weight * (stretch - _DAMPING * hook.vz) / _STRETCH if stretch > 0 else 0.0
            self.load = min(max(spring, 0.0), self._max_load, self.load + self._max_load * TICK / _TAKE_UP)
        else:
            self.load = max(self.load - self._max_load * TICK / _PAY_OUT, 0.0)
        self._trolley += (hook.xy - self._trolley) * (TICK / _TROLLEY_LAG if self.locked else 1.0)
        lean = (self._trolley - hook.xy) / _LINE
        upwards = self.load / math.hypot(1.0, abs(lean))
        return upwards * lean.real, upwards * lean.imag, upwards
