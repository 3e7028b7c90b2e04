r"""The footstep planner: the timing of steps, the landing positions and the centre of pressure (CoP).

Notes
-----
A step runs from one heel strike to the next: double support, then single support. Its timing comes from
`step_time` and `double_support`, and its length is the speed times its duration. In each tick:

1. Compute the capture point :math:`\xi`, and advance the support phase. The swing foot lands when it
   touches the floor after 80 % of the swing.
2. Plan the nominal footprint and CoP path of this step and the next. `capture_point_before` then gives
   the reference :math:`\xi^*`.
3. With the error :math:`e = \xi - \xi^*` and the nominal CoP :math:`p^*`, command the CoP
   :math:`p = p^* + 2.5 e`, clipped to the soles. This is capture point tracking [1]_. In standing,
   :math:`p^*` and :math:`\xi^*` are midway between the feet.
4. In single support, move the landing position to correct what the ankle cannot.

With :math:`T` seconds until landing and :math:`G = e^{\omega T}`, the correction of step 4 is

.. math::
    \frac{e G - \Delta p\, (G - 1)}{s}.

:math:`\Delta p` is the shift of the CoP that would cancel the error, :math:`e G / \max(G - 1, 0.3)`,
clipped to the sole. :math:`s` is the derivative of the reference at landing with respect to the landing
position. The correction is limited to 0.05 body heights, except in an emergency. For a related
combination of tracking and step adjustment, see [2]_.

The responses are gaitloop's own. In an emergency stop or a recovery, double support takes 0.1 s and swing
0.3 to 0.42 s. If the stance foot slides during a recovery, its CoP turns the pelvis upright, and the
other foot aims 0.04 body heights outside :math:`\xi + T \dot c`, for the velocity :math:`\dot c` of the
centre of mass.

References
----------
.. [1] Englsberger, J., Ott, C., Roa, M. A., Albu-Schäffer, A. and Hirzinger, G. (2011). Bipedal walking
   control based on capture point dynamics. IEEE/RSJ International Conference on Intelligent Robots and
   Systems, 4420-4427.
.. [2] Khadiv, M., Kleff, S., Herzog, A., Moosavian, S. A. A., Schaal, S. and Righetti, L. (2016).
   Stepping stabilization using a combination of DCM tracking and step adjustment. arXiv:1609.09822.
"""

import cmath
import math
from typing import Literal

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.sim.control import foot_placement as placement
from gaitloop.sim.control.capture_point import (
    CopRamp,
    capture_point_before,
    clip,
    clip_box,
    clip_to_sole,
    remaining_path,
    split_cop,
)
from gaitloop.sim.control.foot_placement import Footprint, StepTiming
from gaitloop.sim.control.posture import FootState, Posture
from gaitloop.sim.gait_state_machine import GaitStateMachine, double_support, step_time
from gaitloop.sim.model.anatomy import GRAVITY

GaitEvent = Literal["heel_strike", "toe_off"]

_FIRST, _URGENT = StepTiming(0.45, 0.45), StepTiming(0.1, 0.3)
_DOUBLE_SCALE = 0.85
"""Factor on a person's double support, because the model has no toes to roll over."""
_TRANSIENT_SPEED = 0.8  # m/s
_TURN_SPEED = 0.9  # m/s
_URGENT_SPEED, _MAX_SWING = 1.0, 0.42
"""The foot's speed in an urgent step, in body heights per second, and the longest such swing in seconds."""
_SPEED_CHANGE = 0.4  # m/s a step
_MAX_ADJUSTMENT = 0.05
"""Body heights by which a landing may differ from its plan, except in an urgent step."""
_STOP_SHORT = 0.05
"""Body heights behind the other foot at which the last step of an emergency stop lands."""
_RECOVERY_OFFSET = 0.04
"""Body heights outside the capture point at which a recovery step lands."""
_MAX_FOOT_YAW, _MAX_TWIST = 0.6, 0.5
"""Radians between the feet, and by which the heading may lead a foot that bears weight."""
_GAIN = 2.5
"""Metres by which the CoP moves per metre of capture point error."""
_RIGHTING, _RIGHTING_LEAD = 0.15, 0.2  # m/rad, s
_TOUCH = 0.002  # m
_SLIDING, _SINKING = 0.06, 0.2  # m/s
_EARLY_HEIGHT, _EARLY_REACH = 0.05, 0.2
"""Metres from the floor, and from the centre of mass, within which a sinking body lands its foot early."""


class FootstepPlanner:
    """Plans one step at a time. `cops` and `loads` hold each foot's CoP and its share of the weight."""

    def __init__(self, fsm: GaitStateMachine, height: float) -> None:
        self._fsm, self._height = fsm, height
        self._omega = math.sqrt(GRAVITY / (sk.HIP_HEIGHT * height))
        self.support: Literal["stand", "double", "single"] = "stand"
        self.stance = 0
        self.timing = _FIRST
        self.fraction = 0.0
        """The completed fraction of the current support phase."""
        self.length = self.last_length = 0.0
        """The length of the current and of the previous step, in metres."""
        self.landing, self.landing_yaw = 0j, 0.0
        self.cops, self.loads = [0j, 0j], [0.5, 0.5]
        self.pushing = False
        """Whether the stance heel is rising, before the other foot lands."""
        self.sliding: int | None = None
        """The foot that was found to slide during a recovery."""
        self.perturbed: int | None = None
        """The foot that is on a wet patch or a rope. Only this foot can count as sliding."""
        self._speed = self._elapsed = 0.0
        self._is_first = False
        self._cop_from = self._cop_to = 0j
        """The final CoP under the trailing foot, and under the stance foot."""
        self._length_gain = 1.0
        """A factor on the step length, which integrates the speed error."""

    @property
    def remaining(self) -> float:
        """Seconds until the end of the current support phase."""
        return (1 - self.fraction) * self.timing[self.support == "single"]

    @property
    def duration(self) -> float:
        return self.timing.double + self.timing.swing

    @property
    def progress(self) -> float:
        """The completed fraction of the current step."""
        return 1 - self._to_landing() / self.duration

    def advance(self, body: Posture) -> GaitEvent | None:
        """Plan the next tick. A heel strike is the new stance foot's, and a toe-off the other's."""
        capture = body.com.xy + body.com.velocity / self._omega
        self._limit_yaw_rate(body)
        event = self._change_support(body, capture)
        self._detect_sliding(body)
        if self.support == "stand":
            left, right = (placement.middle(foot, self._height) for foot in body.feet)
            rest = (left + right) / 2
            self._load_both(body, 1, rest + _GAIN * (capture - rest), (left, right), 0.0)
        else:
            self._step(body, capture)
        return event

    def _to_landing(self) -> float:
        return max(self.remaining, 0.0) if self.support == "single" else self.remaining + self.timing.swing

    def _limit_yaw_rate(self, body: Posture) -> None:
        fsm = self._fsm
        sign = math.copysign(1, fsm.yaw_rate)
        for foot, load in zip(body.feet, self.loads, strict=True):
            if load:
                twist = sign * math.remainder(fsm.heading - foot.attitude.yaw, math.tau)
                fsm.yaw_rate = sign * clip(6 * (_MAX_TWIST - twist), 0.0, abs(fsm.yaw_rate))

    def _detect_sliding(self, body: Posture) -> None:
        side = self.perturbed
        is_lifted = self.support == "single" and side != self.stance
        if side is None or is_lifted or self._fsm.mode != "recovering":
            self.sliding = None
            return
        foot = body.feet[side]
        if abs((foot.heel if foot.attitude.pitch > 0 else foot.ball).velocity) > _SLIDING:
            self.sliding = side

    def _change_support(self, body: Posture, capture: complex) -> GaitEvent | None:
        fsm = self._fsm
        if self.support == "stand":
            if fsm.mode != "standing" or not self._is_supported(body, capture, 0.03):
                self._start(body, capture)
            return None
        if fsm.urgent:
            self.timing, self._speed = self._urgent_timing(body), 0.0
        self._elapsed += TICK
        self.fraction += TICK / self.timing[self.support == "single"]
        if self.support == "single":
            foot = body.feet[1 - self.stance]
            if not self._lands(foot, body):
                return None
            self._land(foot, body.feet[self.stance])
            return "heel_strike"
        if fsm.urgent and self._elapsed == TICK and self._must_step_out(body, capture):
            self.stance = 1 - self.stance
            self._cop_from = placement.middle(body.feet[1 - self.stance], self._height)
        if not fsm.moving and self._can_stand(body, capture):
            self.support = "stand"
            self.fraction = self._speed = self.length = self.last_length = 0.0
            fsm.stop("standing")
        elif self.fraction >= 1:
            self.support, self.fraction = "single", -self.remaining / self.timing.swing
            return "toe_off"
        return None

    def _lands(self, foot: FootState, body: Posture) -> bool:
        is_sinking = self.sliding == self.stance and body.com.vz < -_SINKING
        if is_sinking and foot.clearance < _EARLY_HEIGHT and abs(foot.ball.xy - body.com.xy) < _EARLY_REACH:
            return True
        return self.fraction >= 0.8 and foot.clearance <= _TOUCH

    def _must_step_out(self, body: Posture, capture: complex) -> bool:
        """Whether the body is falling outwards over the stance foot, where the other cannot go."""
        foot, other = body.feet[self.stance], body.feet[1 - self.stance]
        inwards = Footprint(self.stance, foot.xy, foot.ahead).inwards
        beyond = (foot.xy - capture) / inwards / self._height
        can_support = self.sliding != 1 - self.stance and other.clearance < 0.02
        return can_support and beyond.real > 0.03 and abs(beyond.imag) < 0.1

    def _urgent_timing(self, body: Posture) -> StepTiming:
        """The fastest step in which the trailing foot can reach its target."""
        if self.support == "single" and self.timing.double == _URGENT.double:
            return self.timing
        distance = abs(self.landing - body.feet[1 - self.stance].xy) / self._height
        to_go = max(1 - self.fraction, 0.1) if self.support == "single" else 1.0
        return _URGENT._replace(swing=clip(distance / _URGENT_SPEED / to_go, _URGENT.swing, _MAX_SWING))

    def _start(self, body: Posture, capture: complex) -> None:
        fsm, (left, right) = self._fsm, body.feet
        self.stance = int(fsm.target_yaw > fsm.heading + 0.1)
        if fsm.mode == "standing":
            fsm.stop("stopping", urgent=True)
            self.stance = int(abs(capture - left.xy) < abs(capture - right.xy))
        self.support, self.timing, self._is_first = "double", _FIRST, True
        self._cop_from = placement.middle(body.feet[1 - self.stance], self._height)
        self._speed = self._next_speed()

    def _land(self, foot: FootState, trailing: FootState) -> None:
        self.last_length = ((foot.xy - trailing.xy) / foot.ahead).real
        if self._is_steady(self._speed) and not self._is_first:
            shortfall = 1 - self.last_length / self._elapsed / self._speed
            self._length_gain = clip(self._length_gain + 0.3 * shortfall, 0.92, 1.08)
        self.support, self.stance, self._cop_from = "double", 1 - self.stance, self._cop_to
        self.fraction = self._elapsed = 0.0
        self.pushing = self._is_first = False
        self._speed = self._next_speed()
        self.timing = self._timing(self._speed)

    def _can_stand(self, body: Posture, capture: complex) -> bool:
        return (
            abs(body.com.velocity) < 0.3
            and placement.side_by_side(*body.feet, self._fsm.heading, self._height)
            and self._is_supported(body, capture, 0.005)
        )

    def _is_supported(self, body: Posture, capture: complex, margin: float) -> bool:
        one, other, share = split_cop(*body.feet, capture, (capture, capture), 0.0, self._height)
        return abs(one + share * (other - one) - capture) < margin

    def _is_steady(self, speed: float) -> bool:
        return self._fsm.mode == "walking" and speed == self._fsm.speed

    def _next_speed(self) -> float:
        wanted = min(self._fsm.speed, _TURN_SPEED if self._fsm.mode == "turning" else math.inf)
        return clip(wanted, self._speed - _SPEED_CHANGE, self._speed + _SPEED_CHANGE)

    def _timing(self, speed: float) -> StepTiming:
        if self._fsm.urgent:
            return _URGENT
        pace = self._fsm.pace if self._is_steady(speed) else max(speed, _TRANSIENT_SPEED)
        duration, both = step_time(pace, self._height), _DOUBLE_SCALE * double_support(pace)
        return StepTiming(both * duration, (1 - both) * duration)

    def _heading_in(self, seconds: float, yaw: float) -> float:
        """The heading after some seconds, limited to what a foot can turn from `yaw`."""
        fsm = self._fsm
        limit = max(abs(fsm.yaw_rate), 0.7 * (fsm.mode == "turning")) * seconds
        wanted = fsm.heading + clip(fsm.target_yaw - fsm.heading, -limit, limit)
        return yaw + clip(math.remainder(wanted - yaw, math.tau), -_MAX_FOOT_YAW, _MAX_FOOT_YAW)

    def _step(self, body: Posture, capture: complex) -> None:
        height, remaining, foot = self._height, self._to_landing(), body.feet[self.stance]
        stance = Footprint(self.stance, foot.xy, foot.ahead)
        planned = self._plan(stance, foot.attitude.yaw, remaining)
        whole = placement.cop_path(self._cop_from, stance, self.length, self.timing, height)
        path, self._cop_to = remaining_path(whole, self.duration - remaining), whole[-1].end
        wanted, sensitivity = self._capture_at_landing(planned, remaining)
        error = capture - capture_point_before(path, wanted, self._omega)
        nominal, target = path[0].start, planned.xy
        cop = nominal + _GAIN * error
        if self.sliding == self.stance:
            cop = _righting_cop(body)
            target = capture + body.com.velocity * remaining - _RECOVERY_OFFSET * height * planned.inwards
        elif self.support == "single":
            growth, typical = math.exp(self._omega * remaining), (2 * nominal + self._cop_to) / 3
            by_ankle = clip_to_sole(foot, typical + error * growth / max(growth - 1, 0.3), height) - typical
            limit = math.inf if self._fsm.urgent else _MAX_ADJUSTMENT * height
            correction = (error * growth - by_ankle * (growth - 1)) / sensitivity
            target += clip_box(correction, planned.ahead, -limit, limit, -limit, limit)
        change = placement.within_reach(stance, target, planned.ahead, height) - self.landing
        # The target may move less and less as the landing nears.
        limit = 2.5 * remaining**2 if self.support == "single" else math.inf
        self.landing += change if abs(change) <= limit else change * limit / abs(change)

        if self.support == "single":
            self._load_stance(foot, cop, may_push=remaining < whole[-1].duration)
        else:
            min_load = 1.0 if self.sliding == 1 - self.stance else clip(3 * self.fraction - 2, 0.0, 1.0)
            lead = whole[0].end if len(path) == len(whole) else nominal
            self._load_both(body, self.stance, cop, (self._cop_from, lead), min_load)

    def _plan(self, stance: Footprint, yaw: float, remaining: float) -> Footprint:
        """The nominal footprint of the trailing foot, before any correction for balance."""
        if self._is_first and self.support == "double" and self.fraction < 0.5:
            self._speed = min(self._speed, self._fsm.speed)
        self.length = self._speed * self.duration * (0.8 if self._is_first else self._length_gain)
        if self._fsm.urgent and self.last_length > 0.12 * self._height:
            self.length = -_STOP_SHORT * self._height
        if remaining > 0.2:
            self.landing_yaw = self._heading_in(remaining + self.duration / 2, yaw)
        return placement.next_footprint(stance, self.length, self.landing_yaw, self._height)

    def _capture_at_landing(self, planned: Footprint, remaining: float) -> tuple[complex, float]:
        """The capture point that the next step needs, and its sensitivity to the landing position."""
        height, speed = self._height, self._next_speed()
        timing = self._timing(speed)
        length = speed * sum(timing)
        path = placement.cop_path(self._cop_to, planned, length, timing, height)
        cop_from, start, transfer = path[0]
        if not self._fsm.moving and not self._speed:
            return cop_from + 0.65 * (start - cop_from), 0.9
        yaw = self._heading_in(remaining + 1.5 * sum(timing), self.landing_yaw)
        after = placement.middle(placement.next_footprint(planned, length, yaw, height), height)
        path.append(CopRamp(path[-1].end, after, transfer))
        sensitivity = capture_point_before([CopRamp(0, 1, transfer)], 1, self._omega).real
        return capture_point_before(path, after, self._omega), sensitivity

    def _load_stance(self, foot: FootState, point: complex, may_push: bool) -> None:
        ball = self._cop_to
        self.pushing = may_push and (self.pushing or ((point - ball) / foot.ahead).real > -0.04)
        point = clip_to_sole(foot, point, self._height)
        if self.pushing:
            point = ball + 1j * foot.ahead * ((point - ball) / foot.ahead).imag
        self.cops[self.stance] = point
        self.loads[self.stance], self.loads[1 - self.stance] = 1.0, 0.0

    def _load_both(
        self, body: Posture, side: int, point: complex, nominal: tuple[complex, complex], min_load: float
    ) -> None:
        """Split a CoP between the feet, with a share of at least `min_load` on this side."""
        feet = body.feet[1 - side], body.feet[side]
        self.cops[1 - side], self.cops[side], share = split_cop(*feet, point, nominal, min_load, self._height)
        self.loads[1 - side], self.loads[side] = 1 - share, share


def _righting_cop(body: Posture) -> complex:
    """A CoP that turns the pelvis upright. Without friction it cannot brake the body."""
    pelvis = body.pelvis
    lean = complex(pelvis.pitch, pelvis.roll) + _RIGHTING_LEAD * complex(pelvis.pitch_rate, pelvis.roll_rate)
    return body.com.xy - _RIGHTING * lean * cmath.rect(1.0, pelvis.yaw)
