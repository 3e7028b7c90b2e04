"""A body without forces: the same commands and gait events as the physical one, and no falls."""

import math
from typing import Literal

import numpy as np

from gaitloop.core.body import BodyEvent, BodyState, Command
from gaitloop.core.interfaces import TICK
from gaitloop.core.skeleton import HIP_HALF_WIDTH, JOINTS
from gaitloop.core.world import World
from gaitloop.sim.gait_state_machine import SIDES, GaitStateMachine, double_support, step_time
from gaitloop.sim.kinematic.pose import pose
from gaitloop.sim.model.kinematic_tree import Sensors
from gaitloop.sim.outlines import Bumper
from gaitloop.sim.settings import BodySettings
from gaitloop.sim.slips import Slip, Slips

_STILL = 0.02  # m/s
_JOLT_RISE = 0.35  # s
_JOLT_LENGTH = 2.0  # s


class _Lag:
    """A critically damped follower, whose value and rate are both continuous."""

    def __init__(self) -> None:
        self.value = self.rate = 0.0

    def follow(self, target: float, quickness: float) -> float:
        self.rate += TICK * quickness * (quickness * (target - self.value) - 2 * self.rate)
        self.value += TICK * self.rate
        return self.value


class KinematicBody:
    can_fall = False

    def __init__(self, settings: BodySettings, seed: int = 0) -> None:
        self._height = settings.height
        self._pilot = GaitStateMachine(settings.speed)
        self._slips = Slips(seed)
        self._bumper = Bumper()
        self._sensors = Sensors(settings.height)
        self._events: list[BodyEvent] = []
        self._ticks = 0
        self._x = self._y = self._distance = 0.0
        self._speed, self._sway, self._vigour, self._rhythm = _Lag(), _Lag(), _Lag(), _Lag()
        self._rhythm.value = settings.speed
        self._half_width = HIP_HALF_WIDTH * settings.height * 0.85
        self._feet = np.array([[0, self._half_width, 0, 0], [0, -self._half_width, 0, 0]])
        self._swing = 1
        self._progress = 0.0
        """Share of the present step, from one heel strike to the next."""
        self._swung = 0.0
        self._stepping = False
        self._cadence = 0.0
        self._rest_from = -math.inf
        self._slip: Slip | None = None
        self._slip_time, self._slip_side = -math.inf, 0
        self._pelvis = np.zeros(7)
        self.state = self._report(at_rest=True)

    def obey(self, command: Command) -> None:
        self._events += self._pilot.obey(command, self.state.time)
        if self._pilot.mode != "standing" and not self._stepping:
            self._stepping = True

    def steer(self, heading: float) -> None:
        self._pilot.steer(heading)

    def perturb(self, kind: Literal["friction", "rope"], strength: float = 1.0) -> None:
        self._slips.arm(kind, strength)

    def enter(self, world: World) -> None:
        self._bumper.enter(world)

    def close(self) -> None:
        pass

    def step(self) -> BodyState:
        self._ticks += 1
        time, pilot, last = self._ticks * TICK, self._pilot, self.state
        if not self._stepping and time > self._rest_from + _JOLT_LENGTH:
            self.state = BodyState(
                time, "standing", last.position, last.heading, 0.0, last.distance, last.phase, 0.0,
                last.links.copy(), last.joints.copy(),
            )  # fmt: skip
            self.state.links[:, 7:] = 0.0
            return self.state
        pilot.advance()
        speed = self._speed.follow(pilot.speed, 9.0 if pilot.urgent else 3.5)
        self._vigour.follow(speed / (0.35 + 0.5 * speed), 16.0)
        self._travel(speed, time)
        if self._stepping:
            self._take_step(speed, time)
        toward = 2 * self._swing - 1 if self._stepping else 0
        self._sway.follow(toward * (0.04 - 0.018 * speed) * math.sin(math.pi * self._progress), 12.0)
        self.state = self._report()
        return self.state

    def _travel(self, speed: float, time: float) -> None:
        pilot = self._pilot
        dx, dy = speed * TICK * math.cos(pilot.heading), speed * TICK * math.sin(pilot.heading)
        dx, dy, struck = self._bumper.allow(self._x, self._y, dx, dy)
        if struck:
            self._events.append(BodyEvent(time, "collision", size=speed))
            if pilot.mode in ("walking", "turning", "stopping"):
                pilot.stop("stopping", urgent=True)
        moved = math.hypot(dx, dy)
        if moved < 0.99 * speed * TICK:
            self._speed.value, self._speed.rate = moved / TICK, min(self._speed.rate, 0.0)
        self._x, self._y, self._distance = self._x + dx, self._y + dy, self._distance + moved

    def _take_step(self, speed: float, time: float) -> None:
        pilot = self._pilot
        brisk = 2.2 if pilot.urgent else max(pilot.pace, 0.8) if pilot.mode == "turning" else pilot.pace
        rhythm = self._rhythm.follow(brisk, 8.0)
        duration, both = step_time(rhythm, self._height), double_support(rhythm)
        self._cadence = 1 / duration
        self._progress += TICK / duration
        if self._progress > both or self._swung:
            self._move_foot(speed, duration, both, time)
        if self._progress < 1:
            return
        side, late = SIDES[self._swing], (self._progress - 1) * duration
        self._events.append(BodyEvent(time - late, "heel_strike", side, 0.3 + speed))
        if slip := self._slips.take():
            self._slip, self._slip_time, self._slip_side = slip, time, self._swing
            self._events.append(BodyEvent(time, "slip", side, slip.size))
        self._swing, self._progress, self._swung = 1 - self._swing, self._progress - 1, 0.0
        if not pilot.moving and speed < _STILL:
            self._stepping, self._cadence, self._rest_from = False, 0.0, time
            pilot.stop("standing")

    def _move_foot(self, speed: float, duration: float, both: float, time: float) -> None:
        pilot, foot = self._pilot, self._feet[self._swing]
        if not self._swung:
            self._events.append(BodyEvent(time, "toe_off", SIDES[self._swing]))
        share = max(min((self._progress - both) / (1 - both), 1.0), 1e-3)
        swung = max(share**2 * (3 - 2 * share), self._swung)
        left = max(1 - self._progress, 0.0) * duration
        # Aim at where the pelvis will be in mid-stance, given that its speed is still changing.
        lead, settle = left + 0.5 * duration, 0.22 if pilot.urgent else 0.5
        ahead = pilot.speed * lead + (speed - pilot.speed) * settle * (1 - math.exp(-lead / settle))
        ahead = min(ahead, speed * lead * 1.3 + 0.25 * left)
        turn = pilot.yaw_rate * lead
        turn = math.copysign(min(abs(turn), abs(pilot.goal - pilot.heading)), turn)
        course, yaw = pilot.heading + turn / 2, pilot.heading + turn
        aside = self._half_width * (1 - 2 * self._swing)
        x = self._x + ahead * math.cos(course) - aside * math.sin(yaw)
        y = self._y + ahead * math.sin(course) + aside * math.cos(yaw)
        pull = (swung - self._swung) / (1 - self._swung) if self._swung < 1 else 0.0
        x0, y0, yaw0, _ = foot.tolist()
        lift = 0.03 * math.sin(math.pi * share) ** 2
        foot[:] = x0 + pull * (x - x0), y0 + pull * (y - y0), yaw0 + pull * (yaw - yaw0), lift
        self._swung = swung

    def _report(self, at_rest: bool = False) -> BodyState:
        time, pilot, joints = self._ticks * TICK, self._pilot, np.empty(len(JOINTS))
        phase = (self._progress + 1 - self._swing) / 2
        stance = 0.5 + double_support(self._rhythm.value) / 2
        feet, jolt = self._feet, 0.0
        if self._slip and time < self._slip_time + _JOLT_LENGTH:
            age = (time - self._slip_time) / _JOLT_RISE
            jolt = min(self._slip.size, 2.0) * (age * math.exp(1 - age)) ** 4
            feet = feet.copy()
            slid = self._slip_side
            feet[slid, :2] += 0.12 * jolt * math.cos(pilot.heading), 0.12 * jolt * math.sin(pilot.heading)
        vigour, sway = self._vigour.value, self._sway.value
        pelvis, heading = self._pelvis, pilot.heading
        pose(self._x, self._y, heading, phase, stance, vigour, sway, jolt, self._height, feet, pelvis, joints)
        x, y, z = pelvis[:3].tolist()
        events, self._events = tuple(self._events), []
        speed = self._speed.value if self._stepping else 0.0
        links = self._sensors.read(pelvis, joints, at_rest)
        return BodyState(
            time, pilot.mode, (x, y, z), heading, speed, self._distance, phase, self._cadence, links, joints,
            events=events,
        )  # fmt: skip
