"""A closed-loop run, from opening its source to scoring it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, cast

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.notices import warn
from gaitloop.core.recording import Recording
from gaitloop.core.task import Task
from gaitloop.decoders.model import Model
from gaitloop.scenarios.experiments.calibration import File, refuse_events_without_source
from gaitloop.scenarios.experiments.experiment import (
    Experiment,
    Intake,
    Progress,
    check_duration,
    silent,
    stream_name,
)
from gaitloop.scenarios.experiments.leakage import Recogniser
from gaitloop.scenarios.experiments.run_folder import STREAM, make_folder, write_json, write_results
from gaitloop.scenarios.experiments.session import Session, describe
from gaitloop.scenarios.experiments.setup import VIEWS, Feed, Rig, open_feed
from gaitloop.scenarios.loop.decoder_setup import describe_decoders, model_pilots, model_tasks, oracle_pilots
from gaitloop.scenarios.loop.external_decoder import CommandStream, OutsidePilot
from gaitloop.scenarios.loop.online_decoder import Pilot
from gaitloop.scenarios.marker_labels import Labeller
from gaitloop.scenarios.scoring.metrics import run_metrics
from gaitloop.sim.bodies import make_body
from gaitloop.streams.files.reading import locate
from gaitloop.streams.lsl.inlets import MarkerInlet
from gaitloop.vr.options import has_screen

CAMERAS = ("exoskeleton", "first")
_DRIVING_HELP = "↑ walk   ↓ rest   ← → turn   O obstacle   S slip   Esc end"
DRIVING_KEYS = {
    "arrow_up": "imagery",
    "arrow_down": "rest",
    "arrow_left": "left",
    "arrow_right": "right",
    "o": "obstacle",
    "s": "slip",
}


@dataclass(frozen=True)
class Plan:
    """How a run is carried out."""

    source: File | None = None
    intake: Intake = field(default_factory=Intake)
    duration: float | None = None
    body: str | None = None
    """`physics` or `kinematic`; without it, physics where pybullet is installed."""
    view: str = "none"
    camera: str | None = None
    sway: bool = True
    realtime: bool = False
    drive: bool = False
    cues: bool = False
    """Whether a person on a live stream follows gaitloop's cues, and not another program's."""
    publish: str | None = None
    """The name of the LSL outlets. A run with a live source or an outside decoder always has them."""

    def __post_init__(self) -> None:
        check_duration(self.duration)
        if self.drive and (self.source is not None or self.view == "none"):
            raise GaitloopError(
                "--drive steers the synthetic subject from a view. Add --view window, and no --source."
            )


def check_plan(experiment: Experiment, plan: Plan) -> None:
    """Find what would stop the run, before any time is spent on calibration."""
    Labeller(plan.intake.events, experiment.scenario.tasks())
    if plan.source is None:
        refuse_events_without_source(plan.intake)
    elif not isinstance(plan.source, Recording) and not stream_name(plan.source):
        locate(plan.source)
    if plan.cues and not stream_name(plan.source):
        raise GaitloopError(
            "--cues is for a person on a live stream. Add --source lsl:NAME, or leave it out."
        )
    if plan.body is not None:
        make_body(cast(Any, plan.body), experiment.scenario.body).close()
    if plan.view not in VIEWS:
        raise unknown("view", plan.view, VIEWS)
    if plan.view in ("window", "stereo") and not has_screen():
        raise GaitloopError(f"There is no screen for the {plan.view} view. Use --view none, with --video.")
    if plan.camera not in (None, *CAMERAS):
        raise unknown("camera", str(plan.camera), CAMERAS)


def run_session(
    experiment: Experiment,
    model: Model | None,
    plan: Plan | None = None,
    folder: Path | None = None,
    progress: Progress = silent,
    overwrite: bool = False,
) -> Session:
    """`model` is None for the oracle and for an outside decoder. Without a `folder`, nothing is written."""
    plan, scenario = plan or Plan(), experiment.scenario
    cued = plan.source is None or plan.cues
    tasks = model_tasks(scenario, model, cued)
    feed = open_feed(experiment, plan.source, plan.intake)
    realtime = plan.realtime or plan.view != "none" or bool(plan.publish or experiment.command_stream)
    signal = (model.channels, model.rate) if model else None
    with Rig(experiment, feed, signal=signal, body=plan.body, cued=cued, realtime=realtime) as rig:
        loop = rig.loop
        if feed.live and plan.cues:
            feed.live.expect_cues_followed()
        if plan.view != "none":
            camera = plan.camera or ("first" if feed.live or plan.view != "window" else "exoskeleton")
            rig.show(plan.view, camera=camera, sway=plan.sway, title=_DRIVING_HELP if plan.drive else "")
        pilots = _pilots(rig, model, plan, tasks)
        info = describe(experiment, tasks, "run") | circumstances(rig, model, cued)
        if folder:
            make_folder(folder, overwrite)
            rig.record(folder / "session.xdf")
            write_json(folder / "run.json", info)
        recogniser = None
        # gaitloop never gives its own calibration and closed loop the same noise.
        if model and model.fingerprint and not (feed.subject and model.notes.get("data") == "synthetic"):
            loop.observers.append(recogniser := Recogniser(model.fingerprint))
        loop.fly(pilots)
        if cued and not plan.drive:
            loop.follow_protocol(None if plan.duration else scenario.protocol_settings().trials)
        else:
            loop.follow_prompts()
        if plan.drive:
            loop.keys |= {key: partial(loop.prompts.append, label) for key, label in DRIVING_KEYS.items()}
        reason = rig.go(plan.duration or feed.duration, partial(progress, f"Running {scenario.name}"))
    info |= {"status": "cut short" if reason else "completed", "reason": reason}
    info["replays_calibration"] = bool(recogniser and recogniser.has_heard_calibration())
    session = Session(info, loop.journal, run_metrics(tasks, loop.journal, info["can_fall"], scenario.delay))
    if folder:
        try:
            write_results(folder, session)
        except OSError as error:
            reason = f"The results could not be written ({error.strerror}). Free space, then replay {folder}."
            info |= {"status": "cut short", "reason": info["reason"] or reason}
    if info["replays_calibration"]:
        warn(
            "The model was fitted to this run's signal, so the scores flatter it. Test it on another "
            "recording, or calibrate on another --session of `gaitloop synth` or `gaitloop stream`."
        )
    if loop.labeller:
        _warn_of_missing_markers(loop.labeller, session, feed)
    return session


def _pilots(rig: Rig, model: Model | None, plan: Plan, tasks: Sequence[Task]) -> Sequence[Pilot]:
    experiment, loop, timeout = rig.experiment, rig.loop, plan.intake.timeout
    if plan.publish or rig.feed.live or experiment.command_stream:
        wait_for_consumer = rig.publish(plan.publish or STREAM)
        if experiment.command_stream:
            inlet = MarkerInlet(experiment.command_stream, timeout)
            rig.callback(inlet.close)
            wait_for_consumer(timeout)
            stream = CommandStream(inlet, tasks)
            return [OutsidePilot(task, stream) for task in tasks]
    if model:
        return model_pilots(experiment.scenario, model, loop.is_timed)
    return oracle_pilots(tasks, loop.source.info.rate, loop.journal.events)


def circumstances(rig: Rig, model: Model | None, cued: bool) -> dict[str, Any]:
    """What run.json says of the source, the body and the model."""
    feed, signal = rig.feed, rig.loop.source.info
    return {
        "source": {"kind": feed.kind, "name": feed.name, "events": feed.intake.events},
        "cued": cued,
        "clock": "wall" if rig.loop.is_timed else "virtual",
        "body": rig.body_kind,
        "can_fall": rig.loop.stage.plant.can_fall,
        "channels": list(signal.channels),
        "rate": signal.rate,
        "calibration": model.notes if model else None,
        "decoders": describe_decoders(model) if model else {},
    }


def _warn_of_missing_markers(labeller: Labeller, session: Session, feed: Feed) -> None:
    """A stream's markers are known only once it has run."""
    if not any(event.label in labeller.labels for event in session.journal.events):
        heard = ", ".join(sorted(labeller.heard)[:20]) or "none"
        warn(
            f"{feed.name} had no marker for {' or '.join(labeller.labels)}, so the decoder could not be "
            f"scored. Its markers were: {heard}. Map them to labels with --events."
        )
    elif feed.live:
        try:
            labeller.require_markers(labeller.heard, f"the {session.journal.duration:.0f} s of {feed.name}")
        except GaitloopError as error:
            warn(str(error))
