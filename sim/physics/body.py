"""A free body that stays up by its joint torques and its feet's grip alone, and falls when they fail."""

import cmath
from collections import deque
from collections.abc import Iterator
from typing import Literal

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.body import BodyEvent, BodyState, Command
from gaitloop.core.interfaces import TICK
from gaitloop.core.world import World
from gaitloop.sim.control.controller import Controller
from gaitloop.sim.control.footsteps import Footsteps
from gaitloop.sim.control.gait import Gait
from gaitloop.sim.control.inverse_dynamics import HARNESS
from gaitloop.sim.control.posture import HOOK
from gaitloop.sim.control.standing import standing_pose, way_up
from gaitloop.sim.gait_state_machine import SIDES, GaitStateMachine
from gaitloop.sim.model import anatomy, kinematic_tree
from gaitloop.sim.outlines import clearance
from gaitloop.sim.physics.harness import Harness
from gaitloop.sim.physics.perturbations import Mishap
from gaitloop.sim.physics.pybullet_engine import ORDERS_PER_TICK, Engine, Pull
from gaitloop.sim.physics.scenery import Scenery
from gaitloop.sim.settings import BodySettings
from gaitloop.sim.slips import Slips

FALLEN = 0.6
"""A pelvis below this share of its standing height has fallen."""
_LYING_TIME, _LONGEST_STRUGGLE = 1.5, 5.0  # s
_LIMP = 0.03
"""The share of each joint's greatest torque with which a fallen body resists."""
_ROOM_TO_STAND = 0.5  # m
_TRAIL = 150  # ticks


class PhysicsBody:
    can_fall = True

    def __init__(self, settings: BodySettings, seed: int = 0) -> None:
        self._settings, self._height = settings, settings.height
        self._slips = Slips(seed)
        self._engine = Engine(settings)
        self._controller = Controller(settings, self._engine.pose, self._engine.rates)
        self._scenery = Scenery(self._engine)
        self._harness = Harness(settings)
        self._sensors = kinematic_tree.Sensors(settings.height)
        self._limits = anatomy.torque_limits(settings)
        self._drive_limits = self._limits[:, anatomy.DRIVEN]
        self._torques = np.zeros(len(sk.JOINTS))
        self._pilot = GaitStateMachine(settings.speed)
        self._events: list[BodyEvent] = []
        self._mishap: Mishap | None = None
        self._rescue: Iterator[None] | None = None
        self._ticks = 0
        self._time = self._struggle = self._advance = self._distance = 0.0
        self._trail: deque[tuple[complex, float]] = deque([(0j, 0.0)] * _TRAIL, _TRAIL)
        """Where the centre of mass has lately been, and how far it had advanced."""
        self._engine.set_pose(standing_pose(self._height))
        self._begin()
        # The first call compiles, which must not stall a live run.
        self._gait.shape(self._posture)
        self._controller.orders(self._gait.aims, self._gait.contacts)
        self.state = self._report(at_rest=True)

    def obey(self, command: Command) -> None:
        self._events += self._pilot.obey(command, self._time)
        self._harness.locked |= command.action == "harness" and not self._rescue

    def steer(self, heading: float) -> None:
        self._pilot.steer(heading)

    def perturb(self, kind: Literal["friction", "rope"], strength: float = 1.0) -> None:
        self._slips.arm(kind, strength)

    def enter(self, world: World) -> None:
        self._scenery.enter(world)

    def close(self) -> None:
        self._engine.close()

    def step(self) -> BodyState:
        self._torques[:] = 0.0
        if self._rescue:
            next(self._rescue, None)
        else:
            self._walk()
        self._ticks += 1
        self._time = self._ticks * TICK
        if not self._rescue:
            self._watch()
        self.state = self._report()
        return self.state

    def _begin(self) -> None:
        self._steps = Footsteps(self._pilot, self._height)
        self._gait = Gait(self._pilot, self._steps, self._height)
        self._posture = self._controller.sense()

    def _walk(self) -> None:
        pilot, steps, gait, body = self._pilot, self._steps, self._gait, self._posture
        pilot.advance()
        steps.unsure = self._mishap.side if self._mishap else None
        event = steps.advance(body)
        if event == "heel_strike":
            self._land(steps.stance)
        elif event == "toe_off":
            self._events.append(BodyEvent(self._time, event, SIDES[1 - steps.stance]))
        self._harness.locked &= pilot.mode == "recovering"
        gait.shape(body)
        hook, pull = (0.0, 0.0, HOOK * self._height), self._harness.pull(body.hook)
        gait.contacts[HARNESS, :6] = hook + pull
        pulls = [Pull(kinematic_tree.TRUNK_FRAME, pull, body.hook.place)] if self._harness.load else []
        if mishap := self._mishap:
            pulls += mishap.advance(body.feet[mishap.side])
            if mishap.is_over:
                self._end_mishap()
        self._scenery.follow(body.centre.spot)
        for _ in range(ORDERS_PER_TICK):
            self._torques += self._engine.advance(self._controller.orders(gait.aims, gait.contacts), pulls)

    def _land(self, side: int) -> None:
        foot = self._posture.feet[side]
        self._events.append(BodyEvent(self._time, "heel_strike", SIDES[side], 0.3 + self.state.speed))
        if self._mishap and self._mishap.side == side:
            self._end_mishap()
        if slip := self._slips.take():
            self._end_mishap()
            self._mishap = Mishap(self._engine, slip, side, foot)
            self._events.append(BodyEvent(self._time, "slip", SIDES[side], slip.size))

    def _end_mishap(self) -> None:
        if self._mishap:
            self._mishap.end()
        self._mishap = None

    def _watch(self) -> None:
        pilot, was = self._pilot, self._posture.centre.spot
        body = self._posture = self._controller.sense()
        self._advance += ((body.centre.spot - was) / cmath.rect(1.0, pilot.heading)).real
        self._distance = max(self._distance, self._advance)
        self._trail.append((body.centre.spot, self._advance))
        if self._scenery.struck(self._time):
            self._events.append(BodyEvent(self._time, "collision", size=self.state.speed))
            if pilot.mode != "recovering":
                pilot.stop("stopping", urgent=True)
        self._struggle = self._struggle + TICK if pilot.urgent else 0.0
        if self._engine.pose[2] < FALLEN * sk.HIP_HEIGHT * self._height:
            self._events.append(BodyEvent(self._time, "fall"))
            pilot.stop("fallen")
            self._rescue = self._help_up(_LYING_TIME)
        elif self._struggle > _LONGEST_STRUGGLE:
            pilot.stop("recovering")
            self._rescue = self._help_up(0.0)

    def _help_up(self, lying_time: float) -> Iterator[None]:
        engine, pilot, outline = self._engine, self._pilot, self._scenery.outline
        limp = np.zeros((2, len(sk.JOINTS)))
        limp[1] = _LIMP * self._limits.sum(axis=0)
        for _ in range(round(lying_time / TICK)):
            pull = self._harness.pull(hook := self._controller.sense().hook)
            for _ in range(ORDERS_PER_TICK):
                self._torques += engine.advance(limp, [Pull(kinematic_tree.TRUNK_FRAME, pull, hook.place)])
            yield
        self._end_mishap()
        self._harness = Harness(self._settings)
        spots = [spot for spot, _ in reversed(self._trail)]
        spot = max(spots, key=lambda spot: min(clearance(outline, spot.real, spot.imag), _ROOM_TO_STAND))
        for pose in way_up(engine.pose, standing_pose(self._height, spot, pilot.heading), self._height):
            engine.set_pose(pose)
            yield
        pilot.yaw_rate, self._advance = 0.0, self._distance
        pilot.stop("standing")
        self._begin()
        self._rescue = None
        self._trail.extend([(spot, self._advance)] * _TRAIL)
        self._events.append(BodyEvent(self._time, "stood_up"))

    def _report(self, at_rest: bool = False) -> BodyState:
        pose, pilot, steps = self._engine.pose, self._pilot, self._steps
        x, y, z = pose[:3].tolist()
        events, self._events = tuple(self._events), []
        speed = cadence = 0.0
        if steps.stage != "stand" and not self._rescue:
            ticks = round(steps.duration / TICK)
            speed = max(self._advance - self._trail[-1 - ticks][1], 0.0) / (ticks * TICK)
            cadence = 1 / steps.duration
        phase = (steps.progress + steps.stance) / 2 % 1
        links = self._sensors.read(pose[:7], pose[7:], at_rest)
        total = self._torques[anatomy.DRIVEN] / ORDERS_PER_TICK
        torques = anatomy.share_torques(total, self._drive_limits, self._settings.assistance)
        return BodyState(
            self._time, pilot.mode, (x, y, z), pilot.heading, speed, self._distance, phase, cadence, links,
            pose[7:].copy(), torques, self._harness.load, events=events,
        )  # fmt: skip
