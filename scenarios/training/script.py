"""The phases of a training session, as a script for the loop: check, open loop, fit, closed loop."""

import math
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gaitloop.core.body import BodyState
from gaitloop.core.channel_quality import grade_channels
from gaitloop.core.interfaces import TICK
from gaitloop.core.notices import warn
from gaitloop.core.recording import Recording
from gaitloop.core.signals import Block, assemble
from gaitloop.decoders.model import Model
from gaitloop.scenarios.experiments.calibration import CalibrationSet, fit, synthetic_origin
from gaitloop.scenarios.experiments.cross_validation import cross_validate
from gaitloop.scenarios.experiments.experiment import Progress
from gaitloop.scenarios.experiments.setup import Setup
from gaitloop.scenarios.loop.decoder_setup import model_decoders
from gaitloop.scenarios.loop.loop import Observer
from gaitloop.scenarios.scoring.confidence_intervals import Score
from gaitloop.scenarios.scoring.scores import score_task
from gaitloop.scenarios.training.progress import MODEL_FILE, Fit, Phase, TrainingProgress, Trial
from gaitloop.scenarios.trial_context import Script
from gaitloop.streams.gaps import gaps_between
from gaitloop.vr.options import OperatorStatus

_MORE_TRIALS = 2
_GRADED_SECONDS, _CLOSING_SECONDS = 4.0, 2.0
_LOOPS = {"open": "Open loop", "closed": "Closed loop"}
_ALWAYS = (("Space", "stop"), ("Esc", "end"))
_PAUSED = OperatorStatus(
    "Paused", ("A trial that was stopped is done again.",), (("Space", "resume"), ("Esc", "end"))
)


class SignalBuffer(Observer):
    """Keeps the last seconds of signal, or all of it since `begin`."""

    def __init__(self, setup: Setup) -> None:
        self._loop = setup.loop
        self._blocks: deque[Block] = deque()
        self.begin(_GRADED_SECONDS)

    def begin(self, seconds: float | None = None) -> None:
        self._blocks = deque(maxlen=None if seconds is None else round(seconds / TICK))

    def recording(self) -> Recording:
        info, blocks = self._loop.source.info, self._blocks
        first = blocks[0].start if blocks else 0
        events = [
            replace(event, onset=event.onset - first / info.rate) for event in self._loop.event_log.events
        ]
        shifted = [Block(block.start - first, block.eeg) for block in blocks]
        recording = assemble(replace(info, imu_places=()), shifted, events + gaps_between(shifted, info.rate))
        return recording.crop(0.0, recording.duration)

    def on_tick(self, body: BodyState, block: Block) -> None:
        if block.eeg.shape[1]:
            self._blocks.append(block)


class TrainingScript:
    """`recordings` are the completed trials. `attended` waits for the operator's keys."""

    def __init__(
        self,
        setup: Setup,
        folder: Path,
        current: TrainingProgress,
        recordings: Sequence[Recording],
        show_status: Callable[[OperatorStatus], None],
        attended: bool,
    ) -> None:
        self.progress = current
        self.model: Model | None = None
        self._experiment, self._loop, self._context = setup.experiment, setup.loop, setup.loop.context
        self._folder, self._recordings = folder, list(recordings)
        self._show_status, self._attended = show_status, attended
        (self._paradigm,) = setup.loop.paradigms
        self._buffer = SignalBuffer(setup)
        self._paused, self._key, self._status = False, "", OperatorStatus()
        self._loop.observers.append(self._buffer)
        self._loop.keys |= {"space": self._toggle_pause} | {
            key: partial(self._press, key) for key in ("enter", "m")
        }

    def script(self) -> Script:
        self._paradigm.set_up()
        self._context.wearer.goal = "nothing"
        yield from self._check_signal()
        while self.model is None:
            yield from self._blocks("open")
            yield from self._calibrate()
        yield from self._blocks("closed")
        self._release("Thank you. The session is over.")
        self._show("Finished")
        yield from self._context.wait(_CLOSING_SECONDS)

    def _check_signal(self) -> Script:
        context = self._context
        context.notify("rest")
        context.show_text("Relax and keep still")
        self._show("Signal check")
        yield from context.wait(self.progress.schedule.check)
        yield from self._await_operator("Signal check", "Look at the channels, and fix the poor ones.")
        signal = self._buffer.recording()
        found = zip(signal.channels, grade_channels(signal), strict=True)
        poor = {name: quality.verdict for name, quality in found if quality.verdict != "good"}
        self._save(poor_channels=poor)
        if poor:
            named = ", ".join(f"{name} ({grade})" for name, grade in poor.items())
            warn(f"The session began with poor channels: {named}. Check their contact.")

    def _blocks(self, phase: Phase) -> Script:
        schedule, is_ready = self.progress.schedule, False
        wanted = self.progress.open_trials if phase == "open" else self.progress.closed_trials
        while (done := self.progress.done(phase)) < wanted:
            heading = f"{_LOOPS[phase]}, trial {done + 1} of {wanted}"
            if is_ready and done % schedule.block == 0:
                yield from self._break(refit=schedule.refit and phase == "closed")
                is_ready = False
            self._show(heading)
            if not is_ready:
                yield from self._get_ready(phase)
            is_ready = yield from self._trial(phase)
            if not is_ready:
                self._release("Paused")
                self._save(pauses=self.progress.pauses + 1)
                yield from self._hold()

    def _get_ready(self, phase: Phase) -> Script:
        if phase == "closed" and self.model:
            self._loop.attach(model_decoders(self._experiment.scenario, self.model, self._loop.is_timed))
        self._context.show_text("Now your imagery moves you" if phase == "closed" else "Get ready")
        yield from self._context.wait(self._paradigm.settings.warm_up)

    def _trial(self, phase: Phase) -> Generator[None, None, bool]:
        """False if the operator stopped it. It is then not fitted to, and is done again."""
        context, event_log = self._context, self._loop.event_log
        start, first_event = context.time, len(event_log.events)
        self._buffer.begin()
        steps = self._steps()
        while not self._paused and next(steps, StopIteration) is not StopIteration:
            yield
        recording = self._buffer.recording()
        self._buffer.begin(_GRADED_SECONDS)
        if self._paused:
            return False
        of_trial = replace(event_log, events=event_log.events[first_event:])
        scores = score_task(self._paradigm.task, of_trial)["scores"] if phase == "closed" else {}
        trial = Trial(phase=phase, part=self.progress.parts, start=start, end=context.time, scores=scores)
        self._recordings.append(recording)
        self._save(trials=(*self.progress.trials, trial))
        return True

    def _steps(self) -> Script:
        context, baseline = self._context, self._paradigm.settings.baseline
        if baseline and not self.progress.trials:
            context.mark("baseline", (yield from context.present_cue("Stand still")), baseline)
            yield from context.wait(baseline)
        self._paradigm.extend_corridor()
        yield from self._paradigm.trial()

    def _break(self, refit: bool) -> Script:
        self._release("Break")
        end = self._context.time + self.progress.schedule.rest
        if refit:
            yield from self._fit(len(self._recordings), validate=False)
        self._show("Break")
        yield from self._context.wait_until(end)
        yield from self._await_operator("Break", "Continue when the participant is ready.")

    def _calibrate(self) -> Script:
        """Leaves no model if the operator asks for more trials. A resumed session fits as it last did."""
        current = self.progress
        has_begun = current.done("closed") > 0
        count = current.fits[-1].trials if has_begun and current.fits else len(current.trials)
        validated = current.has_fit(self._experiment.decoder_name, current.open_trials)
        self._release("Break")
        end = self._context.time + current.schedule.rest * (not has_begun)
        yield from self._fit(count, validate=not validated)
        self._show("Break")
        yield from self._context.wait_until(end)
        more = () if has_begun else (("m", f"{_MORE_TRIALS} more trials"),)
        if (yield from self._await_operator("Decoder fitted", "The closed loop comes next.", more)) == "m":
            self.model = None
            self._save(open_trials=self.progress.open_trials + _MORE_TRIALS)

    def _fit(self, count: int, validate: bool) -> Script:
        """On the wall clock a thread does the work, so that the signal is still read and recorded."""
        experiment, task = self._experiment, self._paradigm.task
        origin: dict[str, Any] = {"data": "recorded", "trials": count}
        if self.progress.data == "synthetic":
            origin |= synthetic_origin(experiment.scenario)
        abandoned = False

        def progress(work: str, share: float) -> None:
            if abandoned:
                raise CancelledError
            self._show(f"{work}: {share:.0%}" if share else work)

        def work(progress: Progress) -> tuple[Score | None, Model]:
            score = None
            if validate:
                calibration = CalibrationSet([(task, self._recordings[: self.progress.open_trials])], origin)
                folds = cross_validate(experiment, calibration, progress)
                score = folds.metrics["tasks"][task.name]["scores"].get("balanced_accuracy")
            calibration = CalibrationSet([(task, self._recordings[:count])], origin)
            return score, fit(experiment, calibration, progress)

        if self._loop.is_timed:
            with ThreadPoolExecutor(1) as pool:
                job = pool.submit(work, progress)
                try:
                    yield from self._context.wait_for(job.done, math.inf)
                finally:
                    abandoned = not job.done()
            score, self.model = job.result()
        else:
            score, self.model = work(progress)
        self.model.save(self._folder / MODEL_FILE)
        made = Fit(trials=count, decoder=experiment.decoder_name, cross_validated=score)
        if validate or not self.progress.has_fit(made.decoder, count):
            self._save(fits=(*self.progress.fits, made))

    def _release(self, text: str) -> None:
        """Take the walker from the decoder, stop it, and let the participant rest."""
        context = self._context
        context.gate.enabled.clear()
        self._loop.attach([])
        if context.commanded_mode == "walking":
            context.move("stop", origin="protocol")
        context.notify("free")
        context.mark("free", context.time)
        context.show_text(text)

    def _await_operator(
        self, heading: str, advice: str, more: Sequence[tuple[str, str]] = ()
    ) -> Generator[None, None, str]:
        """Wait for the operator, and return their key."""
        if self._attended:
            keys, self._key = ("enter", *(key for key, _ in more)), ""
            self._show(f"{heading}: press Enter", advice, keys=(("Enter", "continue"), *more, *_ALWAYS))
            yield from self._context.wait_for(lambda: self._key in keys, math.inf)
        yield from self._hold()
        return self._key if self._attended else ""

    def _hold(self) -> Script:
        return self._context.wait_for(lambda: not self._paused, math.inf)

    def _toggle_pause(self) -> None:
        self._paused = not self._paused
        self._loop.toggle_halt()
        self._show_status(_PAUSED if self._paused else self._status)

    def _press(self, key: str) -> None:
        if not self._paused:
            self._key = key

    def _save(self, **changes: object) -> None:
        self.progress = self.progress.saved(self._folder, **changes)

    def _show(self, heading: str, *lines: str, keys: tuple[tuple[str, str], ...] = _ALWAYS) -> None:
        self._status = OperatorStatus(heading, (*lines, *score_lines(self.progress)), keys)
        if not self._paused:
            self._show_status(self._status)


def score_lines(current: TrainingProgress) -> list[str]:
    lines = []
    if score := current.cross_validated:
        relation = "above" if score["value"] > score["chance_high"] else "NOT above"
        chance = f"chance ({score['chance_high']:.2f})"
        lines.append(f"Cross-validated accuracy {score['value']:.2f}, {relation} {chance}")
    shares = [
        trial.scores["command_accuracy"] for trial in current.trials if "command_accuracy" in trial.scores
    ]
    if shares:
        lines.append(
            "Time under the right command: " + ", ".join(f"{share['value']:.2f}" for share in shares[-8:])
        )
    return lines
