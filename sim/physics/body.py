"""The physics body, which stays upright only by its joint torques and the friction of its feet."""

import cmath
from collections import deque
from collections.abc import Iterator
from typing import Literal

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.body import BodyEvent, BodyState, Command
from gaitloop.core.interfaces import TICK
from gaitloop.core.world import World
from gaitloop.sim.collisions import clearance
from gaitloop.sim.control.footsteps import FootstepPlanner
from gaitloop.sim.control.gait_pattern import GaitPattern
from gaitloop.sim.control.inverse_dynamics import HARNESS
from gaitloop.sim.control.posture import HOOK
from gaitloop.sim.control.standing import poses_to_stand, standing_pose
from gaitloop.sim.control.torque_controller import TorqueController
from gaitloop.sim.gait_state_machine import SIDES, GaitStateMachine
from gaitloop.sim.model import anatomy, kinematic_tree as tree
from gaitloop.sim.physics.collision_boxes import CollisionBoxes
from gaitloop.sim.physics.engine import UPDATES_PER_TICK, Engine, PointForce
from gaitloop.sim.physics.harness import Harness
from gaitloop.sim.physics.perturbations import Perturbation
from gaitloop.sim.settings import BodySettings
from gaitloop.sim.slips import SlipQueue

FALLEN = 0.6
"""The body has fallen when its pelvis is below this share of its standing height."""
_LYING_TIME, _MAX_URGENT_TIME = 1.5, 5.0  # s
_PASSIVE = 0.03
"""The share of each joint's maximum torque with which a fallen body resists motion."""
_ROOM_TO_STAND = 0.5  # m
_HISTORY = 150  # ticks


class PhysicsBody:
    """A person in an exoskeleton, simulated in a physics engine. It implements `Body`.

    Notes
    -----
    In each tick:

    1. The state machine advances the heading, and `FootstepPlanner` the step. A requested slip begins at
       a heel strike.
    2. `GaitPattern` sets the targets. `Harness` and `Perturbation` give the external forces.
    3. Twice, `TorqueController` computes motor commands and the engine takes two steps of 5 ms.
    4. Collisions and falls are detected. A collision causes an emergency stop.

    A fallen body lies for 1.5 s, and is then stood up at a recent position with enough room. A body that
    has not come to rest after 5 s of an emergency is also stood up. The reported speed is the mean over
    one step.
    """

    can_fall = True

    def __init__(self, engine: Engine, settings: BodySettings, seed: int = 0) -> None:
        self._settings, self._height = settings, settings.height
        self._slips = SlipQueue(seed)
        self._engine = engine
        self._controller = TorqueController(settings, self._engine.pose, self._engine.rates)
        self._boxes = CollisionBoxes(self._engine)
        self._harness = Harness(settings)
        self._sensors = tree.LinkSensors(settings.height)
        self._limits = anatomy.torque_limits(settings)
        self._drive_limits = self._limits[:, anatomy.DRIVEN]
        self._torques = np.zeros(len(sk.JOINTS))
        self._fsm = GaitStateMachine(settings.speed)
        self._events: list[BodyEvent] = []
        self._slip: Perturbation | None = None
        self._getting_up: Iterator[None] | None = None
        self._ticks = 0
        self._time = self._urgent_time = self._advance = self._distance = 0.0
        self._history: deque[tuple[complex, float]] = deque([(0j, 0.0)] * _HISTORY, _HISTORY)
        """Recent positions of the centre of mass, each with the distance advanced until then."""
        self._engine.set_pose(standing_pose(self._height))
        self._begin()
        # The first call compiles, which must not stall a live run.
        FootstepPlanner(GaitStateMachine(settings.speed), self._height).advance(self._posture)
        self._gait.update(self._posture)
        self._controller.commands(self._gait.targets, self._gait.contacts)
        self.state = self._make_state(at_rest=True)

    def obey(self, command: Command) -> None:
        self._events += self._fsm.obey(command, self._time)
        self._harness.locked |= command.action == "harness" and not self._getting_up

    def steer(self, heading: float) -> None:
        self._fsm.steer(heading)

    def perturb(self, kind: Literal["friction", "rope"], strength: float = 1.0) -> None:
        self._slips.request(kind, strength)

    def enter(self, world: World) -> None:
        self._boxes.enter(world)

    def close(self) -> None:
        self._engine.close()

    def step(self) -> BodyState:
        self._torques[:] = 0.0
        if self._getting_up:
            next(self._getting_up, None)
        else:
            self._walk()
        self._ticks += 1
        self._time = self._ticks * TICK
        if not self._getting_up:
            self._monitor()
        self.state = self._make_state()
        return self.state

    def _begin(self) -> None:
        self._steps = FootstepPlanner(self._fsm, self._height)
        self._gait = GaitPattern(self._fsm, self._steps, self._height)
        self._posture = self._controller.sense()

    def _walk(self) -> None:
        fsm, steps, gait, body = self._fsm, self._steps, self._gait, self._posture
        fsm.advance()
        steps.perturbed = self._slip.side if self._slip else None
        event = steps.advance(body)
        if event == "heel_strike":
            self._land(steps.stance)
        elif event == "toe_off":
            self._events.append(BodyEvent(self._time, event, SIDES[1 - steps.stance]))
        self._harness.locked &= fsm.mode == "recovering"
        gait.update(body)
        hook, force = (0.0, 0.0, HOOK * self._height), self._harness.force(body.hook)
        gait.contacts[HARNESS, :6] = hook + force
        forces = [PointForce(tree.TRUNK_FRAME, force, body.hook.xyz)] if self._harness.load else []
        if self._slip:
            forces += self._slip.advance(body.feet[self._slip.side])
            if self._slip.is_over:
                self._end_slip()
        self._boxes.follow(body.com.xy)
        for _ in range(UPDATES_PER_TICK):
            commands = self._controller.commands(gait.targets, gait.contacts)
            self._torques += self._engine.advance(commands, forces)

    def _land(self, side: int) -> None:
        foot = self._posture.feet[side]
        self._events.append(BodyEvent(self._time, "heel_strike", SIDES[side], 0.3 + self.state.speed))
        if self._slip and self._slip.side == side:
            self._end_slip()
        if slip := self._slips.take():
            self._end_slip()
            self._slip = Perturbation(self._engine, slip, side, foot)
            self._events.append(BodyEvent(self._time, "slip", SIDES[side], slip.size))

    def _end_slip(self) -> None:
        if self._slip:
            self._slip.end()
        self._slip = None

    def _monitor(self) -> None:
        fsm, before = self._fsm, self._posture.com.xy
        body = self._posture = self._controller.sense()
        self._advance += ((body.com.xy - before) / cmath.rect(1.0, fsm.heading)).real
        self._distance = max(self._distance, self._advance)
        self._history.append((body.com.xy, self._advance))
        if self._boxes.collided(self._time):
            self._events.append(BodyEvent(self._time, "collision", size=self.state.speed))
            if fsm.mode != "recovering":
                fsm.stop("stopping", urgent=True)
        self._urgent_time = self._urgent_time + TICK if fsm.urgent else 0.0
        if self._engine.pose[2] < FALLEN * sk.HIP_HEIGHT * self._height:
            self._events.append(BodyEvent(self._time, "fall"))
            fsm.stop("fallen")
            self._getting_up = self._get_up(_LYING_TIME)
        elif self._urgent_time > _MAX_URGENT_TIME:
            fsm.stop("recovering")
            self._getting_up = self._get_up(0.0)

    def _get_up(self, lying_time: float) -> Iterator[None]:
        engine, fsm, outline = self._engine, self._fsm, self._boxes.outline
        passive = np.zeros((2, len(sk.JOINTS)))
        passive[1] = _PASSIVE * self._limits.sum(axis=0)
        for _ in range(round(lying_time / TICK)):
            force = self._harness.force(hook := self._controller.sense().hook)
            for _ in range(UPDATES_PER_TICK):
                self._torques += engine.advance(passive, [PointForce(tree.TRUNK_FRAME, force, hook.xyz)])
            yield
        self._end_slip()
        self._harness = Harness(self._settings)
        points = [xy for xy, _ in reversed(self._history)]
        xy = max(points, key=lambda xy: min(clearance(outline, xy.real, xy.imag), _ROOM_TO_STAND))
        for pose in poses_to_stand(engine.pose, standing_pose(self._height, xy, fsm.heading), self._height):
            engine.set_pose(pose)
            yield
        fsm.yaw_rate, self._advance = 0.0, self._distance
        fsm.stop("standing")
        self._begin()
        self._getting_up = None
        self._history.extend([(xy, self._advance)] * _HISTORY)
        self._events.append(BodyEvent(self._time, "stood_up"))

    def _make_state(self, at_rest: bool = False) -> BodyState:
        pose, fsm, steps = self._engine.pose, self._fsm, self._steps
        position = tuple(pose[:3].tolist())
        events, self._events = tuple(self._events), []
        speed = cadence = 0.0
        if steps.support != "stand" and not self._getting_up:
            ticks = round(steps.duration / TICK)
            speed = max(self._advance - self._history[-1 - ticks][1], 0.0) / (ticks * TICK)
            cadence = 1 / steps.duration
        phase = (steps.progress + steps.stance) / 2 % 1
        links = self._sensors.read(pose[:7], pose[7:], at_rest)
        total = self._torques[anatomy.DRIVEN] / UPDATES_PER_TICK
        torques = anatomy.share_torques(total, self._drive_limits, self._settings.assistance)
        return BodyState(
            self._time, fsm.mode, position, fsm.heading, speed, self._distance, phase, cadence, links,
            pose[7:].copy(), torques, self._harness.load, events=events,
        )  # fmt: skip
