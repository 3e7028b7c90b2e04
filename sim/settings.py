"""The settings of the person's body and of the exoskeleton."""

from typing import Literal

from pydantic import Field

from gaitloop.core.settings import Settings

SLOWEST, FASTEST = 0.3, 1.1
"""Walking speeds, m/s."""


class BodySettings(Settings):
    height: float = Field(1.75, ge=1.4, le=2.1)
    """The person's height, m."""
    mass: float = Field(70.0, ge=40.0, le=130.0)
    """The person's mass without the exoskeleton, kg."""
    speed: float = Field(0.7, ge=SLOWEST, le=FASTEST)
    """The set walking speed, m/s."""
    assistance: float = Field(0.5, ge=0.0, le=1.0)
    """Share of the hip, knee and ankle torque asked of the exoskeleton, 0 to 1."""
    strength: float = Field(1.0, ge=0.0, le=2.0)
    """The person's maximum torque at those joints, as a share of a healthy adult's."""
    exoskeleton_mass: float = Field(15.0, ge=0.0, le=40.0)
    """The exoskeleton's mass, kg."""
    hip_torque: float = Field(150.0, ge=0.0, le=400.0)
    """Limit of each hip drive, N·m."""
    knee_torque: float = Field(150.0, ge=0.0, le=400.0)
    """Limit of each knee drive, N·m."""
    ankle_torque: float = Field(150.0, ge=0.0, le=400.0)
    """Limit of each ankle drive, N·m."""
    harness_share: float = Field(0.7, ge=0.0, le=1.5)
    """The harness's maximum load, as a share of the weight of person and exoskeleton."""
    engine: Literal["auto", "pybullet", "mujoco"] = "auto"
    """The physics body's engine. `auto` is pybullet where it is installed, and otherwise mujoco."""
