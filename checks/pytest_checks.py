"""The checks as pytest tests."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from gaitloop.checks.check import Check
from gaitloop.checks.suite import Suite
from gaitloop.decoders.registry import name_of


def parametrize_with_checks(decoders: Iterable[Any], scenario: str | Path = "imagery", **options: Any) -> Any:
    """Make each check of each decoder a pytest test.

    Parameters
    ----------
    decoders : iterable of str or object
        The decoders, each in any form that `check_decoder` takes. A single one needs no list.
    scenario : str | Path, default 'imagery'
        The name of a built-in scenario, or a TOML file.
    **options
        `seed`, `subject`, `settings`, `limits`, `only`, `skip`, `expected_failures` and `show_output`, as for
        `check_decoder`.

    Returns
    -------
    pytest.MarkDecorator
        It gives the test's argument ``check`` each check in turn, to be called. The checks of one decoder
        share its process, fits and recordings.

    Examples
    --------
    >>> from gaitloop.checks import parametrize_with_checks
    >>> @parametrize_with_checks(["fbcsp"], "imagery", only="contract")
    ... def test_contract(check):
    ...     check()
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
