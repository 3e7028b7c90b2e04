"""The sequence of steps: when each foot lifts and lands, where it goes, and where the weight presses."""

import cmath
import math
from typing import Literal

from gaitloop.core import skeleton as sk
from gaitloop.core.protocols import TICK
from gaitloop.sim.anatomy import GRAVITY
from gaitloop.sim.balance import Sweep, capture_point_before, clip, clip_box, on_sole, share_pressure
from gaitloop.sim.pilot import Pilot, double_support, step_time
from gaitloop.sim.posture import Foot, Posture

# Lengths are shares of stature.
_STEP_WIDTH = 0.085
_NARROWEST, _WIDEST, _LONGEST, _FURTHEST_BACK = 0.06, 0.28, 0.46, 0.3
_MID_FOOT = 0.022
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
        self._first = False
        self._leaves = 0j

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
        if self.stage == "stand":
            middles = (self._along(body.feet[0], _MID_FOOT), self._along(body.feet[1], _MID_FOOT))
            rest = (middles[0] + middles[1]) / 2
            self._press(body.feet[0], body.feet[1], 1, rest + _GAIN * (capture - rest), middles, 0.0)
        else:
            self._step(body, capture)
        return event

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
        self._leaves = self._along(trailing, self._roll(self.length)[1])
        self.last_length = ((foot.spot - trailing.spot) / foot.ahead).real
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

    def _roll(self, length: float) -> tuple[float, float]:
        """Where along the stance foot the pressure starts and ends, which spreads with the step's length."""
        spread = clip(length / (0.3 * self._height), 0.0, 1.1)
        return _MID_FOOT - 0.02 * spread, _MID_FOOT + 0.04 * spread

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
        self.length = self.speed * self.duration * (0.8 if self._first else 1.0)
        if left > 0.2:
            self.landing_yaw = self._heading_in(left + self.duration / 2, foot.attitude.yaw)
        ahead = cmath.rect(1.0, self.landing_yaw)
        planned = self._beyond(foot.spot, foot.ahead, side, self.length, ahead)
        start, end = (self._along(foot, share) for share in self._roll(self.length))
        end += (1j if side else -1j) * 0.0 * foot.ahead
        wanted, own = self._capture_at_landing(end, planned, ahead, left)

        transfer = _TRANSFER * self.shift_time
        elapsed, rolling = self.progress * self.duration, self.duration - transfer
        if elapsed < transfer:
            usual = self._leaves + (start - self._leaves) * elapsed / transfer
            sweeps = [Sweep(usual, start, transfer - elapsed), Sweep(start, end, rolling)]
        else:
            usual = end + (start - end) * left / rolling
            sweeps = [Sweep(usual, end, left)]
        error = capture - capture_point_before(sweeps, wanted, omega)
        pressure = usual + _GAIN * error

        # What the ankle cannot mend before the landing, the landing must.
        growth, typical = math.exp(omega * left), (sweeps[-1].start * 2 + end) / 3
        mended = (
            on_sole(foot, typical + error * growth / max(growth - 1, 0.3), height) - typical
            if swinging
            else 0j
        )
        target = planned + ((error * growth - mended * (growth - 1)) / own if swinging else 0j)
        if not pilot.urgent:
            leeway = _LEEWAY * height
            target = planned + clip_box(target - planned, ahead, -leeway, leeway, -leeway, leeway)
        sideways = (_NARROWEST, _WIDEST) if side else (-_WIDEST, -_NARROWEST)
        course = (foot.ahead + ahead) / abs(foot.ahead + ahead)
        reach = clip_box((target - foot.spot) / height, course, -_FURTHEST_BACK, _LONGEST, *sideways)
        change = foot.spot + reach * height - self.landing
        most = 2.5 * left**2 if swinging else math.inf
        self.landing += change if abs(change) <= most else change * most / abs(change)

        if swinging:
            self.pressures[side] = on_sole(foot, pressure, height)
            self.loads[side], self.loads[1 - side] = 1.0, 0.0
        else:
            least = clip(3 * self.share - 2, 0.0, 1.0)
            lead = start if elapsed < transfer else usual
            self._press(body.feet[1 - side], foot, side, pressure, (self._leaves, lead), least)

    def _capture_at_landing(
        self, leaves: complex, spot: complex, ahead: complex, left: float
    ) -> tuple[complex, float]:
        """The capture point that suits the step after this one, and how far it moves with the landing spot."""
        height, speed = self._height, self._next_speed()
        shift, swing = self._timing(speed)
        length, transfer = speed * (shift + swing), _TRANSFER * shift
        next_ahead = cmath.rect(1.0, self._heading_in(left + 1.5 * (shift + swing), self.landing_yaw))
        next_spot = self._beyond(spot, ahead, 1 - self.stance, length, next_ahead)
        first, last = self._roll(length)
        start, end = spot + first * height * ahead, spot + last * height * ahead
        after = next_spot + max(first, _MID_FOOT) * height * next_ahead
        if not self._pilot.moving and not self.speed:
            rest = (start + leaves) / 2
            return rest + 0.3 * (start - rest), 0.9
        sweeps = [
            Sweep(leaves, start, transfer),
            Sweep(start, end, shift + swing - transfer),
            Sweep(end, after, transfer),
        ]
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
