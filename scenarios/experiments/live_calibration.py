"""Calibration trials with a person on a live stream."""

from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.scenarios.experiments.calibration import CalibrationSet, collect_calibration
from gaitloop.scenarios.experiments.closed_loop import RunOptions
from gaitloop.scenarios.experiments.experiment import CALIBRATION, Experiment, Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import STREAM
from gaitloop.scenarios.experiments.setup import Setup, open_source
from gaitloop.scenarios.experiments.used_inputs import used_inputs
from gaitloop.scenarios.paradigm import paradigm_class


def record_calibration(
    experiment: Experiment, options: RunOptions, path: Path, progress: Progress = no_progress
) -> CalibrationSet:
    """The trials are kept in the XDF file at `path` as they go, so that a failed fit loses nothing."""
    scenario = experiment.scenario
    if options.cues and not all(paradigm_class(part.kind).follows_cues for part in scenario.split()):
        raise GaitloopError(
            f"No cue can make a person do the trials of {scenario.name}. Let the program that triggers them "
            "send markers, and map them with `events`."
        )
    opened = open_source(experiment, options.source, options.inputs)
    with Setup(experiment, opened, body="kinematic", cued=options.cues, session=CALIBRATION) as setup:
        loop = setup.loop
        if opened.live and options.cues:
            opened.live.warn_if_cues_ignored()
        if options.view != "none":
            setup.show(options.view, camera="first", sway=options.sway)
        setup.publish(options.publish or STREAM)
        setup.record(path)
        if options.cues:
            loop.follow_protocol(
                None if options.duration else scenario.protocol_settings().calibration_trials
            )
        else:
            loop.follow_requests()
        reason = setup.run(
            options.duration, lambda share: progress(loop.context.cue_text or "Recording", share)
        )
    if reason:
        warn(f"{reason} The decoder is fitted to the trials up to then.")
    calibration = collect_calibration(experiment, [path], progress=progress)
    # The file has labels in place of the markers that came.
    stored, notes = calibration.origin["used"], [*opened.notes, f"The recording is kept in {path.name}."]
    used = used_inputs(stored["channels"], stored["left_out"], setup.marker_rows(), notes)
    parts = zip(scenario.tasks(options.cues), calibration.parts, strict=True)
    return CalibrationSet([(task, each) for task, (_, each) in parts], calibration.origin | {"used": used})
