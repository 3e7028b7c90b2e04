"""The list of checks, and running it on a decoder."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import chain
from os import PathLike, fsdecode
from pathlib import Path
from typing import Any

from gaitloop.checks.check import Check, Skip, Violation
from gaitloop.checks.fixture import CheckFixture, FailsOnCleanData
from gaitloop.checks.limits import Limits
from gaitloop.checks.properties import closed_loop, contract, endurance, robustness, validity, vision
from gaitloop.checks.recordings import CheckRecordings
from gaitloop.checks.results import CheckReport, CheckResult
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.parameters import fill_doc, parameter_texts
from gaitloop.core.processes.command_line import command_line
from gaitloop.core.processes.packing import pack
from gaitloop.core.settings import merge, normalize_name
from gaitloop.scenarios.experiments.experiment import Experiment, Progress, no_progress
from gaitloop.scenarios.scenario import Scenario, load_scenario
from gaitloop.scenarios.subject_basis import basis_facts, subject_basis, unrecorded_warning
from gaitloop.synth.settings.subject import SubjectSettings

CHECKS = (
    *contract.CHECKS,
    *endurance.CHECKS,
    *robustness.CHECKS,
    *validity.CHECKS,
    *vision.CHECKS,
    *closed_loop.CHECKS,
)

CheckNames = str | Iterable[str]


@fill_doc
def check_decoder(
    decoder: Any,
    scenario: str | Path = "imagery",
    *,
    seed: int = 0,
    subject: str | PathLike[str] | SubjectSettings | None = None,
    settings: Mapping[str, Any] | None = None,
    limits: Mapping[str, float] | None = None,
    only: CheckNames = (),
    skip: CheckNames = (),
    expected_failures: CheckNames = (),
    case: Mapping[str, Any] | None = None,
    show_output: bool = False,
    on_result: Callable[[CheckResult], None] | None = None,
    progress: Progress = no_progress,
) -> CheckReport:
    """Check a decoder's contract, robustness and validity on synthetic data.

    The decoder runs in a separate process, so one that raises, hangs or crashes fails a check and does not
    stop the others. The groups of checks are contract, robustness, validity and closed loop.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    CheckReport
        One result for each check. It is true if no check failed, apart from expected failures.

    Raises
    ------
    GaitloopError
        If an argument is wrong, or the decoder cannot be imported or lacks a method.

    See Also
    --------
    gaitloop.checks.parametrize_with_checks : The same checks as pytest tests.

    Examples
    --------
    >>> import gaitloop
    >>> small = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 2, "protocol.trials": 1}
    >>> report = gaitloop.check_decoder("fbcsp", "imagery", only="runs", settings=small)
    >>> report.summary()
    '1 passed, on synthetic data.'
    """
    suite = Suite(
        decoder, scenario, seed, subject, settings, limits, only, skip, expected_failures, show_output
    )
    if case and len(suite.steps) != 1:
        raise GaitloopError("A case belongs to one check. Name that check with `only`.")
    results = []
    try:
        for index, (task, check) in enumerate(suite.steps):
            progress(f"Checking {task}", index / len(suite.steps))
            results.append(suite.run(task, check, case))
            if on_result:
                on_result(results[-1])
    finally:
        suite.close()
    return CheckReport(results, suite.basis)


class Suite:
    """The chosen checks for one decoder. Nothing is simulated and no process starts until one is run."""

    def __init__(
        self,
        decoder: Any,
        scenario: str | Path = "imagery",
        seed: int = 0,
        subject: str | PathLike[str] | SubjectSettings | None = None,
        settings: Mapping[str, Any] | None = None,
        limits: Mapping[str, float] | None = None,
        only: CheckNames = (),
        skip: CheckNames = (),
        expected_failures: CheckNames = (),
        show_output: bool = False,
    ) -> None:
        subject = subject if isinstance(subject, SubjectSettings) else subject and _as_text(subject)
        self._given = {"seed": seed, "subject": subject, "settings": settings, "limits": limits}
        self._decoder, self._scenario, self._show_output = decoder, str(scenario), show_output
        self._changes = merge(settings or {}, {"subject.preset": subject} if subject else {})
        self._experiment = experiment = Experiment(load_scenario(scenario, self._changes), decoder, seed)
        if experiment.is_oracle or experiment.command_stream or experiment.log_file:
            raise GaitloopError(
                f"{decoder} is not fitted by gaitloop, so it cannot be checked. "
                "Name a built-in decoder, FILE.py:NAME or module:NAME."
            )
        self.basis = _basis(experiment.scenario)
        self._limits = Limits.parse(limits or {}, "limits")
        self._parts = {part.single_task().name: part for part in experiment.scenario.split()}
        self._fixture: CheckFixture | None = None
        self._expected = self._chosen(expected_failures)
        wanted, unwanted = self._chosen(only), self._chosen(skip)
        self.steps = [
            (task, check)
            for task in self._parts
            for check in CHECKS
            if (not wanted or (task, check.name) in wanted) and (task, check.name) not in unwanted
        ]
        if not self.steps:
            raise GaitloopError("Every chosen check is also skipped. Skip fewer.")

    def step_name(self, task: str, check: Check) -> str:
        return f"{task}:{check.name}" if len(self._parts) > 1 else check.name

    def run(self, task: str, check: Check, case: Mapping[str, Any] | None = None) -> CheckResult:
        if case and check.case_type is None:
            raise GaitloopError(f"The check {check.name} takes no case. Leave out `case`.")
        arguments = [check.case_type.parse(case, "case")] if case and check.case_type else []
        fixture, expected = self._fixture_of(task), (task, check.name) in self._expected
        result = CheckResult(check.name, "passed", "", check.group, task, expected=expected)
        try:
            note = " It was expected to fail." if expected else ""
            return replace(result, detail=check.test(fixture, *arguments) + note)
        except Skip as skip:
            return replace(result, status="skipped", detail=str(skip))
        except Violation as violation:
            meaning = check.meaning
            if isinstance(violation, FailsOnCleanData):
                if fixture.clean_failure_reported_by:
                    detail = f"The decoder fails on clean data. See {fixture.clean_failure_reported_by}."
                    return replace(result, status="skipped", detail=detail)
                fixture.clean_failure_reported_by, meaning = check.name, CHECKS[0].meaning
            smallest = violation.case.model_dump(mode="json", exclude_none=True) if violation.case else None
            replay = self._replay(self.step_name(task, check), smallest)
            return replace(
                result, status="failed", detail=str(violation), meaning=meaning, case=smallest, replay=replay
            )

    def close(self) -> None:
        if self._fixture:
            self._fixture.close()
        self._fixture = None

    def _fixture_of(self, task: str) -> CheckFixture:
        if self._fixture is None or self._fixture.task.name != task:
            self.close()
            # A course's protocol settings count laps, and say nothing of its parts.
            chosen = self._changes
            if len(self._parts) > 1:
                chosen = merge(chosen | {"protocol": None}, {"protocol": {}})
                chosen = merge(chosen, chosen.get("parts", {}).get(normalize_name(task), {}))
            recordings = CheckRecordings(self._parts[task], chosen, self._experiment.seed)
            decoder = pack(self._experiment.decoder_spec)
            self._fixture = CheckFixture(decoder, recordings, self._limits, self._show_output)
            # Before any time is spent on recording, in case the decoder cannot be imported.
            self._fixture.open()
        return self._fixture

    def _chosen(self, names: CheckNames) -> set[tuple[str, str]]:
        """A name is a check's or a group's, for every task or as `TASK:NAME` for one."""
        words = [
            word for each in ([names] if isinstance(names, str) else names) for word in re.split("[,;]", each)
        ]
        chosen = set()
        for word in filter(str.strip, words):
            task, _, name = word.rpartition(":")
            tasks = [part for part in self._parts if normalize_name(task) in ("", normalize_name(part))]
            checks = [each for each in CHECKS if normalize_name(name) in _names(each)]
            if not tasks:
                raise unknown("task", task, self._parts)
            if not checks:
                known = dict.fromkeys(chain(*map(_names, CHECKS)))
                error = unknown("check", name.strip(), known)
                raise GaitloopError(f"{error} Choose from: {', '.join(known)}.")
            chosen |= {(part, check.name) for part in tasks for check in checks}
        return chosen

    def _replay(self, name: str, case: Mapping[str, Any] | None) -> str:
        """A shell command that repeats a failure, or a Python call if an argument is an object."""
        given = {key: value for key, value in {**self._given, "only": name, "case": case}.items() if value}
        is_named = isinstance(self._decoder, str)
        if not is_named or isinstance(given.get("subject"), SubjectSettings):
            # An object is written as the name of its parameter.
            options = ", ".join(
                f"{key}={key if isinstance(value, SubjectSettings) else repr(value)}"
                for key, value in given.items()
            )
            decoder = repr(self._decoder) if is_named else "decoder"
            return f"gaitloop.check_decoder({decoder}, {self._scenario!r}, {options})"
        words = ["gaitloop", "check", self._decoder]
        for key, value in {"scenario": self._scenario, **given}.items():
            for text in _assignments(value) if isinstance(value, Mapping) else [str(value)]:
                words += [parameter_texts(key)["flag"], text]
        return command_line(words)


def _as_text(subject: object) -> str:
    return fsdecode(subject) if isinstance(subject, PathLike) else str(subject)


def _basis(scenario: Scenario) -> list[str]:
    basis = subject_basis(scenario)
    facts = [f"{name}: {text}." for name, text in basis_facts(basis).items()]
    return [*facts, *filter(None, [unrecorded_warning(basis)]), *scenario.channel_notes]


def _names(check: Check) -> tuple[str, str]:
    return normalize_name(check.group), check.name


def _assignments(values: Mapping[str, Any], prefix: str = "") -> Iterable[str]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _assignments(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), default=str)
            yield f"{prefix}{key}={text}"
