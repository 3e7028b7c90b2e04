r"""The capture point of the linear inverted pendulum, and the limits of the centre of pressure (CoP).

Points on the floor are complex numbers in metres, and a direction has length 1.

Notes
-----
For a centre of mass at :math:`c` and the height :math:`z`, the capture point [1]_ is where the CoP must
be for the body to come to rest. It diverges from the CoP :math:`p` [2]_:

.. math::
    \xi = c + \dot c / \omega, \qquad \dot\xi = \omega (\xi - p), \qquad \omega = \sqrt{g / z}.

gaitloop takes the standing hip height for :math:`z`.

References
----------
.. [1] Pratt, J., Carff, J., Drakunov, S. and Goswami, A. (2006). Capture point: a step toward humanoid
   push recovery. IEEE-RAS International Conference on Humanoid Robots, 200-207.
.. [2] Englsberger, J., Ott, C., Roa, M. A., Albu-Schäffer, A. and Hirzinger, G. (2011). Bipedal walking
   control based on capture point dynamics. IEEE/RSJ International Conference on Intelligent Robots and
   Systems, 4420-4427.
"""

import math
from typing import NamedTuple

from gaitloop.core import skeleton as sk
from gaitloop.sim.control.posture import FootState
from gaitloop.sim.model.jit import kernel, shared

FLAT = 0.02
"""Radians of pitch within which both heel and ball can bear weight."""
_EDGE = 0.006
"""Body heights that the CoP stays away from the edge of the sole."""


@shared
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@shared
def clip_box(
    offset: complex, ahead: complex, back: float, front: float, right: float, left: float
) -> complex:
    """An offset, clipped to a rectangle that faces `ahead`."""
    local = offset / ahead
    return complex(clip(local.real, back, front), clip(local.imag, right, left)) * ahead


class CopRamp(NamedTuple):
    """A CoP that moves at constant speed between two points, in `duration` seconds."""

    start: complex
    end: complex
    duration: float


def capture_point_before(ramps: list[CopRamp], last: complex, omega: float) -> complex:
    r"""The capture point that reaches `last` at the end of the ramps.

    Notes
    -----
    The dynamics are solved backwards in time, ramp by ramp. For a ramp from :math:`p_0` to :math:`p_1` in
    :math:`T` seconds,

    .. math::
        \xi(0) = p_0 + l + (\xi(T) - p_1 - l)\, e^{-\omega T}, \qquad l = \frac{p_1 - p_0}{\omega T}.
    """
    for start, end, duration in reversed(ramps):
        if (span := omega * duration) > 1e-6:
            lead = (end - start) / span
            last = start + lead + (last - end - lead) * math.exp(-span)
    return last


def remaining_path(ramps: list[CopRamp], elapsed: float) -> list[CopRamp]:
    """The part of the ramps that is left after `elapsed` seconds."""
    for index, (start, end, duration) in enumerate(ramps):
        if elapsed < duration:
            now = start + (end - start) * elapsed / duration
            return [CopRamp(now, end, duration - elapsed), *ramps[index + 1 :]]
        elapsed -= duration
    return [CopRamp(ramps[-1].end, ramps[-1].end, 0.0)]


@shared
def clip_to_sole(foot: FootState, point: complex, height: float) -> complex:
    """The nearest CoP at which the foot does not tip. A pitched foot has it on its heel or its ball."""
    heel, ball = -sk.HEEL_BEHIND_ANKLE * height, sk.BALL_AHEAD_OF_ANKLE * height
    edge, pitch = _EDGE * height, foot.attitude.pitch
    back, front = (
        (heel, heel) if pitch > FLAT else (ball, ball) if pitch < -FLAT else (heel + edge, ball - edge)
    )
    aside = sk.FOOT_WIDTH / 2 * height - edge
    return foot.xy + clip_box(point - foot.xy, foot.ahead, back, front, -aside, aside)


@kernel
def split_cop(
    first: FootState,
    second: FootState,
    point: complex,
    nominal: tuple[complex, complex],
    min_load: float,
    height: float,
) -> tuple[complex, complex, float]:
    """Split the CoP `point` between two feet.

    Returns
    -------
    one, other : complex
        The CoPs :math:`p_1` and :math:`p_2` of the first and the second foot.
    share : float
        The second foot's share :math:`s` of the load, from `min_load` to 1.

    Notes
    -----
    The aim is :math:`(1 - s) p_1 + s p_2 = p`. The method is gaitloop's own. From the `nominal` CoPs it
    repeats two steps up to three times, until the residual is below 1 mm:

    1. Project :math:`p` on the line from :math:`p_1` to :math:`p_2`, which gives :math:`s`.
    2. Add the residual to both CoPs, and clip each to its sole.
    """
    one, other = clip_to_sole(first, nominal[0], height), clip_to_sole(second, nominal[1], height)
    for _ in range(3):
        span = other - one
        share = clip(((point - one) * span.conjugate()).real / (abs(span) ** 2 + 1e-9), min_load, 1.0)
        miss = point - one - share * span
        one, other = clip_to_sole(first, one + miss, height), clip_to_sole(second, other + miss, height)
        if abs(miss) < 1e-3:
            break
    return one, other, share
