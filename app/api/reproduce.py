"""`gaitloop reproduce`."""

from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Any

from gaitloop.api.arguments import SettingChanges, make_experiment, with_engine
from gaitloop.api.sweep import CohortResult
from gaitloop.core.channels import EOG_CHANNELS
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.notices import warn
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import merge, normalize_name
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.scenarios.scenario import Scenario, load_scenario
from gaitloop.scenarios.sweep.conditions import Condition, make_condition
from gaitloop.scenarios.sweep.execution import Executor, cohort_seeds, run_sweep, write_rows
from gaitloop.scenarios.sweep.reproduction import arms_of, reproduced_figures
from gaitloop.scenarios.sweep.store import check_sweep_out
from gaitloop.scenarios.sweep.studies import SHORTCUTS, STUDIES, Arm
from gaitloop.synth.twin.twin_file import read_twin

_NOT_ASKED = "The study was not asked for."


@fill_doc
def reproduce(
    out: str | Path | None = None,
    *,
    subjects: int = 10,
    studies: str | Sequence[str] = (),
    seed: int = 0,
    body: str = "kinematic",
    engine: str | None = None,
    settings: SettingChanges = None,
    jobs: int | None = None,
    scheduler: object = None,
    update: bool = False,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> CohortResult:
    """Run the five studies on a synthetic cohort, and set the results beside the published figures.

    This is no replication: the sizes of some task signals were tuned to the rows that are marked as fitted.
    Each row is also measured on the same people with no task signal in the brain. If they meet the published
    figure too, the row is no evidence for a brain signal. It resumes as `sweep` does.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    CohortResult
        As from `sweep`. ``summary`` has each published figure with the cohort's mean and its 95 % interval,
        the ``null`` figure, and a ``caveat``, which begins with "No evidence" if the null figure meets the
        published one. A figure is None, with a warning, if its decoder needs an extra that is not installed.

    Examples
    --------
    >>> import gaitloop
    >>> result = gaitloop.reproduce("runs/studies", studies=["turn"], subjects=4)  # doctest: +SKIP
    >>> [row["measure"] for row in result.summary if row["study"] == "turn"]  # doctest: +SKIP
    ['generic_accuracy', 'personal_accuracy', 'tp_rate', 'fp_per_min']
    """
    folder = None if out is None else check_sweep_out(out, overwrite)
    executor = Executor(jobs, scheduler)
    seeds = cohort_seeds(seed, subjects, sum(len(arms_of(name)) for name in STUDIES))
    progress("Checking the conditions", 0.0)
    conditions, left_out = _conditions(_chosen(studies), body, with_engine(settings, engine, body))
    with run_sweep(
        conditions, seeds, folder, executor, overwrite=overwrite, update=update, progress=progress
    ) as cohort:
        found = reproduced_figures(cohort.rows, left_out)
        table = [finding.row() for finding in found]
        if folder and cohort.rows:
            from gaitloop.report.pages.reproduction import write_reproduction_report

            progress("Writing the report", 0.0)
            write_rows(folder / "reproduction.csv", table)
            write_reproduction_report(cohort, found, settings or {}, folder / "report.html")
    return CohortResult(cohort.rows, table, [], folder, cohort.resumed, cohort.cut_short)


def _chosen(studies: str | Sequence[str]) -> list[str]:
    names = [
        normalize_name(name)
        for word in ([studies] if isinstance(studies, str) else studies)
        for name in word.split(",")
    ]
    for name in names:
        if name not in STUDIES:
            raise unknown("study", name, STUDIES)
    return names or list(STUDIES)


def _why_no_twin(scenario: Scenario, arm: Arm) -> str:
    """Why the subject, if it is a twin, cannot be in a condition."""
    if not (twin := scenario.subject_settings().twin):
        return ""
    if preset := arm.settings.get("subject.preset"):
        return f"They are of the preset {preset}, and the subject is a twin."
    if "subject.slip_artifacts" in arm.settings and "slip" in read_twin(twin).responses:
        return "They need a slip with no artifacts, and the twin's fitted response holds its own."
    if arm.pooling and arm.pooling.people != "own":
        return "They need a second person, and every seed of a twin is the same one."
    needs_eog = "h-infinity" in arm.settings.get("decoder.cleaning", ())
    if needs_eog and not set(EOG_CHANNELS) & set(scenario.channels):
        return "They need EOG channels, and the twin has none."
    return ""


def _conditions(
    chosen: Sequence[str], body: str, settings: SettingChanges
) -> tuple[list[Condition], dict[tuple[str, str], str]]:
    """Those that can run, and why each other cannot."""
    conditions, left_out, chosen_settings = [], {}, merge({}, settings or {})
    if not isinstance(subject := chosen_settings.get("subject", {}), dict):
        # As a table, the subject survives the changes that a condition makes to it.
        subject = chosen_settings["subject"] = {"preset": subject}
    names_subject = "preset" in subject
    for name, study in STUDIES.items():
        decoder = load_scenario(name).study_decoder
        given = load_scenario(name, merge(merge({}, SHORTCUTS), chosen_settings)) if name in chosen else None
        for condition, arm in arms_of(name).items():
            if given is None:
                left_out[name, condition] = _NOT_ASKED
                continue
            if reason := _why_no_twin(given, arm):
                left_out[name, condition] = reason
                continue
            laboratory = {} if given.subject_settings().twin else study.laboratory
            of_study = merge(given.applicable(study.settings), laboratory)
            layers = (
                SHORTCUTS,
                of_study,
                {} if names_subject else arm.people,
                arm.defaults,
                chosen_settings,
                arm.settings,
            )
            changes = reduce(merge, layers, dict[str, Any]())
            experiment = make_experiment(name, decoder=decoder, settings=changes)
            labels = {
                "study": name,
                "arm": condition,
                "subject": experiment.scenario.subject_name,
                "decoder": decoder,
            }
            try:
                made = make_condition(
                    experiment, labels, arm.mode, body if arm.mode == "closed loop" else None
                )
                conditions.append(made.trained(arm.pooling, arm.shares_cleaning))
            except GaitloopError as error:
                if not isinstance(error.__cause__, ImportError):
                    raise
                left_out[name, condition] = str(error)
    for name, reason in dict.fromkeys((name, reason) for (name, _), reason in left_out.items()):
        if reason != _NOT_ASKED:
            warn(f"Some rows of {name} are left empty. {reason}")
    if not conditions:
        raise GaitloopError(next(reason for reason in left_out.values() if reason != _NOT_ASKED))
    return conditions, left_out
