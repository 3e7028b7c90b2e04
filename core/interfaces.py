"""The interfaces of the loop's parts.

Each tick the body moves, the subject feels it, the source gives its new samples, and the decoder decides.
A command rule turns decisions into commands, the command gate passes those that the paradigm allows, and the
supervisor passes the legal ones to the body.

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
TICK_RATE = round(1 / TICK)
"""Hz. A count of ticks divided by it is a time with no stray decimals."""


class Decoder(Protocol):
    """The three methods of a streaming decoder. A class needs only to have them, and need not inherit.

    Notes
    -----
    A decoder with the attribute ``uses_imu = True`` has ``push(self, eeg, imu)``. `imu` is a dict of
    `gaitloop.Imu` by place, with the samples that have arrived since the last push and are stamped before the
    end of `eeg`. A sensor may have none. Its `start` is in seconds from the first EEG sample since `reset`.
    The optional attribute ``imu_places`` lists the sensors that it needs. By default it gets all.

    Examples
    --------
    >>> import gaitloop
    >>> class AlwaysRest:
    ...     def fit(self, recordings):
    ...         return self
    ...
    ...     def reset(self):
    ...         self.samples = 0
    ...
    ...     def push(self, eeg):
    ...         self.samples += eeg.shape[1]
    ...         return [gaitloop.Decision(self.samples, "rest", 1.0)]
    >>> small = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 2, "folds": 2}
    >>> gaitloop.evaluate("imagery", decoder=AlwaysRest, settings=small).metrics["balanced_accuracy"]
    0.5
    """

    def fit(self, recordings: Sequence[Recording]) -> Self:
        """Learn from calibration data.

        Parameters
        ----------
        recordings : sequence of Recording
            All have the same channels and rate, and events with the task's labels.

        Returns
        -------
        self
        """

    def reset(self) -> None:
        """Forget the stream, and keep what was learnt."""

    def push(self, eeg: Array) -> list[Decision]:
        """Decode the next samples of the stream.

        Parameters
        ----------
        eeg : ndarray, shape (n_channels, n_samples)
            µV, with the channels and the rate of the calibration. Any number of samples may come.

        Returns
        -------
        list of Decision
            Those that these samples complete, in order. It is empty if none is due.
        """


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

    def watch(self, time: float, speed: float, is_feedback: bool = False) -> None:
        """Take the speed at which the corridor moves past, and whether it is free of the cue."""

    def notice(self, stimulus: Stimulus) -> float | None:
        """When the person will act on it, or None if they miss it."""

    def see(self, command: Command) -> None:
        """Watch a decoder's command take effect, and compare it with the intent."""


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
