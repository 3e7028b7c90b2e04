"""What the physics body needs of an engine, and the constants that both engines share."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.sim.model.anatomy import Vector

UPDATES_PER_TICK, STEPS_PER_UPDATE = 2, 2
STEP = TICK / (UPDATES_PER_TICK * STEPS_PER_UPDATE)
DRY = 0.9
"""The coefficient of friction between a sole and the floor."""
LIMB_FRICTION, BOX_FRICTION = 0.5, 0.25
"""The coefficient between any other segment and the floor, and between such a segment and a box.

These are pybullet's defaults.
"""


class PointForce(NamedTuple):
    """An external force in newtons on a segment, at a point in the world."""

    frame: int
    force: Vector
    point: Vector


class SolidBox(NamedTuple):
    """A fixed box that stands on the floor. Its size is in metres: along its heading, across, and up."""

    centre: tuple[float, float]
    heading: float
    size: Vector


class Engine(Protocol):
    """The model of `urdf_text` on a level floor. Its segments do not collide with each other."""

    pose: Array
    rates: Array
    """The state, updated in place, in the layout of `multibody`."""

    def set_pose(self, pose: Array) -> None:
        """Put the body somewhere, at rest."""

    def set_friction(self, side: int, friction: float) -> None:
        """Set the coefficient of friction between one sole and the floor."""

    def set_boxes(self, boxes: Sequence[SolidBox]) -> None:
        """Replace all boxes."""

    def touches_box(self) -> bool:
        """Whether a box pushed on the body in the last step."""

    def advance(self, commands: Array, forces: Sequence[PointForce]) -> Array:
        """Simulate 10 ms, and return the joint torques in N·m at the end.

        `commands` has the shape (2, JOINTS): each motor's target speed in rad/s, and its torque limit in
        N·m. A motor gives the torque that reaches its speed in one step, or else its limit.
        """

    def close(self) -> None: ...
