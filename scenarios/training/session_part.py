"""One sitting of a guided imagery training session: its rig, its files and its scores."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, cast

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Recording
from gaitloop.scenarios.experiments.calibration import check_decoder_exists, usable_channels
from gaitloop.scenarios.experiments.closed_loop import Plan, check_plan, circumstances
from gaitloop.scenarios.experiments.experiment import TEST, Experiment, Progress, silent, stream_name
from gaitloop.scenarios.experiments.run_folder import STREAM, make_folder, write_json, write_results
from gaitloop.scenarios.experiments.session import Session, describe
from gaitloop.scenarios.experiments.setup import Rig, open_feed
from gaitloop.scenarios.protocols.imagery import ImagerySettings
from gaitloop.scenarios.scoring.metrics import run_metrics
from gaitloop.scenarios.training.progress import (
    Diary,
    Schedule,
    clear_session,
    closed_loop_scores,
    shelve_sitting,
    stored_sittings,
)
from gaitloop.scenarios.training.script import Training
from gaitloop.streams.adapt import adapt_recording
from gaitloop.vr.options import Status
from gaitloop.vr.windows import Windows

_SITTINGS_A_DAY = 1000
"""Spaces a synthetic subject's sessions, so that no sitting shares its noise with another or with a run."""


def run_sitting(
    experiment: Experiment,
    plan: Plan,
    schedule: Schedule,
    folder: Path,
    earlier: Diary | None = None,
    attended: bool = True,
    progress: Progress = silent,
    overwrite: bool = False,
) -> Session:
    """Start a session, or go on with the `earlier` one. `folder` becomes this sitting's run folder."""
    _check(experiment, plan, schedule, earlier)
    scenario, tasks = experiment.scenario, experiment.scenario.tasks(cued=True)
    stored = stored_sittings(folder, earlier, earlier.sittings) if earlier else {}
    recordings = _recordings(earlier, stored) if earlier else []
    number = earlier.sittings + 1 if earlier else 1
    noise = TEST + scenario.day * _SITTINGS_A_DAY + number
    feed = open_feed(experiment, plan.source, plan.intake, noise)
    try:
        signal = feed.source.info
        channels = tuple(earlier.channels if earlier else usable_channels(scenario, signal, feed.name))
    except GaitloopError:
        feed.source.close()
        raise
    rate, is_seen = earlier.rate if earlier else signal.rate, plan.view != "none"
    with Rig(
        experiment, feed, signal=(channels, rate), body=plan.body, realtime=is_seen, session=noise
    ) as rig:
        view = cast(Windows, rig.show(plan.view, sway=plan.sway, operator=True)) if is_seen else None
        if feed.live or plan.publish:
            rig.publish(plan.publish or STREAM)
        info = describe(experiment, tasks, "run") | {"training": {"sitting": number}}
        info |= circumstances(rig, None, cued=True)
        if earlier:
            shelve_sitting(folder, earlier.sittings)
            diary = earlier.saved(folder, sittings=number, scenario=_settings(experiment))
        else:
            make_folder(folder, overwrite)
            clear_session(folder)
            diary = _new_diary(experiment, schedule, info).saved(folder)
        rig.record(folder / "session.xdf")
        write_json(folder / "run.json", info)

        def tell(status: Status) -> None:
            done = len(training.diary.trials) / (training.diary.open_trials + diary.closed_trials)
            if view:
                view.tell(status)
            progress(status.heading, done)

        training = Training(rig, folder, diary, recordings, tell, attended and is_seen)
        with closing(training.script()) as rig.loop.script:
            reason = rig.go()
        info |= circumstances(rig, training.model, cued=True)
    journal = rig.loop.journal
    scores = closed_loop_scores(tasks[0], [*(sitting.journal for sitting in stored.values()), journal])
    diary = training.diary.saved(folder, closed_loop=scores)
    if not diary.is_complete:
        reason = f"{reason or 'The session was ended early.'} Go on with: gaitloop vr --out {folder} --resume"
        reason += f" --source {plan.source}" * bool(plan.source)
    info |= {"status": "cut short" if reason else "completed", "reason": reason}
    metrics = run_metrics(tasks, journal, rig.loop.stage.plant.can_fall, scenario.delay)
    whole = {"cross_validated": diary.cross_validated, "closed_loop": scores, "trials": len(diary.trials)}
    session = Session(info, journal, metrics | {"training": whole})
    write_results(folder, session)
    return session


def _check(experiment: Experiment, plan: Plan, schedule: Schedule, earlier: Diary | None) -> None:
    scenario, protocol = experiment.scenario, experiment.scenario.protocol_settings()
    if scenario.kind != "imagery":
        raise GaitloopError(f"{scenario.name} is no imagery scenario. Start from `gaitloop show imagery`.")
    if plan.source is not None and not stream_name(plan.source):
        raise GaitloopError(
            "A recording cannot follow cues. Give --source lsl:NAME, or none for the synthetic subject."
        )
    if (protocol.calibration_trials - 1) * cast(ImagerySettings, protocol).periods < 2:
        raise GaitloopError(
            "With one open-loop trial left out for cross-validation, fewer than two imagery periods remain "
            "to fit to. Raise protocol.calibration_trials."
        )
    if schedule.refit and schedule.block >= protocol.trials:
        raise GaitloopError(
            f"--refit works between closed-loop blocks, and {protocol.trials} trials in blocks of "
            f"{schedule.block} make only one. Lower --block, or raise protocol.trials."
        )
    if earlier and earlier.is_complete:
        raise GaitloopError(
            "That session is complete. Start the next one with another --out, and no --resume."
        )
    if earlier and (earlier.data == "lsl") != (plan.source is not None):
        remedy = "Add --source lsl:NAME" if earlier.data == "lsl" else "Leave out --source"
        raise GaitloopError(f"One session cannot mix a stream with the synthetic subject. {remedy}.")
    check_plan(experiment, plan)
    check_decoder_exists(experiment)


def _settings(experiment: Experiment) -> dict[str, Any]:
    settings = experiment.scenario.model_dump(mode="json", exclude_unset=True)
    return settings | {"decoder": experiment.scenario.decoder | {"name": experiment.decoder_name}}


def _new_diary(experiment: Experiment, schedule: Schedule, info: Mapping[str, Any]) -> Diary:
    protocol = experiment.scenario.protocol_settings()
    return Diary(
        started=info["started"],
        data=info["source"]["kind"],
        scenario=_settings(experiment),
        seed=experiment.seed,
        schedule=schedule,
        channels=info["channels"],
        rate=info["rate"],
        open_trials=protocol.calibration_trials,
        closed_trials=protocol.trials,
    )


def _recordings(diary: Diary, stored: Mapping[int, Session]) -> list[Recording]:
    """Each completed trial, from the file of its sitting."""
    recordings = []
    for trial in diary.trials:
        whole, origin = stored[trial.sitting].recording, f"Sitting {trial.sitting}"
        if whole is None or whole.duration <= trial.start:
            raise GaitloopError(f"{origin} lacks the EEG of its trials. Copy its session.xdf again.")
        recordings.append(
            adapt_recording(whole.crop(trial.start, trial.end), diary.channels, diary.rate, origin)
        )
    return recordings
