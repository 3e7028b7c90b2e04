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


class ProcessStopped(Violation):
    """The decoder hung or ended its process, which takes too long to repeat for shrinking."""


class Skip(Exception):
    """The property cannot be tested, or the test is undecided."""


@dataclass(frozen=True)
class Check:
    name: str
    group: str
    summary: str
    """The property."""
    meaning: str
    """What a failure would do to a session."""
    test: Callable[..., str]
    """Takes a `CheckFixture`, and optionally one case to try. It returns what it measured, or raises."""
    case_type: type[Any] | None = None
