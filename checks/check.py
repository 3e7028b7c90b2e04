"""What a check is, and the ways in which it can end other than by passing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gaitloop.core.settings import Settings


class Violation(Exception):
    """The decoder lacks the property."""

    def __init__(self, detail: str, samples: int | None = None) -> None:
        super().__init__(detail)
        self.samples = samples
        """How much of the stream was enough to show it."""
        self.case: Settings | None = None


class Stopped(Violation):
    """The decoder hung or ended its process, which is too costly to provoke again for shrinking."""


class Skip(Exception):
    """The property cannot be judged."""


@dataclass(frozen=True)
class Check:
    name: str
    group: str
    summary: str
    """The property."""
    meaning: str
    """What a failure would do to a session."""
    judge: Callable[..., str]
    """Takes a `Lab`, and a case to try alone if there is one. It says what it measured, or raises."""
    case_type: type[Any] | None = None
