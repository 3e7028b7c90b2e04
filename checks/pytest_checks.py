"""The checks as pytest tests."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from gaitloop.checks.check import Check
from gaitloop.checks.suite import Suite
from gaitloop.decoders.registry import name_of


def parametrize_with_checks(decoders: Iterable[Any], scenario: str | Path = "imagery", **options: Any) -> Any:
    """A decorator that gives a test's argument `check` each check of each decoder in turn, to be called.

    The options are `check_decoder`'s: `seed`, `subject`, `settings`, `limits`, `only`, `skip`,
    `expected_failures` and `show_output`. A decoder's checks share its process, fits and recordings.
    """
    import pytest

    # A pipeline can be iterated too, and would be checked step by step.
    is_one = isinstance(decoders, str) or hasattr(decoders, "fit") or callable(decoders)
    parameters = []
    for decoder in [decoders] if is_one else decoders:
        suite = Suite(decoder, scenario, **options)
        parameters += [
            pytest.param(_test(suite, task, check), id=f"{name_of(decoder)}-{suite.step_name(task, check)}")
            for task, check in suite.steps
        ]
    return pytest.mark.parametrize("check", parameters)


def _test(suite: Suite, task: str, check: Check) -> Callable[[], None]:
    def run() -> None:
        import pytest

        try:
            result = suite.run(task, check)
        finally:
            if (task, check) == suite.steps[-1]:
                suite.close()
        if result.status == "skipped":
            pytest.skip(result.detail)
        if result.status == "failed":
            if result.expected:
                pytest.xfail(result.detail)
            pytest.fail(str(result), pytrace=False)

    return run
