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


class CheckGroup(list[Check]):
    """The checks of one group, in the order in which they are defined and run."""

    def __init__(self, name: str) -> None:
        self.name = name

    def add(self, summary: str, meaning: str, case_type: Any = None, name: str = "") -> Callable:
        """A decorator that adds a function as a check, by default under the function's name."""

        def decorate(test: Callable[..., str]) -> Callable[..., str]:
            self.append(Check(name or test.__name__, self.name, summary, meaning, test, case_type))
            return test

        return decorate
