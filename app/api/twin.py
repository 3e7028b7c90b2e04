"""`gaitloop twin`."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from gaitloop.api.arguments import Channels, Events, SettingChanges, SubjectLike, make_experiment, with_engine
from gaitloop.api.calibrate import obtain_calibration
from gaitloop.api.inputs import RecordingLike, as_files
from gaitloop.api.outputs import check_file_out, protect_inputs
from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.notices import held_warnings, warn
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import merge
from gaitloop.scenarios.experiments.calibration import CalibrationSet, check_decoder_exists
from gaitloop.scenarios.experiments.experiment import (
    Experiment,
    InputOptions,
    Progress,
    no_progress,
)
from gaitloop.scenarios.twins.comparison.compare import TaskComparison, compare
from gaitloop.scenarios.twins.making import make_twin
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.liblsl import stream_name
from gaitloop.streams.overrides import Overrides
from gaitloop.synth.components import Component
from gaitloop.synth.twin.model import TwinModel
from gaitloop.synth.twin.parts import fitted_and_assumed
from gaitloop.synth.twin.twin_file import SUFFIX, write_twin


@dataclass(frozen=True)
class Twin:
    """A twin's file, with what its report says. It is a path, so it can be given as `subject`.

    Parameters
    ----------
    path : Path
        The twin file.
    report : Path | None
        The page that sets person and twin side by side, or None if it could not be made.
    channels : tuple of str
        The twin's electrodes.
    fitted, assumed : tuple of str
        The parts that come from the person, and those that come from the population.
    scores : list of dict
        A row for each score, with ``task``, ``design``, ``measure``, ``person`` and ``twin``. The 95 %
        intervals are ``person_interval`` and ``twin_interval``. ``pandas.DataFrame`` takes the list.
    trust : dict
        For each task, the ``verdict``: good, fair, low or at chance. ``text`` gives its reasons. The mean
        absolute difference between the scores of twin and person is ``error``, and their mean is ``bias``.
    confounds : dict
        For each task and each of the eyes, the muscles and the visual cortex, whether the person's task
        signal lies there: found, not found or cannot tell.
    warnings : tuple of str
        Each was also given as a `GaitloopWarning`.
    origin : dict
        What the twin was fitted to: the scenario, the files' names, and the channels and markers ``used``.

    Examples
    --------
    >>> import os
    >>> from pathlib import Path
    >>> from gaitloop import Twin
    >>> os.fspath(Twin(Path("pilot.twin")))
    'pilot.twin'
    """

    path: Path
    report: Path | None = None
    channels: tuple[str, ...] = field(default=(), repr=False)
    fitted: tuple[str, ...] = field(default=(), repr=False)
    assumed: tuple[str, ...] = field(default=(), repr=False)
    scores: list[dict[str, Any]] = field(default_factory=list, repr=False, hash=False)
    trust: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False, hash=False)
    confounds: dict[str, dict[str, str]] = field(default_factory=dict, repr=False, hash=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    origin: dict[str, Any] = field(default_factory=dict, repr=False, hash=False)

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return str(self.path)


@fill_doc
def fit_twin(
    scenario: str | Path,
    files: RecordingLike | Iterable[RecordingLike] = (),
    out: str | Path | None = None,
    *,
    decoder: Any = None,
    events: Events = None,
    subject: SubjectLike = None,
    seed: int = 0,
    body: str | None = None,
    engine: str | None = None,
    settings: SettingChanges = None,
    background: RecordingLike | None = None,
    components: Sequence[Component] = (),
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels = None,
    duration: float | None = None,
    cues: bool | None = None,
    view: str | None = None,
    markers: str | None = None,
    imu: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Twin:
    """Fit a synthetic subject to one person's recordings, and write a report that compares the two.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    Twin
        The paths of the twin and its report, the scores of person and twin, and how far to trust it.

    Notes
    -----
    The twin gets all electrodes of the recordings, unless `settings` gives ``montage`` or ``file_channels``.
    If the person walked, ``body.speed`` is taken for their speed. Heel strikes come from markers, or else
    from an IMU.

    The twin file holds statistics and no samples. The report shows a few seconds of the person's EEG.
    Warnings come after both are written.

    Examples
    --------
    >>> import warnings
    >>> import gaitloop
    >>> warnings.simplefilter("ignore", gaitloop.GaitloopWarning)  # `twin.warnings` keeps them
    >>> small = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 3}
    >>> twin = gaitloop.fit_twin("imagery", out="pilot.twin", subject="strong", settings=small)
    >>> twin.report.name, twin.trust["imagery"]["verdict"] == "good"
    ('pilot.html', False)
    >>> gaitloop.synthesize("imagery", subject=twin.path, duration=5, settings=small).eeg.shape
    (8, 640)
    """
    if lab_network:
        liblsl.configure(lab_network=True)
    files, overrides = as_files(files), Overrides(rate, unit, channels)
    path = None if out is None else _twin_path(out, overwrite, [*files, scenario, subject, background])
    experiment = make_experiment(
        scenario,
        decoder=decoder,
        subject=subject,
        seed=seed,
        settings=with_engine(settings, engine, body),
        calibration_body=body or ("physics" if engine else None),
        background=background,
        overrides=overrides,
        components=components,
    )
    experiment = _with_all_channels(experiment, settings)
    if decoder is not None:
        check_decoder_exists(experiment)
    inputs, held = InputOptions(events, overrides, markers, imu, timeout), list[str]()
    try:
        # While a person is recorded, a warning cannot wait.
        with nullcontext(held) if any(map(stream_name, files)) else held_warnings(held):
            calibration = obtain_calibration(
                experiment, files, inputs, duration, cues, view, path, overwrite, progress
            )
        with held_warnings(held):
            model = make_twin(experiment.scenario, calibration, progress)
            path = path or Path(mkdtemp(prefix="gaitloop-")) / f"person{SUFFIX}"
            write_twin(model, check_file_out(path, overwrite))
            comparisons, report = _report(experiment, calibration, model, path, held, overwrite, progress)
    except GaitloopError:
        # A warning may explain the error, and must not take its place.
        for text in held:
            with suppress(GaitloopWarning):
                warn(text)
        raise
    for text in held:
        warn(text)
    return _result(model, path, report, comparisons, held)


def _twin_path(out: str | Path, overwrite: bool, inputs: Sequence[object]) -> Path:
    path = Path(out).expanduser()
    if path.suffix.lower() != SUFFIX and not path.is_dir():
        protect_inputs(path, *inputs)
        path = path.with_name(path.name + SUFFIX)
    for each in [path] if path.is_dir() else [path, path.with_suffix(".html")]:
        protect_inputs(each, *inputs)
        check_file_out(each, overwrite)
    return path


def _with_all_channels(experiment: Experiment, settings: SettingChanges) -> Experiment:
    """A twin can later serve any montage within its own, so it keeps every electrode unless told not to."""
    scenario = experiment.scenario
    if "file_channels" in scenario.model_fields_set or "montage" in merge({}, settings or {}):
        return experiment
    return replace(experiment, scenario=scenario.model_copy(update={"file_channels": "all"}))


def _report(
    experiment: Experiment,
    calibration: CalibrationSet,
    model: TwinModel,
    path: Path,
    held: list[str],
    overwrite: bool,
    progress: Progress,
) -> tuple[list[TaskComparison], Path | None]:
    """The twin is already written, so a failure here is only a warning."""
    comparisons, report = [], path.with_suffix(".html")
    try:
        comparisons = compare(experiment, calibration, path, progress)
    except Exception as error:
        warn(f"The twin is written, but it could not be compared with the person ({_cause(error)}).")
    others = list(held)
    for each in comparisons:
        for text in each.warnings:
            warn(f"{each.task.name}: {text}" if len(comparisons) > 1 else text)
    try:
        progress("Writing the report", 0.0)
        from gaitloop.report.pages.twin import write_twin_report

        write_twin_report(model, path.name, comparisons, others, check_file_out(report, overwrite))
    except Exception as error:
        warn(f"The twin is written, but its report {report} is not ({_cause(error)}).")
        return comparisons, None
    return comparisons, report


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, GaitloopError | OSError) else repr(error)


def _result(
    model: TwinModel, path: Path, report: Path | None, comparisons: Sequence[TaskComparison], held: list[str]
) -> Twin:
    scores = [
        {"task": each.task.name, "design": pair.design, "measure": pair.measure}
        | {"person": pair.person["value"], "twin": pair.twin["value"]}
        | {"person_interval": (pair.person["low"], pair.person["high"])}
        | {"twin_interval": (pair.twin["low"], pair.twin["high"])}
        for each in comparisons
        for pair in (*each.designs, *each.decoders)
    ]
    trust = {
        each.task.name: {k: v for k, v in vars(each.trust).items() if k != "warning"} for each in comparisons
    }
    confounds = {
        each.task.name: {one.place: str(one.verdict) for one in each.confounds} for each in comparisons
    }
    fitted, assumed = map(tuple, fitted_and_assumed(model))
    return Twin(
        path, report, model.channels, fitted, assumed, scores, trust, confounds, tuple(held), model.origin
    )
