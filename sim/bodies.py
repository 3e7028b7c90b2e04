"""Creating a physics body or a kinematic body."""

from importlib.util import find_spec
from typing import Literal

from gaitloop.core.errors import unknown
from gaitloop.core.interfaces import Body
from gaitloop.sim.settings import BodySettings


def physics_available() -> bool:
    return find_spec("pybullet") is not None


def make_body(kind: Literal["physics", "kinematic"], settings: BodySettings, seed: int = 0) -> Body:
    """A body that stands at (0, 0), facing +x, at time 0. The seed varies its slips."""
    if kind == "kinematic":
        from gaitloop.sim.kinematic.body import KinematicBody

        return KinematicBody(settings, seed)
    if kind == "physics":
        from gaitloop.sim.physics.body import PhysicsBody

        return PhysicsBody(settings, seed)
    raise unknown("body", kind, ("physics", "kinematic"))
