"""The commands to a body, and its state and events."""

from dataclasses import dataclass
from typing import Literal

from gaitloop.core.recording import Array

Action = Literal["walk", "stop", "turn", "emergency_stop", "recovery_step", "harness", "halt", "resume"]
"""`halt` is the operator's stop: it holds until `resume`."""

Origin = Literal["decoder", "person", "protocol", "operator", "watchdog"]

Mode = Literal["standing", "walking", "turning", "stopping", "recovering", "fallen"]


@dataclass(frozen=True, slots=True)
class Command:
    time: float
    action: Action
    value: float = 0.0
    """`walk`: m/s, or 0 for the set speed. `turn`: radians, left positive."""
    origin: Origin = "decoder"


@dataclass(frozen=True, slots=True)
class CommandResult:
    """A command, and the supervisor's reason for refusing it, if it did."""

    command: Command
    refusal: str = ""

    @property
    def accepted(self) -> bool:
        return not self.refusal


@dataclass(frozen=True, slots=True)
class BodyEvent:
    time: float
    kind: Literal["heel_strike", "toe_off", "turn", "slip", "collision", "fall", "stood_up"]
    """A `slip` is reported within 40 ms of its onset, and stamped with the onset."""
    side: Literal["left", "right", ""] = ""
    size: float = 0.0
    """About 1 for a `heel_strike` at 0.7 m/s and for a typical `slip`. `turn`: radians. `collision`: m/s."""


@dataclass(slots=True)
class BodyState:
    """The body at the end of a tick. Its arrays are its own, so it may be kept."""

    time: float
    mode: Mode
    position: tuple[float, float, float]
    """The pelvis's origin. On a treadmill it is measured from the belt, so it advances as over ground."""
    heading: float
    """Direction of travel in radians, left positive, unwrapped and free of the pelvis's sway."""
    speed: float
    """m/s, free of the swing within a step."""
    distance: float
    """Metres walked so far."""
    phase: float
    """Share of the stride since the left heel strike, 0 to 1."""
    cadence: float
    """Steps a second; 0 while standing."""
    links: Array
    """(LINKS, 13) in the world: position, quaternion w x y z, velocity, angular velocity."""
    joints: Array
    """(JOINTS,) radians."""
    torques: Array | None = None
    """(2, DRIVES) N·m: the person's, then the exoskeleton's. None from a body without forces."""
    harness: float = 0.0
    """Newtons that the harness carries."""
    events: tuple[BodyEvent, ...] = ()
