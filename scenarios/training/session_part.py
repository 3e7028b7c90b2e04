"""One uninterrupted part of a training session: its setup, its files and its scores."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, cast

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Recording
from gaitloop.scenarios.channel_choice import choose_channels
from gaitloop.scenarios.experiments.calibration import check_decoder_exists
from gaitloop.scenarios.experiments.closed_loop import RunOptions, check_run_options, describe_setup
from gaitloop.scenarios.experiments.experiment import TEST, Experiment, Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import STREAM, make_folder, write_json, write_results
from gaitloop.scenarios.experiments.session import Session, describe
from gaitloop.scenarios.experiments.setup import Setup, open_source
from gaitloop.scenarios.protocols.imagery import ImagerySettings
from gaitloop.scenarios.scoring.metrics import run_metrics
from gaitloop.scenarios.training.progress import (
    Schedule,
    TrainingProgress,
    archive_part,
    clear_session,
    score_closed_loop,
    stored_parts,
)
from gaitloop.scenarios.training.script import TrainingScript
from gaitloop.streams.adapt import adapt_recording
from gaitloop.streams.lsl.liblsl import stream_name
from gaitloop.vr.options import OperatorStatus
from gaitloop.vr.windows import Windows

_PARTS_A_DAY = 1000
"""Spaces a synthetic subject's sessions, so that each session part has its own noise."""


def run_session_part(
    experiment: Experiment,
    options: RunOptions,
    schedule: Schedule,
    folder: Path,
    earlier: TrainingProgress | None = None,
    attended: bool = True,
    progress: Progress = no_progress,
    overwrite: bool = False,
) -> Session:
    """Start a session, or resume the `earlier` one. `folder` becomes this part's run folder."""
    _check(experiment, options, schedule, earlier)
    scenario, tasks = experiment.scenario, experiment.scenario.tasks(cued=True)
    stored = stored_parts(folder, earlier, earlier.parts) if earlier else {}
    recordings = _recordings(earlier, stored) if earlier else []
    number = earlier.parts + 1 if earlier else 1
    noise = TEST + scenario.day * _PARTS_A_DAY + number
    opened = open_source(experiment, options.source, options.inputs, noise)
    try:
        signal = opened.source.info
        if earlier or opened.subject:
            channels = tuple((earlier or signal).channels)
        else:
            channels = tuple(choose_channels(scenario, [signal], [opened.name]))
    except GaitloopError:
        opened.source.close()
        raise
    rate, has_view = earlier.rate if earlier else signal.rate, options.view != "none"
    with Setup(
        experiment, opened, signal=(channels, rate), body=options.body, realtime=has_view, session=noise
    ) as setup:
        view = cast(Windows, setup.show(options.view, sway=options.sway, operator=True)) if has_view else None
        if opened.live or options.publish:
            setup.publish(options.publish or STREAM)
        info = describe(experiment, tasks, "run", bool(opened.subject)) | {"training": {"sitting": number}}
        info |= describe_setup(setup, None, cued=True)
        if earlier:
            archive_part(folder, earlier.parts)
            current = earlier.saved(folder, parts=number, scenario=_settings(experiment))
        else:
            make_folder(folder, overwrite)
            clear_session(folder)
            current = _new_progress(experiment, schedule, info).saved(folder)
        setup.record(folder / "session.xdf")
        write_json(folder / "run.json", info)

        def show_status(status: OperatorStatus) -> None:
            done = len(training.progress.trials) / (training.progress.open_trials + current.closed_trials)
            if view:
                view.show_status(status)
            progress(status.heading, done)

        training = TrainingScript(setup, folder, current, recordings, show_status, attended and has_view)
        with closing(training.script()) as setup.loop.script:
            reason = setup.run()
        info |= describe_setup(setup, training.model, cued=True)
    event_log = setup.loop.event_log
    event_logs = [*(part.event_log for part in stored.values()), event_log]
    scores = score_closed_loop(tasks[0], event_logs)["scores"]
    current = training.progress.saved(folder, closed_loop=scores)
    if not current.is_complete:
        again = f"out={str(folder)!r}, resume=True" + f", source={options.source!r}" * bool(options.source)
        reason = f"{reason or 'The session was ended early.'} Continue with `gaitloop.train({again})`."
    info |= {"status": "cut short" if reason else "completed", "reason": reason}
    metrics = run_metrics(tasks, event_log, setup.loop.context.body.can_fall, scenario.delay)
    whole = {"cross_validated": current.cross_validated, "closed_loop": scores, "trials": len(current.trials)}
    session = Session(info, event_log, metrics | {"training": whole})
    write_results(folder, session)
    return session


def _check(
    experiment: Experiment, options: RunOptions, schedule: Schedule, earlier: TrainingProgress | None
) -> None:
    scenario, protocol = experiment.scenario, experiment.scenario.protocol_settings()
    if scenario.kind != "imagery":
        raise GaitloopError(f"{scenario.name} is no imagery scenario. Start from `gaitloop.show('imagery')`.")
    if options.source is not None and not stream_name(options.source):
        raise GaitloopError(
            "A recording cannot follow cues. Give `source='lsl:NAME'`, or none for the synthetic subject."
        )
    if (protocol.calibration_trials - 1) * cast(ImagerySettings, protocol).periods < 2:
        raise GaitloopError(
            "With one open-loop trial left out for cross-validation, fewer than two imagery periods remain "
            "to fit to. Raise protocol.calibration_trials."
        )
    if schedule.refit and schedule.block >= protocol.trials:
        raise GaitloopError(
            f"`refit` works between closed-loop blocks, and {protocol.trials} trials in blocks of "
            f"{schedule.block} make only one. Lower `block`, or raise protocol.trials."
        )
    if earlier and earlier.is_complete:
        raise GaitloopError(
            "That session is complete. Start the next one with another `out`, and no `resume`."
        )
    if earlier and (earlier.data == "lsl") != (options.source is not None):
        remedy = "Add `source='lsl:NAME'`" if earlier.data == "lsl" else "Leave out `source`"
        raise GaitloopError(f"One session cannot mix a stream with the synthetic subject. {remedy}.")
    check_run_options(experiment, options)
    check_decoder_exists(experiment)


def _settings(experiment: Experiment) -> dict[str, Any]:
    settings = experiment.scenario.model_dump(mode="json", exclude_unset=True)
    if experiment.scenario.subject_settings().twin:
        settings["subject"] = experiment.scenario.subject_values()
    return settings | {"decoder": experiment.scenario.decoder | {"name": experiment.decoder_name}}


def _new_progress(experiment: Experiment, schedule: Schedule, info: Mapping[str, Any]) -> TrainingProgress:
    protocol = experiment.scenario.protocol_settings()
    return TrainingProgress(
        started=info["started"],
        data=info["source"]["kind"],
        scenario=_settings(experiment),
        seed=experiment.seed,
        subject_basis=info["subject_basis"],
        schedule=schedule,
        channels=info["channels"],
        rate=info["rate"],
        open_trials=protocol.calibration_trials,
        closed_trials=protocol.trials,
    )


def _recordings(current: TrainingProgress, stored: Mapping[int, Session]) -> list[Recording]:
    """Each completed trial, from the file of its session part."""
    recordings = []
    for trial in current.trials:
        whole, origin = stored[trial.part].recording, f"Session part {trial.part}"
        if whole is None or whole.duration <= trial.start:
            raise GaitloopError(f"{origin} lacks the EEG of its trials. Copy its session.xdf again.")
        recordings.append(
            adapt_recording(whole.crop(trial.start, trial.end), current.channels, current.rate, origin)
        )
    return recordings
