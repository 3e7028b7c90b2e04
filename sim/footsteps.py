"""The sequence of steps: when each foot lifts and lands, where it goes, and where the weight presses."""

import cmath
import math
from typing import Literal

from gaitloop.core import skeleton as sk
from gaitloop.core.protocols import TICK
from gaitloop.sim.anatomy import GRAVITY
from gaitloop.sim.balance import (
    Sweep,
    capture_point_before,
    clip,
    clip_box,
    from_then_on,
    on_sole,
    share_pressure,
)
from gaitloop.sim.pilot import Pilot, double_support, step_time
from gaitloop.sim.posture import Foot, Posture

# Lengths are shares of stature.
_STEP_WIDTH = 0.085
_NARROWEST, _WIDEST, _LONGEST, _FURTHEST_BACK = 0.06, 0.28, 0.46, 0.3
_MID_FOOT = 0.022
STRIDE = 0.3
_ROLLING_STRIDE = 0.7
Q = dict(lean=0.3, ld=0.2, wide=0.04, back=0.0, slide=0.06, leak=0.4, heel=0.03, tr=0.8, push=0.18)
_HANG_BACK = 0.05
"""How far short of the other foot an emergency stop ends."""
_LEEWAY = 0.05
"""How far from its plan a foot may land in ordinary walking."""
_SPEED_CHANGE = 0.4  # m/s a step
_MOST_SPLAY = 0.7  # rad between the feet
_FIRST_SHIFT, _FIRST_SWING = 0.45, 0.45  # s
_URGENT_SHIFT, _URGENT_SWING = 0.1, 0.3  # s
_MOST_ASTRAY = 0.35
"""Radians by which a blow may turn the pelvis before the heading goes with it."""
_MOST_TWIST = 0.65
"""Radians by which the heading may lead a foot that bears weight."""
_GAIN = 2.5
_TOUCH = 0.002  # m
_TRANSFER = 0.8
"""The share of double support in which the weight moves over."""


class Footsteps:
    """A step runs from one foot's landing to the other's: first both are down, then the trailing one swings."""

    def __init__(self, pilot: Pilot, height: float) -> None:
        self._pilot, self._height = pilot, height
        self.omega = math.sqrt(GRAVITY / (sk.HIP_HEIGHT * height))
        self.stage: Literal["stand", "both", "swing"] = "stand"
        self.stance = 0
        self.share = 0.0
        """Of the present stage."""
        self.shift_time, self.swing_time = _FIRST_SHIFT, _FIRST_SWING
        self.speed = 0.0
        """That of the present step."""
        self.length = self.last_length = 0.0
        """How far the present step, and the one before, put a foot ahead of the other."""
        self.landing, self.landing_yaw = 0j, 0.0
        self.pressures, self.loads = [0j, 0j], [0.5, 0.5]
        self.slick: int | None = None
        self._slid = [0j, 0j]
        self._first = False
        self.pushing = False
        """Whether the stance heel is rising, ahead of the other's landing."""
        self._leaves = self._ends = 0j
        self._trim, self._clock = 1.0, 0.0

    @property
    def left(self) -> float:
        """Seconds to the end of the present stage."""
        return (1 - self.share) * (self.swing_time if self.stage == "swing" else self.shift_time)

    @property
    def duration(self) -> float:
        return self.shift_time + self.swing_time

    @property
    def progress(self) -> float:
        """The share of the present step that is done."""
        if self.stage == "swing":
            return min(1 - self.left / self.duration, 1.0)
        return self.share * self.shift_time / self.duration

    def advance(self, body: Posture) -> Literal["heel_strike", "toe_off"] | None:
        """Plan the next tick. A heel strike is the new stance foot's, and a toe-off the other's."""
        capture = body.centre.spot + body.centre.velocity / self.omega
        event = self._change_stage(body, capture)
        self._feel_grip(body)
        if self.stage == "stand":
            middles = (self._along(body.feet[0], _MID_FOOT), self._along(body.feet[1], _MID_FOOT))
            rest = (middles[0] + middles[1]) / 2
            self._press(body.feet[0], body.feet[1], 1, rest + _GAIN * (capture - rest), middles, 0.0)
        else:
            self._step(body, capture)
        return event

    def _feel_grip(self, body: Posture) -> None:
        for side, foot in enumerate(body.feet):
            point = foot.heel if foot.attitude.pitch > 0 else foot.ball
            is_down = self.stage == "both" or (self.stage == "swing" and side == self.stance)
            self._slid[side] = (
                self._slid[side] + Q["leak"] * (point.velocity - self._slid[side]) if is_down else 0j
            )
        worst = int(abs(self._slid[1]) > abs(self._slid[0]))
        self.slick = (
            worst if self._pilot.mode == "recovering" and abs(self._slid[worst]) > Q["slide"] else None
        )

    def _change_stage(self, body: Posture, capture: complex) -> Literal["heel_strike", "toe_off"] | None:
        pilot = self._pilot
        astray = math.remainder(body.pelvis.yaw - pilot.heading, math.tau)
        pilot.heading += astray - clip(astray, -_MOST_ASTRAY, _MOST_ASTRAY)
        for foot, load in zip(body.feet, self.loads, strict=True):
            twist = math.remainder(pilot.heading - foot.attitude.yaw, math.tau) * math.copysign(
                1, pilot.yaw_rate
            )
            if load and abs(pilot.yaw_rate) > (most := max(6 * (_MOST_TWIST - twist), 0.0)):
                pilot.yaw_rate = math.copysign(most, pilot.yaw_rate)
        if self.stage == "stand":
            if pilot.mode != "standing" or not self._is_held(body, capture, 0.03):
                self._set_off(body, capture)
            return None
        if pilot.urgent:
            self.shift_time, self.swing_time = self._timing(0.0)
        self._clock += TICK
        self.share += TICK / (self.swing_time if self.stage == "swing" else self.shift_time)
        foot = body.feet[1 - self.stance]
        if self.stage == "both":
            if not pilot.moving and self._may_rest(body, capture):
                self.stage, self.share, self.speed, self.length, self.last_length = (
                    "stand",
                    0.0,
                    0.0,
                    0.0,
                    0.0,
                )
                pilot.stop("standing")
                return None
            if self.share < 1:
                return None
            self.stage, self.share = "swing", (self.share - 1) * self.shift_time / self.swing_time
            self.share = min(self.share, 0.1)
            return "toe_off"
        if self.share < 0.8 or min(foot.heel.height, foot.ball.height) > _TOUCH:
            return None
        trailing = body.feet[self.stance]
        self._leaves, self.pushing = self._ends, False
        self.last_length = ((foot.spot - trailing.spot) / foot.ahead).real
        if pilot.mode == "walking" and self.speed == pilot.speed and not self._first:
            self._trim = clip(
                self._trim + 0.3 * (1 - self.last_length / self._clock / self.speed), 0.92, 1.08
            )
        self._clock = 0.0
        self.stage, self.stance, self.share, self._first = "both", 1 - self.stance, 0.0, False
        self.speed = self._next_speed()
        self.shift_time, self.swing_time = self._timing(self.speed)
        return "heel_strike"

    def _set_off(self, body: Posture, capture: complex) -> None:
        pilot, (left, right) = self._pilot, body.feet
        self.stance = int(pilot.goal > pilot.heading + 0.1)
        if pilot.mode == "standing":
            pilot.stop("stopping", urgent=True)
            self.stance = int(abs(capture - left.spot) < abs(capture - right.spot))
        self.stage, self.share, self._first = "both", 0.0, True
        self._leaves = self._along(body.feet[1 - self.stance], _MID_FOOT)
        self.shift_time, self.swing_time = _FIRST_SHIFT, _FIRST_SWING
        self.speed = self._next_speed()

    def _may_rest(self, body: Posture, capture: complex) -> bool:
        left, right = body.feet
        apart = (left.spot - right.spot) / left.ahead / self._height
        return (
            abs(apart.real) < 0.07
            and _NARROWEST - 0.02 < apart.imag < 0.17
            and abs(cmath.phase(left.ahead / right.ahead)) < 0.3
            and abs(body.centre.velocity) < 0.3
            and all(abs(foot.attitude.pitch) < 0.05 and abs(foot.ball.velocity) < 0.1 for foot in body.feet)
            and self._is_held(body, capture, 0.005)
        )

    def _is_held(self, body: Posture, capture: complex, margin: float) -> bool:
        one, other, share = share_pressure(*body.feet, capture, (capture, capture), 0.0, self._height)
        return abs(one + share * (other - one) - capture) < margin

    def _next_speed(self) -> float:
        pilot = self._pilot
        return (
            0.0 if pilot.urgent else clip(pilot.speed, self.speed - _SPEED_CHANGE, self.speed + _SPEED_CHANGE)
        )

    def _timing(self, speed: float) -> tuple[float, float]:
        """Seconds on both feet, and of swing."""
        pilot = self._pilot
        if pilot.urgent:
            return _URGENT_SHIFT, _URGENT_SWING
        pace = speed if speed == pilot.speed and pilot.mode == "walking" else max(speed, 0.8)
        duration, both = step_time(pace, self._height), double_support(pace)
        return both * duration, (1 - both) * duration

    def _sweeps(
        self, leaves: complex, spot: complex, ahead: complex, length: float, shift: float, swing: float
    ) -> list[Sweep]:
        """The pressure's path in a step: over to the stance foot, along it, and at rest while its heel rises."""
        stride = clip(length / (STRIDE * self._height), 0.0, 1.2)
        first = _MID_FOOT - Q["heel"] * stride
        last = _MID_FOOT + (sk.BALL_AHEAD_OF_ANKLE - _MID_FOOT) * min(stride / _ROLLING_STRIDE, 1.0) ** 2
        start, end = spot + first * self._height * ahead, spot + last * self._height * ahead
        transfer, push = Q["tr"] * shift, Q["push"] * swing * (stride > _ROLLING_STRIDE)
        return [
            Sweep(leaves, start, transfer),
            Sweep(start, end, shift + swing - transfer - push),
            Sweep(end, end, push),
        ]

    def _along(self, foot: Foot, share: float) -> complex:
        return foot.spot + share * self._height * foot.ahead

    def _beyond(self, spot: complex, ahead: complex, side: int, length: float, new_ahead: complex) -> complex:
        """Where the other foot goes in a step from this one."""
        across = (1j if side else -1j) * _STEP_WIDTH * self._height / 2
        course = ahead + new_ahead
        return spot + across * course + length * course / abs(course)

    def _heading_in(self, seconds: float, yaw: float) -> float:
        """The heading to come, as near as a foot can turn from `yaw`."""
        pilot = self._pilot
        most = max(abs(pilot.yaw_rate), 0.7 * (pilot.mode == "turning")) * seconds
        wanted = pilot.heading + clip(pilot.goal - pilot.heading, -most, most)
        return yaw + clip(math.remainder(wanted - yaw, math.tau), -_MOST_SPLAY, _MOST_SPLAY)

    def _step(self, body: Posture, capture: complex) -> None:
        pilot, height, omega, side = self._pilot, self._height, self.omega, self.stance
        foot, swinging = body.feet[side], self.stage == "swing"
        if pilot.urgent or (not swinging and self.share < 0.5 and pilot.speed < self.speed and self._first):
            self.speed = min(self.speed, pilot.speed)
        left = max(self.left, 0.0) if swinging else self.left + self.swing_time
        self.length = self.speed * self.duration * (0.8 if self._first else self._trim)
        if pilot.urgent and self.last_length > 0.12 * height:
            self.length = -_HANG_BACK * height
        if left > 0.2:
            self.landing_yaw = self._heading_in(left + self.duration / 2, foot.attitude.yaw)
        ahead = cmath.rect(1.0, self.landing_yaw)
        planned = self._beyond(foot.spot, foot.ahead, side, self.length, ahead)
        whole = self._sweeps(
            self._leaves, foot.spot, foot.ahead, self.length, self.shift_time, self.swing_time
        )
        end = self._ends = whole[2].end
        wanted, own = self._capture_at_landing(end, planned, ahead, left)
        sweeps = from_then_on(whole, self.duration - left)
        usual = sweeps[0].start
        error = capture - capture_point_before(sweeps, wanted, omega)
        pressure = usual + _GAIN * error
        if self.slick == side:
            pelvis = body.pelvis
            lean = complex(
                -pelvis.pitch - Q["ld"] * pelvis.pitch_rate, -pelvis.roll - Q["ld"] * pelvis.roll_rate
            )
            pressure = body.centre.spot + Q["lean"] * lean * cmath.rect(1.0, pelvis.yaw)
        self.pushing = (
            swinging
            and left < whole[2].duration
            and (self.pushing or ((pressure - end) / foot.ahead).real > -0.04)
        )
        if self.pushing:
            pressure = end + 1j * foot.ahead * ((on_sole(foot, pressure, height) - end) / foot.ahead).imag

        # What the ankle cannot mend before the landing, the landing must.
        growth, typical = math.exp(omega * left), (usual * 2 + end) / 3
        mended = on_sole(foot, typical + error * growth / max(growth - 1, 0.3), height) - typical
        target = planned + ((error * growth - mended * (growth - 1)) / own if swinging else 0j)
        if self.slick == side:
            target = (
                capture
                + body.centre.velocity * left
                + (1j if side else -1j) * Q["wide"] * height * ahead
                - Q["back"] * height * ahead
            )
        elif not pilot.urgent:
            leeway = _LEEWAY * height
            target = planned + clip_box(target - planned, ahead, -leeway, leeway, -leeway, leeway)
        sideways = (_NARROWEST, _WIDEST) if side else (-_WIDEST, -_NARROWEST)
        course = (foot.ahead + ahead) / abs(foot.ahead + ahead)
        reach = clip_box((target - foot.spot) / height, course, -_FURTHEST_BACK, _LONGEST, *sideways)
        change = foot.spot + reach * height - self.landing
        most = 2.5 * left**2 if swinging else math.inf
        self.landing += change if abs(change) <= most else change * most / abs(change)

        if swinging:
            self.pressures[side] = pressure if self.pushing else on_sole(foot, pressure, height)
            self.loads[side], self.loads[1 - side] = 1.0, 0.0
        else:
            least = 1.0 if self.slick == 1 - side else clip(3 * self.share - 2, 0.0, 1.0)
            lead = whole[0].end if len(sweeps) == len(whole) else usual
            self._press(body.feet[1 - side], foot, side, pressure, (self._leaves, lead), least)

    def _capture_at_landing(
        self, leaves: complex, spot: complex, ahead: complex, left: float
    ) -> tuple[complex, float]:
        """The capture point that suits the step after this one, and how far it moves with the landing spot."""
        height, speed = self._height, self._next_speed()
        shift, swing = self._timing(speed)
        length = speed * (shift + swing)
        sweeps = self._sweeps(leaves, spot, ahead, length, shift, swing)
        if not self._pilot.moving and not self.speed:
            return leaves + 0.65 * (sweeps[0].end - leaves), 0.9
        next_ahead = cmath.rect(1.0, self._heading_in(left + 1.5 * (shift + swing), self.landing_yaw))
        after = (
            self._beyond(spot, ahead, 1 - self.stance, length, next_ahead) + _MID_FOOT * height * next_ahead
        )
        transfer = sweeps[0].duration
        sweeps.append(Sweep(sweeps[-1].end, after, transfer))
        own = capture_point_before([Sweep(0, 1, transfer)], 1, self.omega).real
        return capture_point_before(sweeps, after, self.omega), own

    def _press(
        self,
        first: Foot,
        second: Foot,
        side: int,
        point: complex,
        usual: tuple[complex, complex],
        least: float,
    ) -> None:
        one, other, share = share_pressure(first, second, point, usual, least, self._height)
        self.pressures[1 - side], self.pressures[side] = one, other
        self.loads[1 - side], self.loads[side] = 1 - share, share
