"""`gaitloop check`."""

import json
from dataclasses import asdict
from typing import Annotated, Any

from typer import Argument, Exit, Option

import gaitloop
from gaitloop.cli import options, terminal


def _several(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=f"{text} Repeatable.", show_default=False)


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


def check(
    decoder: Annotated[
        str, Argument(metavar="DECODER", help="FILE.py:NAME, module:NAME or a built-in decoder.")
    ],
    scenario: Annotated[
        str, Option(metavar="NAME", help="A name from `gaitloop list`, or a TOML file.")
    ] = "imagery",
    only: Annotated[list[str] | None, _several("--only", "CHECK,...", "Run these checks or groups.")] = None,
    skip: Annotated[list[str] | None, _several("--skip", "CHECK,...", "Leave these out.")] = None,
    expect_failure: Annotated[
        list[str] | None, _several("--expect-failure", "CHECK,...", "These may fail, with exit code 0.")
    ] = None,
    limit: Annotated[list[str] | None, _several("--limit", "KEY=VALUE", "A threshold from --list.")] = None,
    case: Annotated[
        list[str] | None, _several("--case", "KEY=VALUE", "Replay this case of the one check in --only.")
    ] = None,
    seed: options.Seed = 0,
    subject: Annotated[
        str | None, Option(metavar="PRESET|FILE", help="In place of the strong and the typical subject.")
    ] = None,
    settings: options.Settings = None,
    show_output: Annotated[
        bool, Option("--show-output", help="Pass what the decoder prints on to standard error.")
    ] = False,
    as_json: options.Json = False,
    _list: Annotated[
        bool, Option("--list", is_eager=True, callback=_list_checks, help="List the checks and thresholds.")
    ] = False,
) -> None:
    """Test a decoder's contract, robustness and validity on synthetic data."""
    from gaitloop.core.settings import parse_assignments

    with terminal.working() as progress:
        report = gaitloop.check_decoder(
            decoder,
            scenario,
            seed=seed,
            subject=subject,
            settings=parse_assignments(settings or ()),
            limits=parse_assignments(limit or ()),
            only=only or (),
            skip=skip or (),
            expected_failures=expect_failure or (),
            case=parse_assignments(case or ()),
            show_output=show_output,
            progress=progress,
        )
    print(json.dumps([asdict(result) for result in report], indent=2) if as_json else report)
    if not report:
        raise Exit(1)
