"""The setup of a run: a loop connected to its source, body, file, outlets and view."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, cast

from threadpoolctl import threadpool_limits

from gaitloop.core.body import BodyState
from gaitloop.core.channels import electrodes
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.event_log import LogMessage
from gaitloop.core.interfaces import Source, Subject, View
from gaitloop.core.notices import collected_notes
from gaitloop.core.signals import Block
from gaitloop.scenarios.experiments.calibration import name_of_file, read_with_markers
from gaitloop.scenarios.experiments.experiment import TEST, Experiment, InputOptions
from gaitloop.scenarios.experiments.run_folder import STREAM
from gaitloop.scenarios.loop.frames import FrameBuilder
from gaitloop.scenarios.loop.log_decoder import LogSource
from gaitloop.scenarios.loop.loop import Loop, Observer
from gaitloop.scenarios.loop.online_decoder import DecoderError
from gaitloop.scenarios.loop.recorder import RecordedSource, Recorder
from gaitloop.scenarios.markers.labels import MarkerMap
from gaitloop.scenarios.markers.origins import MarkerFeed
from gaitloop.scenarios.markers.usage import MarkerRow, marker_rows
from gaitloop.scenarios.user_parts.body import GuardedBody
from gaitloop.scenarios.user_parts.source import is_user_source, open_user_source
from gaitloop.sim.bodies import make_body, physics_available
from gaitloop.streams.adapt import adapt
from gaitloop.streams.faults import with_faults
from gaitloop.streams.files.xdf import XdfWriter
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.liblsl import stream_name
from gaitloop.streams.lsl.outlets import Outlets
from gaitloop.streams.lsl.source import LslSource
from gaitloop.streams.replay import RecordingSource

VIEWS = ("none", "window", "stereo", "headset")
RUN_ENDINGS = (KeyboardInterrupt, DecoderError, GaitloopError, OSError)
"""What cuts a run short, and leaves it to be scored."""
INTERRUPTED = "The run was interrupted."
_SECONDS_TO_STOP = 3.0


@dataclass(frozen=True)
class OpenedSource:
    """An open source, and what kind it is."""

    kind: Literal["synthetic", "file", "lsl", "object", "log"]
    name: str
    source: Source
    inputs: InputOptions
    duration: float | None = None
    notes: Sequence[str] = ()
    """How it was understood."""

    @property
    def subject(self) -> Subject | None:
        return self.source if isinstance(self.source, Subject) else None

    @property
    def live(self) -> LslSource | None:
        return self.source if isinstance(self.source, LslSource) else None


def open_source(
    experiment: Experiment, source: Any, inputs: InputOptions, session: int = TEST, realtime: bool = False
) -> OpenedSource:
    """`source` is a file, a recording, `lsl:NAME`, a user's object, or None for the synthetic subject."""
    marker_map = MarkerMap(inputs.events, experiment.scenario.tasks())
    if log := experiment.log:
        inputs = InputOptions(log.events)
        return OpenedSource("log", log.cue_file or log.name, LogSource(log), inputs, notes=log.notes)
    if source is None:
        scenario, subject = experiment.scenario, experiment.subject(session)
        return OpenedSource("synthetic", scenario.subject_name, subject, inputs, notes=scenario.channel_notes)
    if is_user_source(source):
        own = open_user_source(source, experiment.seed, realtime)
        return OpenedSource("object", own.name, own, inputs)
    with collected_notes() as notes:
        if name := stream_name(source):
            live = LslSource(name, inputs.overrides, inputs.timeout, inputs.markers, inputs.imu_stream)
            return OpenedSource("lsl", name, live, inputs, notes=notes)
        name = name_of_file(source)
        recording = read_with_markers(source, inputs, marker_map, name)
        marker_map.require_markers(recording.events, name)
    return OpenedSource("file", name, RecordingSource(recording), inputs, recording.duration, notes)


class Setup(ExitStack):
    """Leaving it closes everything, the source included. Set `loop`'s script and decoders, then `run`.

    With `cued`, gaitloop's own cues are the ground truth; without, the source's markers are.
    `signal` gives the channels and the rate that the decoder needs.
    """

    def __init__(
        self,
        experiment: Experiment,
        opened: OpenedSource,
        *,
        signal: tuple[Sequence[str], float] | None = None,
        body: Any = None,
        cued: bool = True,
        realtime: bool = False,
        session: int = TEST,
    ) -> None:
        super().__init__()
        self.experiment, self.opened = experiment, opened
        self.body_kind = body or ("physics" if physics_available() else "kinematic")
        scenario, seed = experiment.scenario, experiment.seed
        # Later sessions of a person get other slips and faults.
        chance = seed + max(0, session - TEST)
        with ExitStack() as stack:
            stack.callback(opened.source.close)
            self._tap = RecordedSource(with_faults(opened.source, scenario.faults, chance))
            origin = {"synthetic": "The synthetic subject", "lsl": f"The LSL stream {opened.name!r}"}
            if opened.kind == "synthetic" and (twin := scenario.subject_settings().twin):
                origin["synthetic"] = f"The twin {Path(twin).name}"
            source = adapt(self._tap, *signal, origin.get(opened.kind, opened.name)) if signal else self._tap
            is_timed = realtime or bool(opened.live)
            if isinstance(self.body_kind, str):
                body_model = make_body(cast(Any, self.body_kind), scenario.body, chance)
            else:
                body_model = GuardedBody(body, scenario.body, chance, is_timed)
                self.body_kind = f"{body_model.name} (own)"
            stack.callback(body_model.close)
            # A stream sets its own pace.
            paced = realtime and not opened.live
            self.loop = Loop(
                scenario,
                source,
                body_model,
                subject=opened.subject,
                seed=seed,
                session=session,
                cued=cued,
                realtime=paced,
            )
            self.push(stack.pop_all())
        self.loop.is_timed = is_timed
        if isinstance(body_model, GuardedBody):
            self.loop.observers.append(_LateStops(self.loop, body_model))
        self.feed = (
            None if cued else MarkerFeed(MarkerMap(opened.inputs.events, scenario.tasks()), opened.name)
        )
        self.loop.marker_map = self.feed

    def marker_rows(self) -> list[MarkerRow]:
        """What has become of the source's markers so far, or of gaitloop's own cues."""
        log, tasks = self.loop.event_log, [paradigm.task for paradigm in self.loop.paradigms]
        if self.feed:
            return marker_rows([(self.feed.markers, log.duration)], self.feed.marker_map, tasks)
        return marker_rows([(log.events, log.duration)], MarkerMap(None, tasks), tasks)

    def record(self, path: Path) -> None:
        """Call it last before `run`, since a live stream's samples queue from here on."""
        if self.opened.live:
            electrodes()  # for the file's header, and slow to load
            self.opened.live.check_signal()
        try:
            self._attach(Recorder(XdfWriter(path), STREAM, self._tap.info))
        except OSError as error:
            raise GaitloopError(
                f"{path} could not be written ({error.strerror}). Choose another `out`."
            ) from None

    def publish(self, name: str) -> Callable[[float], bool]:
        """Open the outlets. Returns a function that waits so many seconds for the EEG to have a consumer."""
        live, outlets = self.opened.live, Outlets()
        zero = cache(liblsl.clock)
        stamp = live.stamp_of if live else lambda time: zero() + time
        # An amplifier's EEG is on LSL already.
        recorder = self._attach(Recorder(outlets, name, None if live else self._tap.info, stamp))
        return lambda seconds: not recorder.eeg or outlets.wait_for_consumer(recorder.eeg, seconds)

    def show(self, kind: Any, **options: Any) -> View:
        """Open a view. `options` are those of `open_view`."""
        if kind not in VIEWS[1:]:
            raise unknown("view", kind, VIEWS)
        from gaitloop.vr.windows import open_view

        scenario, info = self.experiment.scenario, self.loop.source.info
        rate = info.rate if info.channels else 0.0
        view = open_view(kind, height=scenario.body.height, channels=info.channels, rate=rate, **options)
        self.callback(view.close)
        self.loop.observers.append(FrameBuilder(scenario.tasks(), view.show))
        self.loop.inputs.append(view.poll)
        self.loop.context.awaits_frames = bool(self.opened.live)
        return view

    def run(self, duration: float | None = None, on_share: Callable[[float], None] | None = None) -> str:
        """Run the loop, and leave the body stopped. Returns why it was cut short, or nothing."""
        loop, interrupted, reason = self.loop, threading.Event(), ""
        try:
            with threadpool_limits(1), ending_on_signals(loop, interrupted):
                loop.run(duration, on_share)
        except RUN_ENDINGS as error:
            reason = why_cut_short(error)
        return self.stop(INTERRUPTED if interrupted.is_set() else reason)

    def stop(self, reason: str = "") -> str:
        """Leave the body stopped. Returns why the run was cut short, or nothing."""
        loop = self.loop
        reason = reason or (self.opened.live.cut_short if self.opened.live else "")
        with suppress(GaitloopError, OSError):
            if reason:
                loop.log(LogMessage(loop.context.time, "trouble", reason))
            loop.shut_down(_SECONDS_TO_STOP if reason else 0.0)
        return reason

    def _attach(self, recorder: Recorder) -> Recorder:
        self.callback(_close, recorder)
        self._tap.recorders.append(recorder)
        self.loop.observers.append(recorder)
        return recorder


class _LateStops(Observer):
    """Tells the loop of the stops that a user's body got while the loop hung."""

    def __init__(self, loop: Loop, body: GuardedBody) -> None:
        self._loop, self._stops = loop, body.late_stops

    def on_tick(self, body: BodyState, block: Block) -> None:
        while self._stops:
            self._loop.log_outside_stop(self._stops.pop(0))


def why_cut_short(error: BaseException) -> str:
    if isinstance(error, OSError):
        return f"The recording could not be continued ({error.strerror}). Free some space."
    return INTERRUPTED if isinstance(error, KeyboardInterrupt) else str(error) or type(error).__name__


def _close(recorder: Recorder) -> None:
    # On a full disk the file already ends at a whole chunk, and writing the results reports the fault.
    with suppress(OSError):
        recorder.close()


@contextmanager
def ending_on_signals(loop: Loop, interrupted: threading.Event) -> Iterator[None]:
    """Ctrl-C ends the run between two ticks. A second one breaks into a decoder that hangs."""

    def handle(number: int, frame: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()
        loop.end()

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
