"""What the subject is shown, and what a view draws and reports back."""

from dataclasses import dataclass
from math import pi
from typing import Literal

from gaitloop.core.body import BodyState
from gaitloop.core.recording import Array
from gaitloop.core.world import World


@dataclass(frozen=True, slots=True)
class Stimulus:
    """A cue or an event that the synthetic subject notices.

    Parameters
    ----------
    time : float
        Seconds from the start of the session.
    kind : str
        ``rest``, ``imagery`` and ``free`` last until the next of them. ``start``, ``left``, ``right`` and
        ``straight`` ask for a movement. ``obstacle`` is one that appears suddenly.
    due : float | None
        The second at which the movement must begin, as at a junction. With None, the subject is self-paced.
    angle : float
        Radians of a turn to the left or right, above 0.

    Examples
    --------
    >>> from gaitloop.synth import Stimulus
    >>> Stimulus(10.0, "left", due=12.5).kind
    'left'
    """

    time: float
    kind: Literal["rest", "imagery", "free", "start", "left", "right", "straight", "obstacle"]
    due: float | None = None
    angle: float = pi / 2


@dataclass(slots=True)
class Frame:
    """One moment of a run. A participant's view draws only `body`, `world` and `cue`."""

    body: BodyState
    world: World
    cue: str = ""
    """The text that the participant sees."""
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
    """The key's Panda3D name, or the cue's text."""
    stamp: float
    """`time.perf_counter()` at the key press, or once the frame with the cue was on screen."""
