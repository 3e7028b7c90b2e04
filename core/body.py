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
    """Something that happened to the body, in `BodyState.events`.

    Parameters
    ----------
    time : float
        Seconds. A slip is reported within 40 ms of its onset, and stamped with the onset.
    kind : str
        ``heel_strike``, ``toe_off``, ``turn``, ``slip``, ``collision``, ``fall`` or ``stood_up``.
    side : str
        ``left`` or ``right``, for an event of one foot.
    size : float
        About 1 for a heel strike at 0.7 m/s and for a typical slip. Radians for a turn, m/s for a collision.

    Examples
    --------
    >>> from gaitloop import BodyEvent
    >>> BodyEvent(4.2, "heel_strike", "left", 1.0).side
    'left'
    """

    time: float
    kind: Literal["heel_strike", "toe_off", "turn", "slip", "collision", "fall", "stood_up"]
    side: Literal["left", "right", ""] = ""
    size: float = 0.0


@dataclass(slots=True)
class BodyState:
    """The body at the end of a tick. Its arrays are its own, so it may be kept.

    Parameters
    ----------
    time : float
        Seconds from the start of the session.
    mode : str
        ``standing``, ``walking``, ``turning``, ``stopping``, ``recovering`` or ``fallen``.
    position : tuple of float
        The pelvis's origin in metres. On a treadmill it is measured from the belt, so it advances as over
        ground.
    heading : float
        Direction of travel in radians, left positive, unwrapped and free of the pelvis's sway.
    speed : float
        m/s, free of the swing within a step.
    distance : float
        Metres walked so far.
    phase : float
        Share of the stride since the left heel strike, 0 to 1.
    cadence : float
        Steps a second; 0 while standing.
    links : ndarray, shape (n_links, 13)
        In the world: position, quaternion w x y z, velocity, angular velocity.
    joints : ndarray, shape (n_joints,)
        Radians.
    torques : ndarray, shape (2, n_drives) | None
        N·m: the person's, then the exoskeleton's. None from a body without forces.
    harness : float
        Newtons that the harness carries.
    events : tuple of BodyEvent
        What happened in this tick.

    Examples
    --------
    >>> import gaitloop
    >>> state = gaitloop.SimulatedBody().step()
    >>> state.time, state.mode
    (0.02, 'standing')
    """

    time: float
    mode: Mode
    position: tuple[float, float, float]
    heading: float
    speed: float
    distance: float
    phase: float
    cadence: float
    links: Array
    joints: Array
    torques: Array | None = None
    harness: float = 0.0
    events: tuple[BodyEvent, ...] = ()
