"""Creating a physics body with its engine, or a kinematic body."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.interfaces import Body
from gaitloop.sim.settings import BodySettings

if TYPE_CHECKING:
    from gaitloop.sim.physics.engine import Engine

ENGINES = ("pybullet", "mujoco")
"""In the order of preference. Each is also the name of its package."""
_REMEDIES = {
    "pybullet": "It has a wheel only for Python 3.11 on x86-64 Linux. Use `engine='mujoco'`, or build it "
    "with a C++ compiler: pip install pybullet",
    "mujoco": "Use `body='kinematic'`, or run: pip install mujoco",
}


def installed_engines() -> list[str]:
    return [name for name in ENGINES if find_spec(name)]


def physics_available() -> bool:
    return bool(installed_engines())


def engine_name(settings: BodySettings) -> str:
    """The engine that a physics body with these settings uses on this machine."""
    return next(iter(installed_engines()), "mujoco") if settings.engine == "auto" else settings.engine


def make_engine(settings: BodySettings) -> "Engine":
    name = engine_name(settings)
    try:
        if name == "pybullet":
            from gaitloop.sim.physics.pybullet_engine import BulletEngine

            return BulletEngine(settings)
        from gaitloop.sim.physics.mujoco_engine import MujocoEngine
    except (ImportError, OSError) as error:
        raise GaitloopError(f"The engine {name} could not be loaded ({error}). {_REMEDIES[name]}") from error
    return MujocoEngine(settings)


def make_body(kind: Literal["physics", "kinematic"], settings: BodySettings, seed: int = 0) -> Body:
    """A body that stands at (0, 0), facing +x, at time 0. The seed varies its slips."""
    if kind == "kinematic":
        from gaitloop.sim.kinematic.body import KinematicBody

        return KinematicBody(settings, seed)
    if kind == "physics":
        from gaitloop.sim.physics.body import PhysicsBody

        return PhysicsBody(make_engine(settings), settings, seed)
    raise unknown("body", kind, ("physics", "kinematic"))
