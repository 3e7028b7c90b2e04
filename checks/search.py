"""Looking for a case that breaks a property, and shrinking it."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from random import Random
from typing import Any, TypeVar

from hypothesis import HealthCheck, Phase, Verbosity, find, settings
from hypothesis.errors import NoSuchExample, Unsatisfiable
from hypothesis.strategies import SearchStrategy

from gaitloop.checks.check import Skip, Stopped, Violation
from gaitloop.checks.fixture import Lab, Unusable
from gaitloop.core.settings import Settings

Case = TypeVar("Case", bound=Settings)

_EXAMPLES_FOR_SHRINKING = 20


def search(
    lab: Lab,
    test: Callable[[Case], object],
    fixed: Iterable[Case],
    drawn: SearchStrategy[Case] | None,
    size: Callable[[Case], Any],
    examples: int,
) -> int:
    """Try fixed cases, then drawn ones. Returns how many held, or raises for the smallest that did not."""
    outcomes: dict[Case, Violation | None] = {}
    deadline = float("inf")

    def fails(case: Case) -> bool:
        nonlocal deadline
        if case not in outcomes and time.monotonic() < deadline:
            try:
                test(case)
                outcomes[case] = None
            except Unusable:
                raise
            except Violation as violation:
                if not any(outcomes.values()):
                    deadline = time.monotonic() + lab.limits.search_seconds
                deadline = 0.0 if isinstance(violation, Stopped) else deadline
                outcomes[case] = violation
        return outcomes.get(case) is not None

    def fails_in_time(case: Case) -> bool:
        nonlocal deadline
        try:
            return fails(case)
        except (Skip, Unusable):
            deadline = 0.0
            return False

    if any(map(fails, fixed)):
        examples = _EXAMPLES_FOR_SHRINKING
    else:
        deadline = time.monotonic() + lab.limits.search_seconds
    if drawn is not None and examples:
        with suppress(NoSuchExample, Unsatisfiable):
            find(drawn, fails_in_time, settings=_quiet(examples), random=Random(lab.sessions.seed))
    failed = {case: violation for case, violation in outcomes.items() if violation}
    if not failed:
        return len(outcomes)
    smallest = min(failed, key=size)
    failed[smallest].case = smallest
    raise failed[smallest]


def _quiet(examples: int) -> settings:
    """Every setting is given, so that the profile of the user's own test suite changes nothing."""
    return settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
