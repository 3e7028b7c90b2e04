"""The loop as a Gymnasium environment. `make_env` checks the arguments and makes one."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from gaitloop.api.results import Result
from gaitloop.api.run import write_report_and_video
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array, Recording
from gaitloop.core.signals import SignalInfo
from gaitloop.core.user_code import call_user, failure
from gaitloop.decoders.model import Model
from gaitloop.scenarios.channel_choice import choose_channels
from gaitloop.scenarios.experiments.calibration import CalibrationSet, collect_calibration
from gaitloop.scenarios.experiments.closed_loop import RunOptions, open_run
from gaitloop.scenarios.experiments.experiment import TEST, Experiment, Progress
from gaitloop.scenarios.experiments.run_folder import check_out
from gaitloop.scenarios.experiments.setup import (
    INTERRUPTED,
    RUN_ENDINGS,
    ending_on_signals,
    open_source,
    why_cut_short,
)
from gaitloop.scenarios.loop.decoder_setup import model_signal, model_tasks
from gaitloop.scenarios.loop.frames import FrameBuilder
from gaitloop.scenarios.scoring.findings import warn_if_trivial
from gaitloop.scenarios.stepping.episode import Episode
from gaitloop.scenarios.stepping.policy import POLICY, imu_shape, policy_model, step_samples
from gaitloop.scenarios.user_parts.objects import is_factory
from gaitloop.scenarios.user_parts.source import GuardedSource, is_user_source
from gaitloop.streams.adapt import adapt, adapt_recording
from gaitloop.synth.subject import synthetic_signal
from gaitloop.vr.options import ViewInfo

RENDER_MODES = ["rgb_array"]
_LARGEST = float(np.finfo(np.float32).max)
"""Offsets and faults make any value possible, and Gymnasium asks for finite bounds."""
_SESSIONS = 2**31
_RESET_OPTIONS = ("session", "out")

Observation = dict[str, Array]


@dataclass(frozen=True)
class EpisodeOptions:
    """The arguments of `make_env` that `RunOptions` does not hold."""

    out: Path | None
    overwrite: bool
    video: bool
    size: tuple[int, int]
    reward: Callable[[dict[str, Any]], float]
    ends_at_fall: bool
    is_person_fixed: bool
    progress: Progress


class LoopEnv(gymnasium.Env):
    """See `gaitloop.make_env`."""

    def __init__(
        self,
        experiment: Experiment,
        options: RunOptions,
        episodes: EpisodeOptions,
        model: Model | None,
        calibration: CalibrationSet | None,
        render_mode: str | None,
    ) -> None:
        self._experiment, self._options, self._episodes = (
            replace(experiment, decoder=POLICY),
            options,
            episodes,
        )
        self.model, self.render_mode, self._calibration = model, render_mode, calibration
        self.result: Result | None = None
        self.tasks = model_tasks(experiment.scenario, model, options.source is None or options.cues)
        self._signal = signal = self._describe_signal()
        self.channels, self.rate, self.imu_places = signal.channels, signal.rate, signal.imu_places
        samples, counts = step_samples(self.tasks, self.rate), [len(task.labels) for task in self.tasks]
        self.hop = samples / self.rate
        if options.duration is not None and options.duration < self.hop:
            raise GaitloopError(f"`duration` is {options.duration:g}. Give at least one hop, {self.hop:g} s.")
        shapes: dict[str, tuple[int, ...]] = {"eeg": (len(self.channels), samples)}
        if self.imu_places:
            shapes["imu"] = imu_shape(signal, samples)
        self.observation_space = spaces.Dict(
            {name: spaces.Box(-_LARGEST, _LARGEST, shape, np.float64) for name, shape in shapes.items()}
        )
        self.action_space = spaces.Discrete(counts[0]) if len(counts) == 1 else spaces.MultiDiscrete(counts)
        self.metadata = {"render_modes": RENDER_MODES, "render_fps": 1 / self.hop}
        self._episode: Episode | None = None
        self._stack, self._interrupted = ExitStack(), threading.Event()
        self._folder: Path | None = None
        self._started = self._written = 0
        self._pictures: Any = None

    @property
    def calibration(self) -> list[Recording]:
        """The synthetic person's open-loop recording for each task. It is made when first asked for."""
        if self._options.source is not None:
            raise GaitloopError(
                "Only the synthetic subject has `calibration`. Use `gaitloop.read_recording`."
            )
        if self._calibration is None:
            self._calibration = collect_calibration(self._experiment, progress=self._episodes.progress)
        return [adapt_recording(each, self.channels, self.rate) for _, (each,) in self._calibration.parts]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        options = _checked(options or {})
        self._refuse_used_objects()
        unused = self._folder if self._episode and not self._episode.steps else None
        self._end(is_discarded=bool(self._episode and not self._episode.steps))
        session = self._next_session(seed)
        session, episodes = int(options.get("session", session)), self._episodes
        self._folder = self._next_folder(options.get("out"), unused)
        model, answers = policy_model(self._experiment.scenario.name, self.tasks, self._signal, self.model)
        overwrite, self._started = episodes.overwrite or self._folder == unused, self._started + 1
        run = self._stack.enter_context(
            open_run(self._experiment, model, self._options, self._folder, overwrite, session)
        )
        run.info["session"], self._episode = session, Episode(run, answers)
        with self._ending_on_errors():
            if not isinstance(self._options.body, str | None):
                # Otherwise a signal would end the process, and leave the device moving.
                self._interrupted.clear()
                self._stack.enter_context(ending_on_signals(run.setup.loop, self._interrupted))
            self._open_pictures(self._episode)
            self._episode.advance()
            if self._episode.is_over:
                raise GaitloopError(f"The source ended before one hop, {self.hop:g} s. Give a longer one.")
            return self._episode.observe(ends_at_fall=False)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if (episode := self._episode) is None:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset() first.")
        with self._ending_on_errors():
            episode.answer(episode.decisions_of(action))
            episode.advance()
            observation, info = episode.observe(self._episodes.ends_at_fall)
            reward = call_user("The reward", lambda: float(self._episodes.reward(info)))
        terminated = self._episodes.ends_at_fall and info["ground_truth"]["fell"]
        if episode.is_over:
            self._end()
            info["ground_truth"]["result"] = self.result
        return observation, reward, terminated, episode.is_over and not terminated, info

    def render(self) -> Any:
        if self.render_mode is None:
            return warn("There is nothing to render. Give `render_mode='rgb_array'` to `gaitloop.make_env`.")
        if self._pictures is None:
            raise gymnasium.error.ResetNeeded("There is nothing to render yet. Call reset() first.")
        return self._pictures.picture()

    def close(self) -> None:
        try:
            self._end()
        finally:
            self._close_pictures()

    def __exit__(self, *raised: Any) -> Any:
        if raised[1] is not None:
            self._end(_reason(raised[1], "The policy"))
        self.close()

    @contextmanager
    def _ending_on_errors(self) -> Iterator[None]:
        """The body is stopped and the run is stored before the error reaches the caller."""
        try:
            yield
            if self._interrupted.is_set():
                raise KeyboardInterrupt
        except BaseException as error:
            self._end(_reason(error, "The step"))
            raise

    def _end(self, reason: str = "", is_discarded: bool = False) -> None:
        episode, self._episode = self._episode, None
        if episode is None:
            return
        run, folder, episodes = episode.run, self._folder, self._episodes
        with self._stack:
            run.is_discarded = is_discarded
            try:
                episode.end_tick()
            except RUN_ENDINGS as error:
                reason = reason or why_cut_short(error)
            run.reason = run.setup.stop(reason or INTERRUPTED * self._interrupted.is_set())
        if is_discarded:
            return
        self.result = Result(run.session.metrics, run.session.info, folder)
        if folder:
            camera = (self._options.camera or "exoskeleton") if episodes.video else None
            write_report_and_video(run.session, folder, camera, episodes.progress)
            warn_if_trivial(run.session.metrics, POLICY)

    def _next_session(self, seed: int | None) -> int:
        """With the person's own seed it is the session of `gaitloop.run`."""
        person = self._experiment.seed
        if seed is None and self._started:
            return int(self.np_random.integers(TEST + 1, _SESSIONS))
        super().reset(seed=person if seed is None else seed)
        if seed is None or self._episodes.is_person_fixed:
            return TEST + ((person if seed is None else seed) - person) % _SESSIONS
        if seed != person and self._calibration and not self._experiment.scenario.subject_settings().twin:
            warn(
                f"The seed {seed} gives another person than the one whose calibration was taken. "
                "To keep one person, give `seed` to `gaitloop.make_env`."
            )
        if seed != person:
            self._experiment, self._calibration = replace(self._experiment, seed=seed), None
        return TEST

    def _next_folder(self, asked: Any, unused: Path | None) -> Path | None:
        """`out`, then `out`-2 and so on. An episode with no step gives its folder to the next."""
        out, overwrite = self._episodes.out, self._episodes.overwrite
        if asked is not None:
            return unused if Path(asked).expanduser() == unused else check_out(asked, overwrite)
        if out is None:
            return None
        if unused is None or unused != _numbered(out, self._written):
            check_out(_numbered(out, self._written + 1), overwrite)
            self._written += 1
        return _numbered(out, self._written)

    def _describe_signal(self) -> SignalInfo:
        """What the policy will get. A source is opened for it, and closed unless it is the user's one."""
        experiment, given, scenario = self._experiment, self._options.source, self._experiment.scenario
        with ExitStack() as stack:
            if given is None and experiment.background is None:
                # Making a subject would add a fifth to the time of a short episode.
                info = synthetic_signal(scenario.channels, scenario.rate, scenario.imu_rate)
                source: Any = SimpleNamespace(info=info)
                name = "The synthetic subject"
            elif is_user_source(given) and not is_factory(given):
                source = GuardedSource(given, is_timed=True)
                name = source.name
            else:
                opened = open_source(experiment, given, self._options.inputs)
                source, name = stack.enter_context(closing(opened.source)), opened.name
            if self.model:
                return adapt(source, *model_signal(self.model, source.info), name).info
            if given is None:
                return source.info
            channels = choose_channels(scenario, [source.info], [name])
            return adapt(source, channels, source.info.rate, name).info

    def _refuse_used_objects(self) -> None:
        source, body = self._options.source, self._options.body
        for keyword, given in (("source", is_user_source(source) and source), ("body", body)):
            if self._started and given and not isinstance(given, str) and not is_factory(given):
                self._end()
                raise GaitloopError(
                    f"`{keyword}` is an object, which serves one episode and is then closed. "
                    "For more, give its class, or a function that makes a new one."
                )

    def _open_pictures(self, episode: Episode) -> None:
        if self.render_mode is None:
            return
        from gaitloop.vr.pictures import PictureView

        self._close_pictures()
        loop, camera = episode.loop, self._options.camera or "exoskeleton"
        view_info = ViewInfo(loop.scenario.body.height, self.channels, self.rate)
        self._pictures = PictureView(camera, view_info, self._episodes.size, self._options.sway)  # type: ignore[arg-type]
        loop.observers.append(frames := FrameBuilder(self.tasks, self._pictures.show))
        self._pictures.show(frames.frame(loop.context.state, None))

    def _close_pictures(self) -> None:
        if self._pictures is not None:
            self._pictures.close()
        self._pictures = None


def _checked(options: Mapping[str, Any]) -> dict[str, Any]:
    for key in options:
        if key not in _RESET_OPTIONS:
            raise unknown("option of reset", str(key), _RESET_OPTIONS)
    session = options.get("session", TEST)
    if not isinstance(session, Integral) or not TEST <= int(session) <= _SESSIONS:
        raise GaitloopError(
            f"The session is {session!r}. Give a whole number from 1, since 0 is calibration."
        )
    return dict(options)


def _numbered(out: Path, number: int) -> Path:
    return out if number == 1 else out.resolve().with_name(f"{out.resolve().name}-{number}")


def _reason(error: BaseException, what: str) -> str:
    is_known = isinstance(error, RUN_ENDINGS) and not (what == "The policy" and isinstance(error, OSError))
    return why_cut_short(error) if is_known else str(failure(what, error))
