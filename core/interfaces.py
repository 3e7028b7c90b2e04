"""The parts of the loop.

Each tick the body moves, the subject feels it, the source gives the samples up to now, the decoder decides,
a rule turns decisions into commands, and the supervisor passes the legal ones to the body.

Units are microvolts, seconds, metres and radians. Arrays are (channels, samples).
"""

from collections.abc import Sequence
from typing import Literal, Protocol, Self, runtime_checkable

from gaitloop.core.body import BodyState, Command
from gaitloop.core.presentation import Frame, Stimulus, ViewEvent
from gaitloop.core.recording import Array, Recording
from gaitloop.core.signals import Block, SignalInfo
from gaitloop.core.task import Decision
from gaitloop.core.world import World

TICK = 0.02
"""Seconds. A slip is decided within a few hundred milliseconds, so the loop may be no coarser."""


class Decoder(Protocol):
    def fit(self, recordings: Sequence[Recording]) -> Self:
        """Learn from labelled calibration recordings."""

    def reset(self) -> None:
        """Forget the stream, and keep what was learnt."""

    def push(self, eeg: Array) -> list[Decision]:
        """Take any number of samples, with the calibration recordings' channels and rate."""


class CommandRule(Protocol):
    def reset(self) -> None: ...

    def push(self, decision: Decision, time: float) -> str | None:
        """The label to act on now, if any. In a state task the idle label means stop."""


class Source(Protocol):
    """The synthetic subject, a file or a live stream."""

    @property
    def info(self) -> SignalInfo: ...

    def read(self, until: float) -> Block | None:
        """The samples not yet read that had arrived by `until` seconds, or None once there will be no more.

        A live source waits for them. While it is silent, it returns empty blocks at the wall clock's pace.
        """

    def close(self) -> None: ...


@runtime_checkable
class Subject(Source, Protocol):
    """A source that reacts."""

    @property
    def intent(self) -> str:
        """What the person is really doing now, lapses included. It is for the scorer and the views alone."""

    def feel(self, body: BodyState) -> None:
        """Take the motion of the person's own body, before the samples of that tick are read."""

    def notice(self, stimulus: Stimulus) -> float | None:
        """When the person will act on it, or None if they miss it."""

    def see(self, command: Command) -> None:
        """Watch a decoder's command take effect, and judge it against what was meant."""


class Body(Protocol):
    @property
    def state(self) -> BodyState: ...

    @property
    def can_fall(self) -> bool:
        """False if falls and forces are not simulated, and so not measured."""

    def step(self) -> BodyState:
        """Advance by one `TICK`."""

    def obey(self, command: Command) -> None:
        """Carry out a command that the supervisor let through."""

    def steer(self, heading: float) -> None:
        """The wearer's own gentle correction towards a heading. A turn under way ignores it."""

    def perturb(self, kind: Literal["friction", "rope"], strength: float = 1.0) -> None:
        """Make the next heel strike slip."""

    def enter(self, world: World) -> None:
        """Replace the walls and obstacles."""

    def close(self) -> None: ...


class View(Protocol):
    def show(self, frame: Frame) -> None:
        """Hand over the newest frame. It never waits for drawing."""

    def poll(self) -> list[ViewEvent]: ...

    def close(self) -> None: ...
