"""Testing a measurement against a limit, when it may miss the limit by chance alone."""

from collections.abc import Callable
from dataclasses import dataclass

from gaitloop.checks.check import Skip, Violation

_SESSIONS_BY_LOOK = (1, 3)
"""The sessions of the first look, and of a second if the first is undecided."""


@dataclass(frozen=True)
class Measurement:
    measured: str
    """The result, as a sentence."""
    meets_limit: bool
    p: float
    """The probability of a result at least this bad, from a decoder that just meets the limit."""


def sequential_test(
    look: Callable[[int], Measurement],
    alpha: float,
    may_extend: bool = True,
    harm: Callable[[], str] | None = None,
) -> str:
    r"""Pass, fail or skip a check, in up to two looks at the data. The procedure is gaitloop's own.

    `look(n)` measures on `n` sessions: first 1, and then 3 if `may_extend`. `harm` adds to a failure.

    1. If :math:`p < \alpha / 2`, the check fails. Halving is the Bonferroni correction for two looks.
    2. Otherwise, if the measurement meets its limit, the check passes.
    3. Otherwise the next look is taken. After the last, the check is skipped as undecided.
    """
    for sessions in _SESSIONS_BY_LOOK if may_extend else _SESSIONS_BY_LOOK[:1]:
        found = look(sessions)
        if found.p < alpha / len(_SESSIONS_BY_LOOK):
            raise Violation(f"{found.measured} {harm()}" if harm else found.measured)
        if found.meets_limit:
            return found.measured
    raise Skip(f"{found.measured} Undecided: that misses the limit, but by so little that it may be chance.")
