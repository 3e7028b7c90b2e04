"""A loop wired to its source, body, file, outlets and view, for as long as they are open."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, cast

from threadpoolctl import threadpool_limits

from gaitloop.core.channels import electrodes
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.event_log import Note
from gaitloop.core.interfaces import Source, Subject, View
from gaitloop.core.recording import Recording
from gaitloop.scenarios.experiments.calibration import File, name_of_file
from gaitloop.scenarios.experiments.experiment import TEST, Experiment, Intake, stream_name
from gaitloop.scenarios.experiments.run_folder import STREAM
from gaitloop.scenarios.loop.frames import Framer
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.scenarios.loop.online_decoder import DecoderError
from gaitloop.scenarios.loop.recorder import Recorder, Tap
from gaitloop.scenarios.marker_labels import Labeller
from gaitloop.sim.bodies import make_body, physics_available
from gaitloop.streams.adapt import adapt
from gaitloop.streams.faults import with_faults
from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.files.xdf import XdfWriter
from gaitloop.streams.lsl import liblsl as lsl
from gaitloop.streams.lsl.outlets import Outlets
from gaitloop.streams.lsl.source import LslSource
from gaitloop.streams.replay import RecordingSource

VIEWS = ("none", "window", "stereo", "headset")
_SECONDS_TO_STOP = 3.0


@dataclass(frozen=True)
class Feed:
    """An open source, and what kind it is."""

    kind: Literal["synthetic", "file", "lsl"]
    name: str
    source: Source
    intake: Intake
    duration: float | None = None

    @property
    def subject(self) -> Subject | None:
        return self.source if isinstance(self.source, Subject) else None

    @property
    def live(self) -> LslSource | None:
        return self.source if isinstance(self.source, LslSource) else None


def open_feed(experiment: Experiment, source: File | None, intake: Intake, session: int = TEST) -> Feed:
    """`source` is a file, a recording, `lsl:NAME`, or None for the synthetic subject."""
    labeller = Labeller(intake.events, experiment.scenario.tasks())
    if source is None:
        return Feed("synthetic", experiment.scenario.subject_name, experiment.subject(session), intake)
    if name := stream_name(source):
        live = LslSource(name, intake.hints, intake.timeout, intake.marker_stream, intake.imu_stream)
        return Feed("lsl", name, live, intake)
    recording = source if isinstance(source, Recording) else read_recording(source, intake.hints)
    labeller.require_markers((event.label for event in recording.events), name_of_file(source))
    return Feed("file", name_of_file(source), RecordingSource(recording), intake, recording.duration)


class Rig(ExitStack):
    """Leaving it closes everything, the feed included. Set `loop`'s script and pilots, then `go`.

    With `cued`, gaitloop's own cues are the ground truth; without, the feed's markers are.
    `signal` gives the channels and the rate that the decoder needs.
    """

    def __init__(
        self,
        experiment: Experiment,
        feed: Feed,
        *,
        signal: tuple[Sequence[str], float] | None = None,
        body: str | None = None,
        cued: bool = True,
        realtime: bool = False,
        session: int = TEST,
    ) -> None:
        super().__init__()
        self.experiment, self.feed = experiment, feed
        self.body_kind = body or ("physics" if physics_available() else "kinematic")
        scenario, seed = experiment.scenario, experiment.seed
        with ExitStack() as opened:
            opened.callback(feed.source.close)
            self._tap = Tap(with_faults(feed.source, scenario.faults, seed))
            origin = {"synthetic": "The synthetic subject", "lsl": f"The LSL stream {feed.name!r}"}
            source = adapt(self._tap, *signal, origin.get(feed.kind, feed.name)) if signal else self._tap
            plant = make_body(cast(Any, self.body_kind), scenario.body, seed)
            opened.callback(plant.close)
            self.push(opened.pop_all())
        # A stream sets its own pace.
        paced = realtime and not feed.live
        self.loop = Loop(
            scenario,
            source,
            plant,
            subject=feed.subject,
            seed=seed,
            session=session,
            cued=cued,
            realtime=paced,
        )
        self.loop.is_timed = realtime or bool(feed.live)
        if not cued:
            self.loop.labeller = Labeller(feed.intake.events, scenario.tasks())

    def record(self, path: Path) -> None:
        """Call it last before `go`, since a live stream's samples queue from here on."""
        if self.feed.live:
            electrodes()  # for the file's header, and slow to load
            self.feed.live.check_signal()
        try:
            self._attach(Recorder(XdfWriter(path), STREAM, self._tap.info))
        except OSError as error:
            raise GaitloopError(
                f"{path} could not be written ({error.strerror}). Choose another --out."
            ) from None

    def publish(self, name: str) -> Callable[[float], bool]:
        """Open the outlets. Returns a function that waits so many seconds for the EEG to have a consumer."""
        live, outlets = self.feed.live, Outlets()
        zero = cache(lsl.clock)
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
        view = open_view(kind, height=scenario.body.height, channels=info.channels, rate=info.rate, **options)
        self.callback(view.close)
        self.loop.observers.append(Framer(scenario.tasks(), view.show))
        self.loop.inputs.append(view.poll)
        self.loop.stage.awaits_frames = bool(self.feed.live)
        return view

    def go(self, duration: float | None = None, on_share: Callable[[float], None] | None = None) -> str:
        """Run the loop, and leave the body stopped. Returns why it was cut short, or nothing."""
        loop, interrupted, reason = self.loop, threading.Event(), ""
        try:
            with threadpool_limits(1), _ending_on_signals(loop, interrupted):
                loop.run(duration, on_share)
        except KeyboardInterrupt:
            interrupted.set()
        except (DecoderError, GaitloopError) as error:
            reason = str(error)
        except OSError as error:
            reason = f"The recording could not be written on ({error.strerror}). Free some space."
        if interrupted.is_set():
            reason = "The run was interrupted."
        reason = reason or (self.feed.live.cut_short if self.feed.live else "")
        with suppress(GaitloopError, OSError):
            if reason:
                loop.log(Note(loop.stage.time, "trouble", reason))
            loop.wind_down(_SECONDS_TO_STOP if reason else 0.0)
        return reason

    def _attach(self, recorder: Recorder) -> Recorder:
        self.callback(_close, recorder)
        self._tap.recorders.append(recorder)
        self.loop.observers.append(recorder)
        return recorder


def _close(recorder: Recorder) -> None:
    # On a full disk the file already ends at a whole chunk, and writing the results tells of the fault.
    with suppress(OSError):
        recorder.close()


@contextmanager
def _ending_on_signals(loop: Loop, interrupted: threading.Event) -> Iterator[None]:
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
