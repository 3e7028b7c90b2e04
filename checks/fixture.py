"""One decoder on one task, with all that its checks share: its process, its fits and the recordings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from gaitloop.checks.check import Skip, Stopped, Violation
from gaitloop.checks.chunking import Chunking
from gaitloop.checks.isolation.decoder_host import Host
from gaitloop.checks.isolation.decoder_process import Worker
from gaitloop.checks.limits import Limits
from gaitloop.checks.playback import Play, Playback, TooSlow, difference, play, too_slow
from gaitloop.checks.recordings import Sessions
from gaitloop.checks.trials import Trials, score, scored_spans
from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array, Recording

T = TypeVar("T")

PLAIN = "plain"
"""The fit that most checks use. The others, `gait` and `eye`, are on artifacts that follow the task."""

_LONGEST_PROBE = 30.0
_LONGEST_CASE, _TIME_FOR_LONGEST_CASE = 150.0, 2.0
"""Seconds of signal, and of the decoder's time."""
_FEWEST_DECISIONS = 8
_BULK_SECONDS = 4.0
_HOPELESS = (1.0, 0.8, 0.3, 0.15, 0.1)
"""After each session, the p-value above which no further one is played to a decoder that may be at chance."""


class Unusable(Violation):
    """The decoder fails on clean data, which is the check `runs`'s to report."""


@dataclass(frozen=True)
class _Fit:
    first: Playback
    """Of the probe, straight after fitting."""
    samples: int
    spared_recording: bool
    can_copy: bool
    resets: bool

    @property
    def is_steady(self) -> bool:
        """Whether the same stream can be made to give the same decisions twice."""
        return self.can_copy or self.resets


class Lab:
    def __init__(self, decoder: bytes, sessions: Sessions, limits: Limits, show_output: bool = False) -> None:
        self.sessions, self.limits, self.scenario = sessions, limits, sessions.scenario
        self.task, self.rate = self.scenario.own_task(cued=True), self.scenario.rate
        self.tick = max(1, round(TICK * self.rate))
        self.hop = max(1, round(self.task.hop * self.rate))
        self.reported_unusable = ""
        """The check that has told of a failure on clean data, so that the others need not."""
        self._decoder, self._show_output = decoder, show_output
        self._worker: Worker | None = None
        self._fitted: set[str] = set()
        self._references: list[tuple[int, Playback]] = []
        self._outcomes: dict[str, Any] = {}
        self._pace = 0.0
        self.is_classifier = False

    def open(self) -> None:
        """Start the decoder's process, or start it again after a crash."""
        if not (self._worker and self._worker.is_alive):
            self._fitted, self._references = set(), []
            if isinstance(self._outcomes.get("fit"), _Fit):
                del self._outcomes["fit"]
            self._worker = self._new_worker()

    def close(self) -> None:
        if self._worker:
            self._worker.close()

    def _new_worker(self) -> Worker:
        worker, scenario = Worker(self.limits, self._show_output), self.scenario
        try:
            settings = scenario.decoder_settings
            self.is_classifier = worker.call(
                Host.load, self._decoder, self.task, settings, scenario.rule, self.sessions.seed
            )
        except BaseException as error:
            worker.close()
            if isinstance(error, Stopped):
                raise GaitloopError(f"The decoder could not be loaded. {error} Mend that first.") from None
            raise
        return worker

    @cached_property
    def calibration(self) -> Recording:
        return self.sessions.calibration()

    def session(self, repeat: int) -> Recording:
        """A clean recording. Those after the first are for verdicts that it leaves in doubt."""
        return self.once(f"session {repeat}", lambda: self.sessions.test(repeat=repeat))

    @property
    def test(self) -> Recording:
        return self.session(0)

    @cached_property
    def stream(self) -> Recording:
        """The signal of the short cases. It begins just before an active event, to draw both answers."""
        onset = next(event.onset for event in self.test.events if event.label in self.task.active)
        start = max(0.0, onset - self.task.window - 1.5)
        return self.test.crop(start, start + _LONGEST_CASE)

    @property
    def probe(self) -> int:
        """The samples of `stream` in a short case: a few dozen hops, or more if the decoder says little."""
        enough = [each.after for each in self.fit.first.heard[_FEWEST_DECISIONS - 1 : _FEWEST_DECISIONS]]
        return max(self._shortest_probe, *enough or [self._longest_probe])

    @property
    def longest_case(self) -> int:
        """Long enough to catch adaptation that sets in late, which a wrapped classifier does not have."""
        if self.is_classifier:
            return self.probe
        affordable = self.fit.samples * _TIME_FOR_LONGEST_CASE / max(self.fit.first.seconds, 1e-6)
        return max(self.probe, self.whole_ticks(affordable))

    @property
    def fit(self) -> _Fit:
        if not isinstance(self._outcomes.get("fit"), Violation):
            self.open()
        return self.once("fit", lambda: _on_clean_data(self._fit_plainly))

    @property
    def clean(self) -> Playback:
        """Of the clean test recording."""
        return self.once("clean", lambda: _on_clean_data(self.play_whole, self.test))

    def call(self, function: Callable[..., T], *arguments: Any, fit: str = PLAIN) -> T:
        """`function(host, fit, copied, *arguments)` in the decoder's process."""
        copied = self.fit.can_copy
        assert self._worker
        if fit not in self._fitted:
            self._worker.call(Host.fit, fit, self.sessions.calibration(self.sessions.confounded(fit)))
            self._fitted.add(fit)
        return self._worker.call(function, fit, copied, *arguments)

    def call_fitted(self, function: Callable[..., T], *arguments: Any) -> T:
        """Like `call`, but also for a decoder that is too slow for the other checks."""
        try:
            return self.call(function, *arguments)
        except TooSlow:
            assert self._worker
            if PLAIN not in self._fitted:
                self._worker.call(Host.fit, PLAIN, self.calibration)
                self._fitted.add(PLAIN)
            return self._worker.call(function, PLAIN, False, *arguments)

    def once(self, context: str, work: Callable[[], T]) -> T:
        """The outcome of some work that several checks share. A failure is not provoked again either."""
        if context not in self._outcomes:
            try:
                self._outcomes[context] = work()
            except (Violation, Skip) as error:
                self._outcomes[context] = error
        if isinstance(outcome := self._outcomes[context], Exception):
            raise outcome
        return outcome

    def plan(self, eeg: Array, *sizes: int, **options: Any) -> Play:
        """A short case, in the loop's blocks unless others are given."""
        share = max(1, eeg.shape[1] / self._shortest_probe) / 4
        budget = self.limits.play_seconds * min(share, 1)
        return Play(eeg, self.rate, Chunking(sizes or (self.tick,)), budget, **options)

    def play(self, eeg: Array, *sizes: int, **options: Any) -> Playback:
        return self.call(play, self.plan(eeg, *sizes, **options))

    def play_whole(self, recording: Recording, fit: str = PLAIN, every_window: bool = False) -> Playback:
        """Most windows of a long recording are never scored, and a classifier is spared them."""
        self.require_time_for(recording.duration)
        plan = replace(self.plan(recording.eeg, self.bulk), budget=self.limits.play_seconds)
        if self.is_classifier and self.fit.resets and self.bulk > self.tick and not every_window:
            plan = replace(plan, wanted=scored_spans(self.task, recording))
        try:
            return self.call(play, plan, fit=fit)
        except TooSlow as error:
            self._pace = error.pace
            raise

    def require_time_for(self, seconds: float) -> None:
        if self._pace * seconds > self.limits.play_seconds:
            raise too_slow(self._pace, seconds)

    def require_usable(self) -> None:
        _ = self.clean

    def trials(self, recording: Recording, fit: str = PLAIN) -> Trials:
        return score(self.task, recording, self.play_whole(recording, fit))

    def clean_trials(self, repeat: int) -> Trials:
        if not repeat:
            return score(self.task, self.test, self.clean)
        return self.once(f"trials {repeat}", lambda: self.trials(self.session(repeat)))

    @cached_property
    def evidence(self) -> tuple[Trials, float]:
        """Clean trials and their p-value against chance. Sessions are added while it is in doubt."""
        trials = self.clean_trials(0)
        for repeat, hopeless in enumerate(_HOPELESS, 1):
            says_one_thing = (trials.answers == trials.answers[0]).all()
            if says_one_thing or not self.limits.above_chance_alpha <= trials.p_above_chance() <= hopeless:
                break
            trials += self.clean_trials(repeat)
        return trials, trials.p_above_chance()

    @property
    def is_above_chance(self) -> bool:
        return self.evidence[1] < self.limits.above_chance_alpha

    def reference(self, samples: int) -> Playback:
        """What the loop's blocks make of the first `samples` of `stream`, to compare other ways with."""
        if not self.fit.is_steady:
            raise Skip(
                "The decoder answers the same stream differently each time, so nothing can be compared. "
                "See repeatable and reset."
            )
        for length, back in self._references:
            if samples == length or (samples < length and samples % self.tick == 0):
                return back.until(samples)
        self._references.append((samples, self.play(self.stream.eeg[:, :samples])))
        return self._references[-1][1]

    def twin(self) -> Playback:
        """The first play of a second fit. All but classifiers, which load slowly, get a new process."""
        samples = self.fit.samples
        worker = self._worker if self.is_classifier and self._worker else self._new_worker()
        try:
            return self._first_play(worker, "twin", samples)[1]
        finally:
            if worker is not self._worker:
                worker.close()

    def _first_play(self, worker: Worker, fit: str, samples: int) -> tuple[bool, Playback]:
        spared = worker.call(Host.fit, fit, self.calibration)
        return spared, worker.call(play, fit, False, self.plan(self.stream.eeg[:, :samples]))

    def whole_ticks(self, samples: float) -> int:
        return min(-(-int(samples) // self.tick) * self.tick, self.stream.samples)

    @property
    def _shortest_probe(self) -> int:
        return self.whole_ticks(self.rate * min(max(self.task.window + 30 * self.task.hop, 3.0), 12.0))

    @property
    def _longest_probe(self) -> int:
        return self.whole_ticks(self.rate * _LONGEST_PROBE)

    def _fit_plainly(self) -> _Fit:
        """Checks work on copies where copies behave, so that a faulty reset fails its own check alone."""
        worker, samples = self._worker, self._shortest_probe
        assert worker
        spared, first = self._first_play(worker, PLAIN, samples)
        if len(first.heard) < _FEWEST_DECISIONS and samples < self._longest_probe:
            spared, first = self._first_play(worker, PLAIN, samples := self._longest_probe)
        plan = self.plan(self.stream.eeg[:, :samples])

        def repeats(copied: bool) -> bool:
            try:
                return not difference(
                    first, worker.call(play, PLAIN, copied, plan), self.limits.probability_tolerance
                )
            except Stopped:
                raise
            except Violation:
                return False

        can_copy = repeats(True) and (self.is_classifier or repeats(True))
        self._fitted, self._references = {PLAIN}, [(samples, first)]
        return _Fit(first, samples, spared, can_copy, repeats(False))

    @cached_property
    def bulk(self) -> int:
        """The largest blocks that change nothing. Long recordings are played in them, to save time."""
        samples, tolerance = self.probe, self.limits.probability_tolerance
        for size in (round(_BULK_SECONDS * self.rate), self.hop) if self.fit.is_steady else ():
            try:
                expected, found = self.reference(samples), self.play(self.stream.eeg[:, :samples], size)
            except Violation:
                continue
            is_honest = all(each.sample == each.decision.sample for each in expected.heard)
            if is_honest and expected.heard and not difference(expected, found, tolerance):
                return size
        return self.tick


def _on_clean_data(work: Callable[..., T], *arguments: Any) -> T:
    try:
        return work(*arguments)
    except Violation as violation:
        raise Unusable(str(violation)) from None
