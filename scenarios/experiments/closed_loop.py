"""A closed-loop run, from opening its source to scoring it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, cast

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.notices import warn
from gaitloop.core.task import Task
from gaitloop.decoders.command_rules import make_rule
from gaitloop.decoders.model import Model
from gaitloop.scenarios.channel_choice import check_model_channels, electrodes_of, left_out
from gaitloop.scenarios.experiments.calibration import refuse_events_without_source
from gaitloop.scenarios.experiments.experiment import (
    TEST,
    Experiment,
    InputOptions,
    Progress,
    check_duration,
    no_progress,
)
from gaitloop.scenarios.experiments.leakage import LeakageDetector
from gaitloop.scenarios.experiments.run_folder import STREAM, make_folder, write_json, write_results
from gaitloop.scenarios.experiments.session import Session, describe
from gaitloop.scenarios.experiments.setup import VIEWS, OpenedSource, Setup, open_source
from gaitloop.scenarios.experiments.used_inputs import used_inputs
from gaitloop.scenarios.loop.decoder_setup import (
    check_model_imus,
    describe_decoders,
    model_decoders,
    model_signal,
    model_tasks,
    oracle_decoders,
)
from gaitloop.scenarios.loop.external_decoder import CommandStream, ExternalDecoder
from gaitloop.scenarios.loop.log_decoder import LogDecoder
from gaitloop.scenarios.loop.online_decoder import OnlineDecoder
from gaitloop.scenarios.markers.labels import MarkerMap
from gaitloop.scenarios.markers.origins import MarkerFeed
from gaitloop.scenarios.markers.usage import warn_of_doubts, warn_of_long_ending
from gaitloop.scenarios.scoring.device_findings import lacking_commands
from gaitloop.scenarios.scoring.metrics import run_metrics
from gaitloop.scenarios.user_parts.body import BODY_MEMBERS
from gaitloop.scenarios.user_parts.objects import is_factory, require_members
from gaitloop.scenarios.user_parts.source import check_user_source, is_user_source
from gaitloop.sim.bodies import engine_name, make_body
from gaitloop.streams.files.reading import locate
from gaitloop.streams.lsl.inlets import MarkerInlet
from gaitloop.streams.lsl.liblsl import stream_name
from gaitloop.streams.overrides import NO_OVERRIDES
from gaitloop.vr.options import has_screen, require_panda3d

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
class RunOptions:
    """How a run is carried out."""

    source: Any = None
    """As for `open_source`."""
    inputs: InputOptions = field(default_factory=InputOptions)
    duration: float | None = None
    body: Any = None
    """`physics`, `kinematic` or a user's object; without it, physics where an engine is installed."""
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
                "`drive` steers the synthetic subject from a view. Add `view='window'`, and no `source`."
            )


@dataclass
class OpenRun:
    """A run whose loop is ready. Whoever drives it sets `reason`, from `Setup.run` or `Setup.stop`."""

    setup: Setup
    duration: float | None
    tasks: Sequence[Task]
    decoders: Sequence[OnlineDecoder]
    info: dict[str, Any]
    reason: str = ""
    is_discarded: bool = False
    """Set it to close the run with no scores."""
    session: Session = field(init=False)
    """Once the run has been closed."""


def check_run_options(experiment: Experiment, options: RunOptions) -> None:
    """Find what would stop the run, before any time is spent on calibration."""
    MarkerMap(options.inputs.events, experiment.scenario.tasks())
    if experiment.log:
        if options.drive:
            raise GaitloopError("`drive` steers the synthetic subject, and a log has none. Leave it out.")
    elif options.source is None:
        refuse_events_without_source(options.inputs)
    elif isinstance(options.source, str | Path) and not stream_name(options.source):
        locate(options.source)
    if is_user_source(options.source):
        check_user_source(
            options.source, options.inputs.overrides != NO_OVERRIDES and not experiment.background
        )
    elif options.cues and not stream_name(options.source):
        raise GaitloopError(
            "`cues` is for a person on a live stream. Add `source='lsl:NAME'`, or leave it out."
        )
    if isinstance(options.body, str) or (options.body is None and experiment.scenario.body.engine != "auto"):
        make_body(cast(Any, options.body or "physics"), experiment.scenario.body).close()
    elif options.body is not None and not is_factory(options.body):
        require_members(options.body, "body", BODY_MEMBERS)
    if options.view not in VIEWS:
        raise unknown("view", options.view, VIEWS)
    if options.view != "none":
        require_panda3d(f"The {options.view} view")
    if options.view in ("window", "stereo") and not has_screen():
        raise GaitloopError(
            f"There is no screen for the {options.view} view. Use `view='none'` and `video=True`."
        )
    if options.camera not in (None, *CAMERAS):
        raise unknown("camera", str(options.camera), CAMERAS)


def run_session(
    experiment: Experiment,
    model: Model | None,
    options: RunOptions | None = None,
    folder: Path | None = None,
    progress: Progress = no_progress,
    overwrite: bool = False,
) -> Session:
    """`model` is None for the oracle and for an outside decoder. Without a `folder`, nothing is written."""
    with open_run(experiment, model, options, folder, overwrite) as run:
        run.reason = run.setup.run(run.duration, partial(progress, f"Running {experiment.scenario.name}"))
    return run.session


@contextmanager
def open_run(
    experiment: Experiment,
    model: Model | None,
    options: RunOptions | None = None,
    folder: Path | None = None,
    overwrite: bool = False,
    occasion: int = TEST,
) -> Iterator[OpenRun]:
    """Leaving the block closes the run, and scores it. `occasion` is the synthetic person's session."""
    options, scenario = options or RunOptions(), experiment.scenario
    cued = (options.source is None and not experiment.log) or options.cues
    tasks = model_tasks(scenario, model, cued)
    realtime = (
        options.realtime or options.view != "none" or bool(options.publish or experiment.command_stream)
    )
    opened = open_source(experiment, options.source, options.inputs, occasion, realtime)
    is_synthetic = opened.kind == "synthetic"
    if opened.subject and not cued:
        cued, tasks = True, model_tasks(scenario, model, cued=True)
    signal = model_signal(model, opened.source.info) if model else None
    with Setup(
        experiment, opened, signal=signal, body=options.body, cued=cued, realtime=realtime, session=occasion
    ) as setup:
        loop = setup.loop
        if model:
            check_model_channels(model.channels, opened.source.info, opened.name)
            check_model_imus(
                model, opened.source.info, "The synthetic subject" if opened.subject else opened.name
            )
        if opened.live and options.cues:
            opened.live.warn_if_cues_ignored()
        if options.view != "none":
            camera = options.camera or ("first" if opened.live or options.view != "window" else "exoskeleton")
            setup.show(
                options.view, camera=camera, sway=options.sway, title=_DRIVING_HELP if options.drive else ""
            )
        decoders = _online_decoders(setup, model, options, tasks)
        info = describe(experiment, tasks, "run", is_synthetic) | describe_setup(setup, model, cued)
        if folder:
            make_folder(folder, overwrite)
            setup.record(folder / "session.xdf")
            write_json(folder / "run.json", info)
        leakage = None
        # gaitloop never gives its own calibration and closed loop the same noise.
        if model and model.fingerprint and not (is_synthetic and model.notes.get("data") == "synthetic"):
            loop.observers.append(leakage := LeakageDetector(model.fingerprint))
        loop.attach(decoders)
        if cued and not options.drive:
            loop.follow_protocol(None if options.duration else scenario.protocol_settings().trials)
        else:
            loop.follow_requests()
        if options.drive:
            loop.keys |= {key: partial(loop.requests.append, label) for key, label in DRIVING_KEYS.items()}
        yield (run := OpenRun(setup, _duration(experiment, options, opened), tasks, decoders, info))
    if run.is_discarded:
        return
    reason = run.reason
    info |= {"status": "cut short" if reason else "completed", "reason": reason}
    rows, offered = setup.marker_rows(), opened.source.info
    channels = model.channels if model else electrodes_of(offered)
    info["used"] = used_inputs(channels, left_out(channels, [offered]), rows, opened.notes)
    info["replays_calibration"] = bool(leakage and leakage.has_seen_calibration())
    session = run.session = Session(
        info, loop.event_log, run_metrics(tasks, loop.event_log, info["can_fall"], scenario.delay)
    )
    if folder:
        try:
            write_results(folder, session)
        except OSError as error:
            reason = f"The results could not be written ({error.strerror}). Free space, then replay {folder}."
            info |= {"status": "cut short", "reason": info["reason"] or reason}
    if info["replays_calibration"]:
        warn(
            "The model was fitted to this run's signal, so the scores flatter it. Test it on another "
            "recording, or calibrate on another `session` of `gaitloop.synthesize` or `gaitloop.stream`."
        )
    if lacking := lacking_commands(loop.event_log, scenario.device.label):
        warn(lacking)
    if setup.feed and not (experiment.log and not experiment.log.cues):
        warn_of_doubts(rows, setup.feed.marker_map)
        warn_of_long_ending(setup.feed.markers, setup.feed.marker_map, tasks, loop.event_log.duration)
        _check_markers(setup.feed, session, opened)


def _duration(experiment: Experiment, options: RunOptions, opened: OpenedSource) -> float | None:
    if experiment.log:
        return min(options.duration or experiment.log.duration, experiment.log.duration)
    return options.duration or opened.duration


def _online_decoders(
    setup: Setup, model: Model | None, options: RunOptions, tasks: Sequence[Task]
) -> Sequence[OnlineDecoder]:
    experiment, loop, timeout = setup.experiment, setup.loop, options.inputs.timeout
    if options.publish or setup.opened.live or experiment.command_stream:
        wait_for_consumer = setup.publish(options.publish or STREAM)
        if experiment.command_stream:
            inlet = MarkerInlet(experiment.command_stream, timeout)
            setup.callback(inlet.close)
            wait_for_consumer(timeout)
            stream = CommandStream(inlet, tasks)
            return [ExternalDecoder(task, stream) for task in tasks]
    if log := experiment.log:
        parts = zip(experiment.scenario.split(), tasks, strict=True)
        return [LogDecoder(task, log, make_rule(part.rule, task)) for part, task in parts]
    if model:
        return model_decoders(experiment.scenario, model, loop.is_timed)
    return oracle_decoders(tasks, loop.source.info.rate, loop.event_log.events)


def describe_setup(setup: Setup, model: Model | None, cued: bool) -> dict[str, Any]:
    """What run.json says of the source, the body and the model."""
    opened, signal = setup.opened, setup.loop.source.info
    of_log = {"has_cues": bool(log.cues)} if (log := setup.experiment.log) else {}
    return {
        "source": {"kind": opened.kind, "name": opened.name, "events": opened.inputs.events, **of_log},
        "cued": cued,
        "clock": "wall" if setup.loop.is_timed else "virtual",
        "body": setup.body_kind,
        "engine": engine_name(setup.experiment.scenario.body) if setup.body_kind == "physics" else None,
        "device": setup.experiment.scenario.device.label,
        "can_fall": setup.loop.context.body.can_fall,
        "channels": list(signal.channels),
        "rate": signal.rate,
        "calibration": model.notes if model else None,
        "decoders": describe_decoders(model) if model else {},
    }


def _check_markers(feed: MarkerFeed, session: Session, opened: OpenedSource) -> None:
    """A stream's markers are known only once it has run."""
    marker_map = feed.marker_map
    if not any(event.label in marker_map.labels for event in session.event_log.events):
        seen = ", ".join(sorted({marker.label for marker in feed.markers})[:20]) or "none"
        warn(
            f"{opened.name} had no marker for {' or '.join(marker_map.labels)}, so the decoder could not be "
            f"scored. Its markers were: {seen}. Map them to labels with `events`."
        )
    elif opened.live:
        try:
            marker_map.require_markers(
                feed.markers, f"the {session.event_log.duration:.0f} s of {opened.name}"
            )
        except GaitloopError as error:
            warn(str(error))
