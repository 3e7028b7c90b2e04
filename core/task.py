"""What a decoder must classify, and its decisions."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from gaitloop.core.settings import Settings


@dataclass(frozen=True, slots=True)
class Decision:
    """A decoder's answer for one window.

    Parameters
    ----------
    sample : int
        How many samples had arrived since `Decoder.reset` when the decision could be made.
    label : str
        One of the task's labels.
    probability : float
        The decoder's probability of `label`, from 0 to 1.

    Examples
    --------
    >>> from gaitloop import Decision
    >>> Decision(sample=500, label="imagery", probability=0.8).label
    'imagery'
    """

    sample: int
    label: str
    probability: float


class Task(Settings):
    """A decoding problem.

    In a `state` task, labels last, and an event's duration says how long. In an `event` task, the active
    labels mark moments. An idle event with a duration then marks time in which no command is due; where a
    recording has none, all time away from the active events is idle.
    """

    name: str
    labels: tuple[str, ...] = Field(min_length=2)
    """The first is the idle label."""
    kind: Literal["state", "event"]
    window: float = Field(gt=0, le=30)
    """Seconds of signal behind one decision."""
    hop: float = Field(ge=0.004, le=30)
    """Seconds between decisions."""
    band: tuple[float, float]
    """Hz."""
    settle: float = Field(0.5, ge=0)
    """State tasks: seconds after an event's onset before its windows count."""
    active_span: tuple[float, float] = (0.0, 0.0)
    """Event tasks: windows inside this span, in seconds from an event, are examples of its label."""
    idle_span: tuple[float, float] | None = None
    """Event tasks: likewise for the idle label. Without it, idle has its own moments, like `straight`."""
    tolerance: tuple[float, float] = (0.0, 0.0)
    """Event tasks: a command in this span, in seconds from an event, detects it."""
    recovery: float = Field(2.0, ge=0)
    """Event tasks: seconds after the tolerance that still belong to the movement, and are not idle."""

    @model_validator(mode="after")
    def _spans_run_forwards(self) -> Self:
        if not 0 < self.band[0] < self.band[1]:
            raise ValueError(f"band is {self.band}. Give [low, high] in Hz, with 0 < low < high.")
        for name in ("active_span", "idle_span", "tolerance"):
            span = getattr(self, name)
            if span is not None and span[0] > span[1]:
                raise ValueError(f"{name} is {span}. Give [start, end], with the start first.")
        return self

    @property
    def is_evoked(self) -> bool:
        """Whether the EEG is a response to a surprise, and not an intention."""
        return self.kind == "event" and self.active_span[0] >= 0

    @property
    def answers_when_asked(self) -> bool:
        """Whether the moments are known from outside, as junctions are, so that no command rule is needed."""
        return self.kind == "event" and self.idle_span is None

    @property
    def idle(self) -> str:
        return self.labels[0]

    @property
    def active(self) -> tuple[str, ...]:
        return self.labels[1:]
