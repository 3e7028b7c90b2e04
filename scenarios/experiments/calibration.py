"""Labelled recordings for each task, from files or the synthetic subject, and the model fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.notices import collected_notes, note
from gaitloop.core.recording import Recording
from gaitloop.core.task import Task
from gaitloop.decoders.model import Model, fit_model
from gaitloop.decoders.registry import DECODERS, make_decoder
from gaitloop.scenarios.channel_choice import choose_channels, left_out
from gaitloop.scenarios.experiments.experiment import Experiment, InputOptions, Progress, no_progress
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.experiments.used_inputs import used_inputs
from gaitloop.scenarios.loop import oracle
from gaitloop.scenarios.markers.labels import MarkerMap
from gaitloop.scenarios.markers.origins import from_one_origin
from gaitloop.scenarios.markers.periods import with_durations
from gaitloop.scenarios.markers.usage import marker_rows, warn_of_doubts, warn_of_long_ending
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.subject_basis import twin_record
from gaitloop.streams.adapt import adapt_recording
from gaitloop.streams.files.reading import read_recording

File = str | Path | Recording


@dataclass(frozen=True)
class CalibrationSet:
    """What a decoder is calibrated or evaluated on."""

    parts: Sequence[tuple[Task, Sequence[Recording]]]
    origin: dict[str, Any]
    """`data` is `synthetic` or `recorded`; the rest says whose, and `used` which channels and markers."""


def collect_calibration(
    experiment: Experiment,
    files: Sequence[File] = (),
    inputs: InputOptions | None = None,
    progress: Progress = no_progress,
    duration: float | None = None,
) -> CalibrationSet:
    """From the files, or else from the synthetic subject: its calibration trials, or `duration` of them."""
    scenario = experiment.scenario
    if not files:
        refuse_events_without_source(inputs)
        parts = [
            (
                part.single_task(cued=True),
                [synthesize(replace(experiment, scenario=part), duration, progress=progress)],
            )
            for part in scenario.split()
        ]
        made = [recording for _, (recording,) in parts]
        tasks = [task for task, _ in parts]
        rows = marker_rows([(each.events, each.duration) for each in made], MarkerMap(None, tasks), tasks)
        used = used_inputs(made[0].channels, {}, rows, scenario.channel_notes)
        return CalibrationSet(parts, synthetic_origin(scenario) | {"used": used})
    if duration is not None:
        raise GaitloopError(
            "`duration` is for the synthetic subject or a stream. Files are used whole: leave it out."
        )
    return _from_files(scenario, files, inputs or InputOptions(), progress, experiment.decoder_name != "imu")


def _from_files(
    scenario: Scenario, files: Sequence[File], inputs: InputOptions, progress: Progress, needs_eeg: bool
) -> CalibrationSet:
    names = [name_of_file(file, index) for index, file in enumerate(files)]
    _refuse_repeats(files)
    tasks = scenario.tasks()
    marker_map, recordings = MarkerMap(inputs.events, tasks), []
    with collected_notes() as notes:
        for index, (file, name) in enumerate(zip(files, names, strict=True)):
            progress("Reading", index / len(files))
            recordings.append(read_with_markers(file, inputs, marker_map, name))
        marker_map.require_markers((event for each in recordings for event in each.events), ", ".join(names))
        has_eeg = all("eeg" in each.channel_types for each in recordings)
        channels = choose_channels(scenario, recordings, names) if needs_eeg or has_eeg else []
        recordings = [
            _with_labels(each, marker_map, tasks, name) for each, name in zip(recordings, names, strict=True)
        ]
    rows = marker_rows([(each.events, each.duration) for each in recordings], marker_map, tasks)
    warn_of_doubts(rows, marker_map)
    used = used_inputs(channels, left_out(channels, recordings), rows, notes)
    labelled = []
    for each, name in zip(recordings, names, strict=True):
        warn_of_long_ending(each.events, marker_map, tasks, each.duration)
        events = with_durations(map(marker_map, each.events), tasks, each.duration)
        labelled.append(adapt_recording(replace(each, events=events), channels, recordings[0].rate, name))
    origin = {"data": "recorded", "files": names, "used": used}
    return CalibrationSet([(task, labelled) for task in tasks], origin)


def read_with_markers(file: File, inputs: InputOptions, marker_map: MarkerMap, name: str) -> Recording:
    """The recording with the markers that `inputs` chooses, as they came."""
    recording = read_recording(file, inputs.overrides, inputs.markers)
    return replace(recording, events=from_one_origin(recording.events, marker_map, name))


def fit(experiment: Experiment, calibration: CalibrationSet, progress: Progress = no_progress) -> Model:
    scenario = experiment.scenario
    progress(f"Fitting {experiment.decoder_name}", 0.0)
    # On matrices this small, BLAS threads gain nothing, and beside a busy program they wait for each other.
    with threadpool_limits(1, "blas"):
        return fit_model(
            scenario.name,
            experiment.decoder_spec,
            calibration.parts,
            scenario.decoder_settings,
            experiment.seed,
            calibration.origin,
        )


def synthetic_origin(scenario: Scenario) -> dict[str, Any]:
    """With it, a run can default to the subject of its model."""
    origin = {"data": "synthetic", "subject": scenario.subject_values()}
    twin = scenario.subject_settings().twin
    return origin | {"twin": twin_record(twin)} if twin else origin


def refuse_events_without_source(inputs: InputOptions | None) -> None:
    if inputs and inputs.events:
        raise GaitloopError("`events` maps the markers of a file or a stream. Name one, or leave it out.")


def check_decoder_exists(experiment: Experiment) -> None:
    """Find a wrong name or setting before any time is spent on recording."""
    if experiment.is_oracle or experiment.command_stream or experiment.log_file:
        raise GaitloopError(
            f"{experiment.decoder_name} is not calibrated by gaitloop, so it has no model. "
            f"Use `gaitloop.run({experiment.scenario.name!r}, decoder={experiment.decoder_name!r})`."
        )
    spec = experiment.decoder_spec
    if isinstance(spec, str) and spec.isalpha() and experiment.decoder_name not in DECODERS:
        raise unknown("decoder", spec, [*DECODERS, oracle.NAME])
    for task in experiment.scenario.tasks():
        make_decoder(experiment.decoder_spec, task, experiment.scenario.decoder_settings, experiment.seed)


def name_of_file(file: File, index: int = 0) -> str:
    return f"recording {index + 1}" if isinstance(file, Recording) else Path(file).name


def _with_labels(recording: Recording, marker_map: MarkerMap, tasks: Sequence[Task], name: str) -> Recording:
    """The recording, if it has a marker for the task. Otherwise the IMU gives the labels, where it can."""
    if any(marker_map.target(event) in marker_map.labels for event in recording.events):
        return recording
    if recording.imu and len(tasks) == 1 and tasks[0].kind == "event":
        from gaitloop.decoders.imu.labels import label_from_imu

        note(f"{name} has no markers of this task, so its labels come from the IMU.")
        return label_from_imu(recording, tasks[0])
    markers = sorted({event.label for event in recording.events})
    found = f"Its markers are: {', '.join(markers[:20])}" if markers else "It has no markers at all"
    example = ",".join(f"MARKER={label}" for label in marker_map.labels)
    raise GaitloopError(
        f"{name} has no event with one of the task's labels. {found}. Use `events={example!r}`."
    )


def _refuse_repeats(files: Sequence[File]) -> None:
    """A file that stood twice would be both trained and tested on."""
    keys = [id(file) if isinstance(file, Recording) else Path(file).resolve() for file in files]
    for index, key in enumerate(keys):
        if key in keys[:index]:
            raise GaitloopError(f"{name_of_file(files[index], index)} is given twice. Give each file once.")
