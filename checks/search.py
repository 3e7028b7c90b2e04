"""Looking for a case that breaks a property, and shrinking it."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from random import Random
from typing import Any, TypeVar

from hypothesis import HealthCheck, Phase, Verbosity, find, settings
from hypothesis.errors import NoSuchExample, Unsatisfiable
from hypothesis.strategies import SearchStrategy

from gaitloop.checks.check import ProcessStopped, Skip, Violation
from gaitloop.checks.fixture import CheckFixture, FailsOnCleanData
from gaitloop.core.settings import Settings

CaseT = TypeVar("CaseT", bound=Settings)

_EXAMPLES_FOR_SHRINKING = 20


def search(
    fixture: CheckFixture,
    test: Callable[[CaseT], object],
    fixed: Iterable[CaseT],
    drawn: SearchStrategy[CaseT] | None,
    size: Callable[[CaseT], Any],
    examples: int,
) -> int:
    """Try fixed cases, then drawn ones. Returns how many held, or raises for the smallest that did not."""
    outcomes: dict[CaseT, Violation | None] = {}
    deadline = float("inf")

    def fails(case: CaseT) -> bool:
        nonlocal deadline
        if case not in outcomes and time.monotonic() < deadline:
            try:
                test(case)
                outcomes[case] = None
            except FailsOnCleanData:
                raise
            except Violation as violation:
                if not any(outcomes.values()):
                    deadline = time.monotonic() + fixture.limits.search_seconds
                deadline = 0.0 if isinstance(violation, ProcessStopped) else deadline
                outcomes[case] = violation
        return outcomes.get(case) is not None

    def fails_in_time(case: CaseT) -> bool:
        nonlocal deadline
        try:
            return fails(case)
        except (Skip, FailsOnCleanData):
            deadline = 0.0
            return False

    if any(map(fails, fixed)):
        examples = _EXAMPLES_FOR_SHRINKING
    else:
        deadline = time.monotonic() + fixture.limits.search_seconds
    if drawn is not None and examples:
        with suppress(NoSuchExample, Unsatisfiable):
            find(
                drawn,
                fails_in_time,
                settings=_hypothesis_settings(examples),
                random=Random(fixture.recordings.seed),
            )
    failed = {case: violation for case, violation in outcomes.items() if violation}
    if not failed:
        return len(outcomes)
    smallest = min(failed, key=size)
    failed[smallest].case = smallest
    raise failed[smallest]


def _hypothesis_settings(examples: int) -> settings:
    """Every setting is given, so that the profile of the user's test suite changes nothing."""
    return settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
