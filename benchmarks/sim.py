"""The walking bodies, beside pybullet stepping the same model with no controller."""

import numpy as np

from benchmarks.rows import Row, cpu_seconds
from gaitloop.core.body import Command
from gaitloop.core.interfaces import TICK
from gaitloop.sim.bodies import make_body
from gaitloop.sim.control.standing import standing_pose
from gaitloop.sim.model.anatomy import torque_limits
from gaitloop.sim.physics.pybullet_engine import STEP, BulletEngine
from gaitloop.sim.settings import BodySettings
from gaitloop.sim.supervisor import Supervisor

SECONDS, ROUNDS = 2.0, 15
SPEED = "x real time"


def measure() -> list[Row]:
    settings = BodySettings()
    bodies = [make_body(kind, settings) for kind in ("physics", "kinematic")]
    supervisors = [Supervisor(body) for body in bodies]
    for supervisor in supervisors:
        supervisor.submit(Command(0.0, "walk"))
    engine = BulletEngine(settings)
    limits = torque_limits(settings).sum(axis=0)

    def walk(supervisor: Supervisor) -> float:
        return cpu_seconds(lambda: [supervisor.step() for _ in range(round(SECONDS / TICK))], 1)

    def stand() -> float:
        """The motors hold the joints, so the model stays on its feet."""
        engine.set_pose(standing_pose(settings.height))
        engine.advance(np.array([0 * limits, limits]), [])
        step, client = engine.bullet.stepSimulation, engine.client
        return cpu_seconds(lambda: [step(client) for _ in range(round(SECONDS / STEP))], 1)

    # Taking turns exposes all three to the same load from other programs.
    rounds = [(*map(walk, supervisors), stand()) for _ in range(ROUNDS)]
    physics, kinematic, bare = (SECONDS / np.median(rounds, axis=0)).tolist()
    for part in (*bodies, engine):
        part.close()
    floor = "bare stepSimulation, same model standing"
    return [
        Row("physics body, walking", physics, floor, bare, SPEED, "ratio 0.6, and 8 x"),
        Row("kinematic body, walking", kinematic, "physics body", physics, SPEED),
    ]
