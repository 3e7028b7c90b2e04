"""The kinematic body: the same commands and gait events as the physics body, without forces or falls."""

import math
from typing import Literal

import numpy as np

from gaitloop.core.body import BodyEvent, BodyState, Command
from gaitloop.core.interfaces import TICK
from gaitloop.core.skeleton import HIP_HALF_WIDTH, JOINTS
from gaitloop.core.world import World
from gaitloop.sim.collisions import CircleCollider
from gaitloop.sim.gait_state_machine import SIDES, GaitStateMachine, double_support, step_time
from gaitloop.sim.kinematic.pose import pose
from gaitloop.sim.model.kinematic_tree import LinkSensors
from gaitloop.sim.settings import BodySettings
from gaitloop.sim.slips import SlipQueue, SlipRequest

_STILL = 0.02  # m/s
_STUMBLE_RISE = 0.35  # s
_STUMBLE_TIME = 2.0  # s


class _LowPass:
    r"""A critically damped filter, :math:`\ddot x = \omega^2 (x^* - x) - 2 \omega \dot x`."""

    def __init__(self) -> None:
        self.value = self.rate = 0.0

    def follow(self, target: float, omega: float) -> float:
        self.rate += TICK * omega * (omega * (target - self.value) - 2 * self.rate)
        self.value += TICK * self.rate
        return self.value


class KinematicBody:
    r"""A body whose motion is prescribed. It implements `Body`.

    Notes
    -----
    The method is gaitloop's own. In each tick:

    1. The state machine advances the heading. The speed follows its target through a critically damped
       filter, with :math:`\omega` = 3.5 /s, or 9 /s in an emergency.
    2. The pelvis moves along the heading as far as `CircleCollider` allows.
    3. The step advances by the tick divided by `step_time`. After `double_support`, the swing foot moves
       on a smooth step to where the pelvis will be in its mid-stance, and lifts by up to 3 cm.
    4. At the end of the step there is a heel strike, at which a requested slip begins.
    5. `pose` gives the joint angles.

    A slip of size :math:`s` causes a stumble of depth :math:`\min(s, 2) (u\, e^{1 - u})^4`, where
    :math:`u` is the time since the slip divided by 0.35 s. The foot slides forwards by 0.12 m times that
    depth, and returns.
    """

    can_fall = False

    def __init__(self, settings: BodySettings, seed: int = 0) -> None:
        self._height = settings.height
        self._fsm = GaitStateMachine(settings.speed)
        self._slips = SlipQueue(seed)
        self._collider = CircleCollider()
        self._sensors = LinkSensors(settings.height)
        self._events: list[BodyEvent] = []
        self._ticks = 0
        self._x = self._y = self._distance = 0.0
        self._speed, self._sway, self._amplitude, self._rhythm = (
            _LowPass(),
            _LowPass(),
            _LowPass(),
            _LowPass(),
        )
        self._rhythm.value = settings.speed
        self._half_width = HIP_HALF_WIDTH * settings.height * 0.85
        self._feet = np.array([[0, self._half_width, 0, 0], [0, -self._half_width, 0, 0]])
        self._swing = 1
        self._progress = 0.0
        """The fraction of the current step, from one heel strike to the next."""
        self._swung = 0.0
        self._stepping = False
        self._cadence = 0.0
        self._rest_from = -math.inf
        self._slip: SlipRequest | None = None
        self._slip_time, self._slip_side = -math.inf, 0
        self._pelvis = np.zeros(7)
        self.state = self._make_state(at_rest=True)

    def obey(self, command: Command) -> None:
        self._events += self._fsm.obey(command, self.state.time)
        self._stepping |= self._fsm.mode != "standing"

    def steer(self, heading: float) -> None:
        self._fsm.steer(heading)

    def perturb(self, kind: Literal["friction", "rope"], strength: float = 1.0) -> None:
        self._slips.request(kind, strength)

    def enter(self, world: World) -> None:
        self._collider.enter(world)

    def close(self) -> None:
        pass

    def step(self) -> BodyState:
        self._ticks += 1
        time, fsm, last = self._ticks * TICK, self._fsm, self.state
        if not self._stepping and time > self._rest_from + _STUMBLE_TIME:
            self.state = BodyState(
                time, "standing", last.position, last.heading, 0.0, last.distance, last.phase, 0.0,
                last.links.copy(), last.joints.copy(),
            )  # fmt: skip
            self.state.links[:, 7:] = 0.0
            return self.state
        fsm.advance()
        speed = self._speed.follow(fsm.speed, 9.0 if fsm.urgent else 3.5)
        self._amplitude.follow(speed / (0.35 + 0.5 * speed), 16.0)
        self._travel(speed, time)
        if self._stepping:
            self._take_step(speed, time)
        toward = 2 * self._swing - 1 if self._stepping else 0
        self._sway.follow(toward * (0.04 - 0.018 * speed) * math.sin(math.pi * self._progress), 12.0)
        self.state = self._make_state()
        return self.state

    def _travel(self, speed: float, time: float) -> None:
        fsm = self._fsm
        dx, dy = speed * TICK * math.cos(fsm.heading), speed * TICK * math.sin(fsm.heading)
        dx, dy, collided = self._collider.allow(self._x, self._y, dx, dy)
        if collided:
            self._events.append(BodyEvent(time, "collision", size=speed))
            if fsm.mode in ("walking", "turning", "stopping"):
                fsm.stop("stopping", urgent=True)
        moved = math.hypot(dx, dy)
        if moved < 0.99 * speed * TICK:
            self._speed.value, self._speed.rate = moved / TICK, min(self._speed.rate, 0.0)
        self._x, self._y, self._distance = self._x + dx, self._y + dy, self._distance + moved

    def _take_step(self, speed: float, time: float) -> None:
        fsm = self._fsm
        pace = 2.2 if fsm.urgent else max(fsm.pace, 0.8) if fsm.mode == "turning" else fsm.pace
        rhythm = self._rhythm.follow(pace, 8.0)
        duration, double = step_time(rhythm, self._height), double_support(rhythm)
        self._cadence = 1 / duration
        self._progress += TICK / duration
        if self._progress > double or self._swung:
            self._move_foot(speed, duration, double, time)
        if self._progress < 1:
            return
        side, late = SIDES[self._swing], (self._progress - 1) * duration
        self._events.append(BodyEvent(time - late, "heel_strike", side, 0.3 + speed))
        if slip := self._slips.take():
            self._slip, self._slip_time, self._slip_side = slip, time, self._swing
            self._events.append(BodyEvent(time, "slip", side, slip.size))
        self._swing, self._progress, self._swung = 1 - self._swing, self._progress - 1, 0.0
        if not fsm.moving and speed < _STILL:
            self._stepping, self._cadence, self._rest_from = False, 0.0, time
            fsm.stop("standing")

    def _move_foot(self, speed: float, duration: float, double: float, time: float) -> None:
        fsm, foot = self._fsm, self._feet[self._swing]
        if not self._swung:
            self._events.append(BodyEvent(time, "toe_off", SIDES[self._swing]))
        fraction = max(min((self._progress - double) / (1 - double), 1.0), 1e-3)
        swung = max(fraction**2 * (3 - 2 * fraction), self._swung)
        remaining = max(1 - self._progress, 0.0) * duration
        # Aim at where the pelvis will be in mid-stance, given that its speed is still changing.
        lead, settle = remaining + 0.5 * duration, 0.22 if fsm.urgent else 0.5
        ahead = fsm.speed * lead + (speed - fsm.speed) * settle * (1 - math.exp(-lead / settle))
        ahead = min(ahead, speed * lead * 1.3 + 0.25 * remaining)
        turn = fsm.yaw_rate * lead
        turn = math.copysign(min(abs(turn), abs(fsm.target_yaw - fsm.heading)), turn)
        course, yaw = fsm.heading + turn / 2, fsm.heading + turn
        aside = self._half_width * (1 - 2 * self._swing)
        x = self._x + ahead * math.cos(course) - aside * math.sin(yaw)
        y = self._y + ahead * math.sin(course) + aside * math.cos(yaw)
        blend = (swung - self._swung) / (1 - self._swung) if self._swung < 1 else 0.0
        x0, y0, yaw0, _ = foot.tolist()
        lift = 0.03 * math.sin(math.pi * fraction) ** 2
        foot[0], foot[1] = x0 + blend * (x - x0), y0 + blend * (y - y0)
        foot[2], foot[3] = yaw0 + blend * (yaw - yaw0), lift
        self._swung = swung

    def _make_state(self, at_rest: bool = False) -> BodyState:
        time, fsm, joints = self._ticks * TICK, self._fsm, np.empty(len(JOINTS))
        phase = (self._progress + 1 - self._swing) / 2
        stance = 0.5 + double_support(self._rhythm.value) / 2
        feet, stumble = self._feet, 0.0
        if self._slip and time < self._slip_time + _STUMBLE_TIME:
            age = (time - self._slip_time) / _STUMBLE_RISE
            stumble = min(self._slip.size, 2.0) * (age * math.exp(1 - age)) ** 4
            feet = feet.copy()
            slid = self._slip_side
            feet[slid, :2] += 0.12 * stumble * math.cos(fsm.heading), 0.12 * stumble * math.sin(fsm.heading)
        amplitude, sway = self._amplitude.value, self._sway.value
        pelvis, heading = self._pelvis, fsm.heading
        pose(
            self._x,
            self._y,
            heading,
            phase,
            stance,
            amplitude,
            sway,
            stumble,
            self._height,
            feet,
            pelvis,
            joints,
        )
        position = tuple(pelvis[:3].tolist())
        events, self._events = tuple(self._events), []
        speed = self._speed.value if self._stepping else 0.0
        links = self._sensors.read(pelvis, joints, at_rest)
        return BodyState(
            time, fsm.mode, position, heading, speed, self._distance, phase, self._cadence, links, joints,
            events=events,
        )  # fmt: skip
