"""Judging a measurement against a limit, when it may miss the limit by chance alone."""

from collections.abc import Callable
from dataclasses import dataclass

from gaitloop.checks.check import Skip, Violation

LOOKS = (1, 3)
"""The sessions behind the first look, and behind a second if that leaves doubt. They share alpha."""


@dataclass(frozen=True)
class Finding:
    measured: str
    meets_limit: bool
    p: float
    """Of so bad a result from a decoder that just meets the limit."""


def verdict(look: Callable[[int], Finding], alpha: float, is_patient: bool = True) -> str:
    """Passes what meets the limit and fails what surely does not. Anything between is left undecided."""
    for sessions in LOOKS if is_patient else LOOKS[:1]:
        found = look(sessions)
        if found.p < alpha / len(LOOKS):
            raise Violation(found.measured)
        if found.meets_limit:
            return found.measured
    raise Skip(f"{found.measured} Undecided: that misses the limit, but by so little that it may be chance.")
