"""The sequence of steps: when each foot lifts and lands, where it goes, and where the weight presses."""

import cmath
import math
from typing import Literal

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.sim.control import foot_placement
from gaitloop.sim.control.balance import (
    Sweep,
    capture_point_before,
    clip,
    clip_box,
    from_then_on,
    on_sole,
    share_pressure,
)
from gaitloop.sim.control.foot_placement import Footprint, Timing
from gaitloop.sim.control.posture import Foot, Posture
from gaitloop.sim.gait_state_machine import GaitStateMachine, double_support, step_time
from gaitloop.sim.model.anatomy import GRAVITY

GaitEvent = Literal["heel_strike", "toe_off"]

_FIRST, _URGENT = Timing(0.45, 0.45), Timing(0.1, 0.3)
_ON_BALL = 0.85
"""The share of a person's double support that is left without toes to roll over."""
_BRISK = 0.8  # m/s, whose rhythm turns and changes of speed keep
_CORNERING = 0.9  # m/s at most in a turn
_HURRY, _LONGEST_HURRY = 1.0, 0.42
"""Statures a second at which a foot makes an urgent step, and the seconds that it may take."""
_SPEED_CHANGE = 0.4  # m/s a step
_LEEWAY = 0.05
"""Statures from its plan within which a foot lands in ordinary walking. Only an urgent step is free."""
_HANG_BACK = 0.05
"""Statures short of the other foot at which an emergency stop ends."""
_BRACE = 0.04
"""Statures outside the capture point at which a recovery step lands."""
_MOST_SPLAY, _MOST_TWIST = 0.6, 0.5
"""Radians between the feet, and by which the heading may lead a foot that bears weight."""
_GAIN = 2.5
"""Metres by which the pressure moves for each metre that the capture point is off its path."""
_RIGHTING, _RIGHTING_LEAD = 0.15, 0.2  # m/rad, s
_TOUCH = 0.002  # m
_SLIDING, _SINKING = 0.06, 0.2  # m/s
_CATCH_HEIGHT, _CATCH_REACH = 0.05, 0.2
"""Metres from the floor, and from under the centre of mass, within which a sinking body puts a foot down."""


class Footsteps:
    """A step runs from one landing to the next: first both feet are down, then the trailing one swings."""

    def __init__(self, pilot: GaitStateMachine, height: float) -> None:
        self._pilot, self._height = pilot, height
        self._omega = math.sqrt(GRAVITY / (sk.HIP_HEIGHT * height))
        self.stage: Literal["stand", "both", "swing"] = "stand"
        self.stance = 0
        self.timing = _FIRST
        self.share = 0.0
        """Of the present stage."""
        self.length = self.last_length = 0.0
        """How far the present step, and the one before, put a foot ahead of the other."""
        self.landing, self.landing_yaw = 0j, 0.0
        self.pressures, self.loads = [0j, 0j], [0.5, 0.5]
        self.pushing = False
        """Whether the stance heel is rising, ahead of the other's landing."""
        self.slick: int | None = None
        """The foot that a recovery has found to be sliding."""
        self.unsure: int | None = None
        """The foot that is on a wet spot or a rope. On a dry floor a sole that scuffs is trusted still."""
        self._speed = self._age = 0.0
        self._is_first = False
        self._leaves = self._will_leave = 0j
        """The last centre of pressure under the trailing foot, and under the stance foot."""
        self._trim = 1.0
        """Lengthens steps by as much as they have lately fallen short of the speed."""

    @property
    def left(self) -> float:
        """Seconds to the end of the present stage."""
        return (1 - self.share) * self.timing[self.stage == "swing"]

    @property
    def duration(self) -> float:
        return self.timing.shift + self.timing.swing

    @property
    def progress(self) -> float:
        """The share of the present step that is done."""
        return 1 - self._to_landing() / self.duration

    def advance(self, body: Posture) -> GaitEvent | None:
        """Plan the next tick. A heel strike is the new stance foot's, and a toe-off the other's."""
        capture = body.centre.spot + body.centre.velocity / self._omega
        self._wait_for_feet(body)
        event = self._change_stage(body, capture)
        self._feel_grip(body)
        if self.stage == "stand":
            left, right = (foot_placement.middle(foot, self._height) for foot in body.feet)
            rest = (left + right) / 2
            self._press(body, 1, rest + _GAIN * (capture - rest), (left, right), 0.0)
        else:
            self._step(body, capture)
        return event

    def _to_landing(self) -> float:
        return max(self.left, 0.0) if self.stage == "swing" else self.left + self.timing.swing

    def _wait_for_feet(self, body: Posture) -> None:
        pilot = self._pilot
        way = math.copysign(1, pilot.yaw_rate)
        for foot, load in zip(body.feet, self.loads, strict=True):
            if load:
                twist = way * math.remainder(pilot.heading - foot.attitude.yaw, math.tau)
                pilot.yaw_rate = way * clip(6 * (_MOST_TWIST - twist), 0.0, abs(pilot.yaw_rate))

    def _feel_grip(self, body: Posture) -> None:
        side = self.unsure
        is_lifted = self.stage == "swing" and side != self.stance
        if side is None or is_lifted or self._pilot.mode != "recovering":
            self.slick = None
            return
        foot = body.feet[side]
        if abs((foot.heel if foot.attitude.pitch > 0 else foot.ball).velocity) > _SLIDING:
            self.slick = side

    def _change_stage(self, body: Posture, capture: complex) -> GaitEvent | None:
        pilot = self._pilot
        if self.stage == "stand":
            if pilot.mode != "standing" or not self._is_held(body, capture, 0.03):
                self._set_off(body, capture)
            return None
        if pilot.urgent:
            self.timing, self._speed = self._hurry(body), 0.0
        self._age += TICK
        self.share += TICK / self.timing[self.stage == "swing"]
        if self.stage == "swing":
            foot = body.feet[1 - self.stance]
            if not self._lands(foot, body):
                return None
            self._land(foot, body.feet[self.stance])
            return "heel_strike"
        if pilot.urgent and self._age == TICK and self._must_step_out(body, capture):
            self.stance = 1 - self.stance
            self._leaves = foot_placement.middle(body.feet[1 - self.stance], self._height)
        if not pilot.moving and self._may_rest(body, capture):
            self.stage = "stand"
            self.share = self._speed = self.length = self.last_length = 0.0
            pilot.stop("standing")
        elif self.share >= 1:
            self.stage, self.share = "swing", -self.left / self.timing.swing
            return "toe_off"
        return None

    def _lands(self, foot: Foot, body: Posture) -> bool:
        lowest = min(foot.heel.height, foot.ball.height)
        is_sinking = self.slick == self.stance and body.centre.climb < -_SINKING
        if is_sinking and lowest < _CATCH_HEIGHT and abs(foot.ball.spot - body.centre.spot) < _CATCH_REACH:
            return True
        return self.share >= 0.8 and lowest <= _TOUCH

    def _must_step_out(self, body: Posture, capture: complex) -> bool:
        """Whether the body is falling outwards over the stance foot, where the other cannot go."""
        foot, other = body.feet[self.stance], body.feet[1 - self.stance]
        inwards = Footprint(self.stance, foot.spot, foot.ahead).inwards
        beyond = (foot.spot - capture) / inwards / self._height
        can_bear = self.slick != 1 - self.stance and min(other.heel.height, other.ball.height) < 0.02
        return can_bear and beyond.real > 0.03 and abs(beyond.imag) < 0.1

    def _hurry(self, body: Posture) -> Timing:
        """The quickest step in which the trailing foot can get to its spot."""
        if self.stage == "swing" and self.timing.shift == _URGENT.shift:
            return self.timing
        way = abs(self.landing - body.feet[1 - self.stance].spot) / self._height
        to_go = max(1 - self.share, 0.1) if self.stage == "swing" else 1.0
        return Timing(_URGENT.shift, clip(way / _HURRY / to_go, _URGENT.swing, _LONGEST_HURRY))

    def _set_off(self, body: Posture, capture: complex) -> None:
        pilot, (left, right) = self._pilot, body.feet
        self.stance = int(pilot.goal > pilot.heading + 0.1)
        if pilot.mode == "standing":
            pilot.stop("stopping", urgent=True)
            self.stance = int(abs(capture - left.spot) < abs(capture - right.spot))
        self.stage, self.timing, self._is_first = "both", _FIRST, True
        self._leaves = foot_placement.middle(body.feet[1 - self.stance], self._height)
        self._speed = self._next_speed()

    def _land(self, foot: Foot, trailing: Foot) -> None:
        self.last_length = ((foot.spot - trailing.spot) / foot.ahead).real
        if self._is_steady(self._speed) and not self._is_first:
            shortfall = 1 - self.last_length / self._age / self._speed
            self._trim = clip(self._trim + 0.3 * shortfall, 0.92, 1.08)
        self.stage, self.stance, self._leaves = "both", 1 - self.stance, self._will_leave
        self.share = self._age = 0.0
        self.pushing = self._is_first = False
        self._speed = self._next_speed()
        self.timing = self._timing(self._speed)

    def _may_rest(self, body: Posture, capture: complex) -> bool:
        return (
            abs(body.centre.velocity) < 0.3
            and foot_placement.side_by_side(*body.feet, self._pilot.heading, self._height)
            and self._is_held(body, capture, 0.005)
        )

    def _is_held(self, body: Posture, capture: complex, margin: float) -> bool:
        one, other, share = share_pressure(*body.feet, capture, (capture, capture), 0.0, self._height)
        return abs(one + share * (other - one) - capture) < margin

    def _is_steady(self, speed: float) -> bool:
        return self._pilot.mode == "walking" and speed == self._pilot.speed

    def _next_speed(self) -> float:
        wanted = min(self._pilot.speed, _CORNERING if self._pilot.mode == "turning" else math.inf)
        return clip(wanted, self._speed - _SPEED_CHANGE, self._speed + _SPEED_CHANGE)

    def _timing(self, speed: float) -> Timing:
        if self._pilot.urgent:
            return _URGENT
        pace = speed if self._is_steady(speed) else max(speed, _BRISK)
        duration, both = step_time(pace, self._height), _ON_BALL * double_support(pace)
        return Timing(both * duration, (1 - both) * duration)

    def _heading_in(self, seconds: float, yaw: float) -> float:
        """The heading to come, as near as a foot can turn from `yaw`."""
        pilot = self._pilot
        most = max(abs(pilot.yaw_rate), 0.7 * (pilot.mode == "turning")) * seconds
        wanted = pilot.heading + clip(pilot.goal - pilot.heading, -most, most)
        return yaw + clip(math.remainder(wanted - yaw, math.tau), -_MOST_SPLAY, _MOST_SPLAY)

    def _step(self, body: Posture, capture: complex) -> None:
        height, left, foot = self._height, self._to_landing(), body.feet[self.stance]
        stance = Footprint(self.stance, foot.spot, foot.ahead)
        planned = self._plan(stance, foot.attitude.yaw, left)
        whole = foot_placement.pressure_path(self._leaves, stance, self.length, self.timing, height)
        path, self._will_leave = from_then_on(whole, self.duration - left), whole[-1].end
        wanted, leverage = self._capture_at_landing(planned, left)
        error = capture - capture_point_before(path, wanted, self._omega)
        usual, target = path[0].start, planned.spot
        pressure = usual + _GAIN * error
        if self.slick == self.stance:
            pressure = _righting_pressure(body)
            target = capture + body.centre.velocity * left - _BRACE * height * planned.inwards
        elif self.stage == "swing":
            # What the ankle cannot mend before the landing, the landing must.
            growth, typical = math.exp(self._omega * left), (2 * usual + self._will_leave) / 3
            mended = on_sole(foot, typical + error * growth / max(growth - 1, 0.3), height) - typical
            leeway = math.inf if self._pilot.urgent else _LEEWAY * height
            correction = (error * growth - mended * (growth - 1)) / leverage
            target += clip_box(correction, planned.ahead, -leeway, leeway, -leeway, leeway)
        change = foot_placement.within_reach(stance, target, planned.ahead, height) - self.landing
        # A foot about to land has no time to go elsewhere.
        most = 2.5 * left**2 if self.stage == "swing" else math.inf
        self.landing += change if abs(change) <= most else change * most / abs(change)

        if self.stage == "swing":
            self._press_alone(foot, pressure, may_push=left < whole[-1].duration)
        else:
            least = 1.0 if self.slick == 1 - self.stance else clip(3 * self.share - 2, 0.0, 1.0)
            lead = whole[0].end if len(path) == len(whole) else usual
            self._press(body, self.stance, pressure, (self._leaves, lead), least)

    def _plan(self, stance: Footprint, yaw: float, left: float) -> Footprint:
        """Where the trailing foot would land if balance asked nothing of it."""
        if self._is_first and self.stage == "both" and self.share < 0.5:
            self._speed = min(self._speed, self._pilot.speed)
        self.length = self._speed * self.duration * (0.8 if self._is_first else self._trim)
        if self._pilot.urgent and self.last_length > 0.12 * self._height:
            self.length = -_HANG_BACK * self._height
        if left > 0.2:
            self.landing_yaw = self._heading_in(left + self.duration / 2, yaw)
        return foot_placement.next_footprint(stance, self.length, self.landing_yaw, self._height)

    def _capture_at_landing(self, planned: Footprint, left: float) -> tuple[complex, float]:
        """The capture point that suits the next step, and how far it moves with the landing spot."""
        height, speed = self._height, self._next_speed()
        timing = self._timing(speed)
        length = speed * sum(timing)
        path = foot_placement.pressure_path(self._will_leave, planned, length, timing, height)
        leaves, start, transfer = path[0]
        if not self._pilot.moving and not self._speed:
            return leaves + 0.65 * (start - leaves), 0.9
        yaw = self._heading_in(left + 1.5 * sum(timing), self.landing_yaw)
        after = foot_placement.middle(foot_placement.next_footprint(planned, length, yaw, height), height)
        path.append(Sweep(path[-1].end, after, transfer))
        leverage = capture_point_before([Sweep(0, 1, transfer)], 1, self._omega).real
        return capture_point_before(path, after, self._omega), leverage

    def _press_alone(self, foot: Foot, point: complex, may_push: bool) -> None:
        ball = self._will_leave
        self.pushing = may_push and (self.pushing or ((point - ball) / foot.ahead).real > -0.04)
        point = on_sole(foot, point, self._height)
        if self.pushing:
            point = ball + 1j * foot.ahead * ((point - ball) / foot.ahead).imag
        self.pressures[self.stance] = point
        self.loads[self.stance], self.loads[1 - self.stance] = 1.0, 0.0

    def _press(
        self, body: Posture, side: int, point: complex, usual: tuple[complex, complex], least: float
    ) -> None:
        """Share a centre of pressure between the feet, with at `least` a part of the load on this side."""
        feet = body.feet[1 - side], body.feet[side]
        self.pressures[1 - side], self.pressures[side], share = share_pressure(
            *feet, point, usual, least, self._height
        )
        self.loads[1 - side], self.loads[side] = 1 - share, share


def _righting_pressure(body: Posture) -> complex:
    """Without grip the pressure cannot brake the body, but it can turn it upright."""
    pelvis = body.pelvis
    lean = complex(pelvis.pitch, pelvis.roll) + _RIGHTING_LEAD * complex(pelvis.pitch_rate, pelvis.roll_rate)
    return body.centre.spot - _RIGHTING * lean * cmath.rect(1.0, pelvis.yaw)
