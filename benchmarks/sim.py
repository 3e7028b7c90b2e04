"""The walking bodies, beside each engine stepping the same model with no controller."""

import numpy as np

from benchmarks.rows import Row, cpu_seconds
from gaitloop.core.body import Command
from gaitloop.core.interfaces import TICK
from gaitloop.sim.bodies import installed_engines, make_body, make_engine
from gaitloop.sim.control.standing import standing_pose
from gaitloop.sim.model.anatomy import torque_limits
from gaitloop.sim.physics.engine import UPDATES_PER_TICK
from gaitloop.sim.settings import BodySettings
from gaitloop.sim.supervisor import Supervisor

SECONDS, ROUNDS = 2.0, 15
TICKS = round(SECONDS / TICK)
SPEED = "x real time"


def measure() -> list[Row]:
    rows = []
    for name in installed_engines():
        physics, kinematic, bare = _speeds(BodySettings.parse({"engine": name}))
        floor, target = "the engine alone, same model standing", "ratio 0.6, and 8 x" * (name == "pybullet")
        rows.append(Row(f"physics body, walking, {name}", physics, floor, bare, SPEED, target))
    return [*rows, Row("kinematic body, walking", kinematic, f"physics body, {name}", physics, SPEED)]


def _speeds(settings: BodySettings) -> list[float]:
    bodies = [make_body(kind, settings) for kind in ("physics", "kinematic")]
    supervisors = [Supervisor(body) for body in bodies]
    for supervisor in supervisors:
        supervisor.submit(Command(0.0, "walk"))
    engine, limits = make_engine(settings), torque_limits(settings).sum(axis=0)
    locked = np.array([0 * limits, limits])

    def walk(supervisor: Supervisor) -> float:
        return cpu_seconds(lambda: [supervisor.step() for _ in range(TICKS)], 1)

    def stand() -> float:
        """The motors hold the joints, so the model stays on its feet."""
        engine.set_pose(standing_pose(settings.height))
        return cpu_seconds(lambda: [engine.advance(locked, []) for _ in range(TICKS * UPDATES_PER_TICK)], 1)

    # Taking turns exposes all three to the same load from other programs.
    rounds = [(*map(walk, supervisors), stand()) for _ in range(ROUNDS)]
    for part in (*bodies, engine):
        part.close()
    return (SECONDS / np.median(rounds, axis=0)).tolist()
