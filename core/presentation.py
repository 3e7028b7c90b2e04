"""What the subject is shown, and what a view draws and reports back."""

from dataclasses import dataclass
from math import pi
from typing import Literal

from gaitloop.core.body import BodyState
from gaitloop.core.recording import Array
from gaitloop.core.world import World


@dataclass(frozen=True, slots=True)
class Stimulus:
    """A cue or a happening that the subject notices."""

    time: float
    kind: Literal["rest", "imagery", "free", "start", "left", "right", "straight", "obstacle"]
    """`rest`, `imagery` and `free` last until the next of them. The next four ask for a movement."""
    due: float | None = None
    """When the movement must begin, such as on reaching a junction. Without it the subject is self-paced."""
    angle: float = pi / 2
    """Radians of a turn to the `left` or `right`."""


@dataclass(slots=True)
class Frame:
    """One moment of a run. A participant's view draws only `body`, `world` and `cue`."""

    body: BodyState
    world: World
    cue: str = ""
    """Words for the participant."""
    intent: str = ""
    command: str = ""
    """The decoder's last command."""
    probability: float | None = None
    """Of anything but the idle label."""
    eeg: Array | None = None
    """(channels, samples) that arrived since the last frame."""
    notes: tuple[str, ...] = ()
    """What happened since the last frame, in a few words each."""


@dataclass(frozen=True, slots=True)
class ViewEvent:
    kind: Literal["key", "cue_shown", "closed"]
    value: str
    """The key's Panda3D name, or the cue's words."""
    stamp: float
    """`time.monotonic()` at the key press, or once the frame with the cue was on screen."""
