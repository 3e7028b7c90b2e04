"""`gaitloop check`."""

import json
from dataclasses import asdict
from typing import Annotated, Any

from typer import Context, Exit, Option

import gaitloop
from gaitloop.cli import options, terminal


def _list_checks(asked: bool) -> None:
    if not asked:
        return
    from gaitloop.checks.limits import Limits
    from gaitloop.checks.suite import CHECKS

    for group in dict.fromkeys(check.group for check in CHECKS):
        print(group)
        for check in (check for check in CHECKS if check.group == group):
            print(f"  {check.name:<25}{check.summary}")
    print("limits")
    for name, field in Limits.model_fields.items():
        print(f"  {name:<25}{field.default:<8g}{field.description}")
    raise Exit


def check_decoder(
    context: Context,
    decoder: str,
    *,
    scenario: str = "imagery",
    only: list[str] | None = None,
    skip: list[str] | None = None,
    expected_failures: list[str] | None = None,
    limits: list[str] | None = None,
    case: list[str] | None = None,
    seed: int = 0,
    subject: str | None = None,
    settings: list[str] | None = None,
    show_output: bool = False,
    as_json: bool = False,
    _list: Annotated[
        bool, Option("--list", is_eager=True, callback=_list_checks, help="List the checks and thresholds.")
    ] = False,
) -> None:
    """Test a decoder's contract, robustness and validity on synthetic data."""
    with terminal.working() as progress:
        report = gaitloop.check_decoder(**options.arguments(context, "as_json", "_list"), progress=progress)
    results = [{key: _reworded(value) for key, value in asdict(result).items()} for result in report]
    print(json.dumps(results, indent=2) if as_json else options.with_flags(report))
    if not report:
        raise Exit(1)


def _reworded(value: Any) -> Any:
    return options.with_flags(value) if isinstance(value, str) else value
