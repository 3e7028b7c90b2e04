"""One decoder on one task, with all that its checks share: its process, its fits and the recordings."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

from gaitloop.checks.borderline import Borderline, BorderlineSearch, PlayedSignal
from gaitloop.checks.check import ProcessStopped, Skip, Violation
from gaitloop.checks.chunking import Chunking
from gaitloop.checks.isolation.decoder_host import DecoderHost
from gaitloop.checks.isolation.decoder_process import DecoderProcess
from gaitloop.checks.limits import Limits
from gaitloop.checks.playback import PlaybackRequest, PlaybackResult, TooSlow, difference, play, why_invalid
from gaitloop.checks.recordings import CheckRecordings
from gaitloop.checks.trials import TrialScores, score, scored_samples
from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import TICK
from gaitloop.core.processes.packing import PackedObject
from gaitloop.core.recording import Array, Recording
from gaitloop.core.signals import SignalInfo
from gaitloop.core.skeleton import LINKS

T = TypeVar("T")

CLEAN_FIT = "clean"
"""The fit that most checks use. The others, `gait`, `eye` and `vision`, are on confounds of the task."""

_LONGEST_PROBE = 30.0
_LONGEST_CASE, _TIME_FOR_LONGEST_CASE = 150.0, 2.0
"""Seconds of signal, and of the decoder's time."""
_FEWEST_DECISIONS = 8
_BORDERLINE_HOPS = 4
"""From the first decision to the later one that is put in doubt."""
_REPEATS = 4
"""Of each borderline signal. A random decoder repeats both labels of a pair at most one time in four."""
_LARGE_BLOCK_SECONDS = 4.0
_FUTILITY_BOUNDS = (1.0, 0.8, 0.3, 0.15, 0.1)
"""After each session, the p-value above which no further one is played to a decoder that may be at chance."""


class FailsOnCleanData(Violation):
    """The decoder fails on clean data, which only one check reports."""


@dataclass(frozen=True)
class _FitResult:
    first: PlaybackResult
    """Of the first `samples` of the stream, directly after fitting."""
    samples: int
    input_unchanged: bool
    borderline: Borderline
    can_copy: bool
    """Whether a deep copy repeats the decisions of `first` and `borderline`."""
    resets: bool
    """Whether the decoder itself repeats them after a reset."""

    @property
    def is_deterministic(self) -> bool:
        """Whether the same stream can be made to give the same decisions twice."""
        return self.can_copy or self.resets


class CheckFixture:
    def __init__(
        self, decoder: PackedObject, recordings: CheckRecordings, limits: Limits, show_output: bool = False
    ) -> None:
        self.recordings, self.limits, self.scenario = recordings, limits, recordings.scenario
        self.task, self.rate = self.scenario.single_task(cued=True), self.scenario.rate
        self.tick = max(1, round(TICK * self.rate))
        self.hop = max(1, round(self.task.hop * self.rate))
        self.clean_failure_reported_by = ""
        """The check that has reported a failure on clean data. The later ones are then skipped."""
        self._decoder, self._show_output = decoder, show_output
        self._process: DecoderProcess | None = None
        self._fitted: set[str] = set()
        self._references: list[tuple[int, PlaybackResult]] = []
        self._outcomes: dict[str, Any] = {}
        self._time_ratio = 0.0
        self.is_classifier = self.decodes_motion = False

    def open(self) -> None:
        """Start the decoder's process, or start it again after a crash."""
        if not (self._process and self._process.is_open):
            self._fitted, self._references = set(), []
            if isinstance(self._outcomes.get("fit"), _FitResult):
                del self._outcomes["fit"]
            self._process = self._new_process()

    def close(self) -> None:
        if self._process:
            self._process.close()

    def _new_process(self) -> DecoderProcess:
        process, scenario = DecoderProcess(self.limits, self._show_output), self.scenario
        try:
            settings = scenario.decoder_settings
            self.is_classifier = process.call(
                DecoderHost.load, self._decoder, self.task, settings, scenario.rule, self.recordings.seed
            )
            imu_rate = self.recordings.imu_rate
            offered = SignalInfo(self.rate, (), (), LINKS if imu_rate else (), imu_rate)
            self.recordings.imu_places, self.decodes_motion = process.call(DecoderHost.offer_imus, offered)
        except BaseException as error:
            process.close()
            if isinstance(error, ProcessStopped):
                raise GaitloopError(f"The decoder could not be loaded. {error} Fix that first.") from None
            raise
        return process

    @cached_property
    def calibration(self) -> Recording:
        return self.recordings.calibration()

    def session(self, repeat: int) -> Recording:
        """A clean recording. Those after the first are for tests that it leaves undecided."""
        return self.once(f"session {repeat}", lambda: self.recordings.test(repeat=repeat))

    @property
    def test(self) -> Recording:
        return self.session(0)

    @cached_property
    def stream(self) -> Recording:
        """The signal of the short cases. It begins just before an active event, so that both labels occur."""
        onset = next(event.onset for event in self.test.events if event.label in self.task.active)
        start = max(0.0, onset - self.task.window - 1.5)
        return self.test.crop(start, start + _LONGEST_CASE)

    @property
    def probe_samples(self) -> int:
        """The samples of `stream` in a short case: a few dozen hops, or more if decisions are few."""
        enough = [each.after for each in self.fit.first.received[_FEWEST_DECISIONS - 1 : _FEWEST_DECISIONS]]
        return max(self._shortest_probe, *enough or [self._longest_probe])

    @property
    def longest_case(self) -> int:
        """Long enough to catch adaptation that begins late, which a wrapped classifier does not have."""
        if self.is_classifier:
            return self.probe_samples
        affordable = self.fit.samples * _TIME_FOR_LONGEST_CASE / max(self.fit.first.seconds, 1e-6)
        return max(self.probe_samples, self.whole_ticks(affordable))

    @property
    def fit(self) -> _FitResult:
        if not isinstance(self._outcomes.get("fit"), Violation):
            self.open()
        return self.once("fit", lambda: _on_clean_data(self._fit_on_clean_data))

    @property
    def clean(self) -> PlaybackResult:
        """Of the clean test recording."""
        return self.once("clean", lambda: _on_clean_data(self.play_whole, self.test))

    def call(self, function: Callable[..., T], *arguments: Any, fit: str = CLEAN_FIT) -> T:
        """`function(host, fit, copied, *arguments)` in the decoder's process."""
        copied = self.fit.can_copy
        return self._fitted_process(fit).call(function, fit, copied, *arguments)

    def call_fitted(self, function: Callable[..., T], *arguments: Any) -> T:
        """Like `call`, but also for a decoder that is too slow for the other checks."""
        try:
            return self.call(function, *arguments)
        except TooSlow:
            return self._fitted_process(CLEAN_FIT).call(function, CLEAN_FIT, False, *arguments)

    def _fitted_process(self, fit: str) -> DecoderProcess:
        assert self._process
        if fit not in self._fitted:
            changes = {} if fit == CLEAN_FIT else self.recordings.confounded(fit)
            self._process.call(DecoderHost.fit, fit, self.recordings.calibration(changes))
            self._fitted.add(fit)
        return self._process

    def once(self, key: str, work: Callable[[], T]) -> T:
        """The outcome of some work that several checks share. A failure is also kept."""
        if key not in self._outcomes:
            try:
                self._outcomes[key] = work()
            except (Violation, Skip) as error:
                self._outcomes[key] = error
        if isinstance(outcome := self._outcomes[key], Exception):
            raise outcome
        return outcome

    def request(self, eeg: Array, *sizes: int, **options: Any) -> PlaybackRequest:
        """A short case, in the loop's blocks unless others are given."""
        share = max(1, eeg.shape[1] / self._shortest_probe) / 4
        time_limit = self.limits.play_seconds * min(share, 1)
        return PlaybackRequest(eeg, self.rate, Chunking(sizes or (self.tick,)), time_limit, **options)

    def play(self, eeg: Array, *sizes: int, **options: Any) -> PlaybackResult:
        return self.call(play, self.request(eeg, *sizes, **options))

    def play_whole(
        self, recording: Recording, fit: str = CLEAN_FIT, every_window: bool = False
    ) -> PlaybackResult:
        """Most windows of a long recording are never scored, so a classifier is not asked about them."""
        self.require_time_for(recording.duration)
        request = replace(self.request(recording.eeg, self.large_block), time_limit=self.limits.play_seconds)
        if self.is_classifier and self.fit.resets and self.large_block > self.tick and not every_window:
            request = replace(request, wanted=scored_samples(self.task, recording))
        try:
            return self.call(play, request, fit=fit)
        except TooSlow as error:
            self._time_ratio = error.time_ratio
            raise

    def require_time_for(self, seconds: float) -> None:
        if self._time_ratio * seconds > self.limits.play_seconds:
            raise TooSlow(self._time_ratio, seconds)

    def require_clean_playback(self) -> None:
        _ = self.clean

    @property
    def is_valid_when_clean(self) -> bool:
        return not any(why_invalid(each.decision, self.task) for each in self.clean.received)

    def require_valid_when_clean(self) -> None:
        if not self.is_valid_when_clean:
            raise Skip("Its decisions are not valid even on clean data. See valid_decisions.")

    def difference(self, expected: PlaybackResult, found: PlaybackResult) -> Violation | None:
        return difference(expected, found, self.limits.probability_tolerance)

    def trials(self, recording: Recording, fit: str = CLEAN_FIT) -> TrialScores:
        return score(self.task, recording, self.play_whole(recording, fit))

    def clean_trials(self, repeat: int) -> TrialScores:
        if not repeat:
            return score(self.task, self.test, self.clean)
        return self.once(f"trials {repeat}", lambda: self.trials(self.session(repeat)))

    @cached_property
    def evidence(self) -> tuple[TrialScores, float]:
        """Clean trials, and their p-value against chance.

        Sessions are added one at a time, up to six in all, until the p-value of the pooled trials is below
        `above_chance_alpha` or above that session's futility bound.
        """
        trials = self.clean_trials(0)
        for repeat, futility_bound in enumerate(_FUTILITY_BOUNDS, 1):
            is_constant = (trials.answers == trials.answers[0]).all()
            if is_constant or not self.limits.above_chance_alpha <= trials.p_above_chance() <= futility_bound:
                break
            trials += self.clean_trials(repeat)
        return trials, trials.p_above_chance()

    @property
    def is_above_chance(self) -> bool:
        return self.evidence[1] < self.limits.above_chance_alpha

    def reference(self, samples: int) -> PlaybackResult:
        """The decisions for the first `samples` of `stream` in the loop's blocks, for comparisons."""
        if not self.fit.is_deterministic:
            raise Skip(
                "The decoder answers the same stream differently each time, so nothing can be compared. "
                "See repeatable and reset."
            )
        for length, result in self._references:
            if samples == length or (samples < length and samples % self.tick == 0):
                return result.until(samples)
        self._references.append((samples, self.play(self.stream.eeg[:, :samples])))
        return self._references[-1][1]

    def borderline_in_one_block(self) -> Borderline:
        """For signals that are pushed whole, and go on after the decision that is in doubt."""
        if not self.fit.borderline.signals:
            return self.fit.borderline
        first, last = self.fit.first.received[0].after, int(max(self.fit.borderline.by_sample))
        search = self._borderline_search(lambda eeg: self.play(eeg, eeg.shape[1]))
        return search.find(min(first, last), (last,), lambda _: last + 2 * self.hop)

    @contextmanager
    def refitted(self) -> Iterator[tuple[PlaybackResult, Callable[[Array], PlaybackResult]]]:
        """Of another fit: its first playback, and a function that plays further signals to it.

        All but classifiers, which load slowly, get a new process.
        """
        fit = self.fit
        process = self._process if self.is_classifier and self._process else self._new_process()
        try:
            first = self._first_play(process, "refit", fit.samples)[1]
            yield first, lambda eeg: process.call(play, "refit", fit.can_copy, self.request(eeg))
        finally:
            if process is not self._process:
                process.close()

    def _first_play(self, process: DecoderProcess, fit: str, samples: int) -> tuple[bool, PlaybackResult]:
        unchanged = process.call(DecoderHost.fit, fit, self.calibration)
        return unchanged, process.call(play, fit, False, self.request(self.stream.eeg[:, :samples]))

    def whole_ticks(self, samples: float) -> int:
        return min(-(-int(samples) // self.tick) * self.tick, self.stream.samples)

    @property
    def _shortest_probe(self) -> int:
        return self.whole_ticks(self.rate * min(max(self.task.window + 30 * self.task.hop, 3.0), 12.0))

    @property
    def _longest_probe(self) -> int:
        return self.whole_ticks(self.rate * _LONGEST_PROBE)

    def _fit_on_clean_data(self) -> _FitResult:
        """Checks use copies of the decoder if copying works, so that a faulty reset fails only `reset`."""
        process, samples = self._process, self._shortest_probe
        assert process
        unchanged, first = self._first_play(process, CLEAN_FIT, samples)
        if len(first.received) < _FEWEST_DECISIONS and samples < self._longest_probe:
            unchanged, first = self._first_play(process, CLEAN_FIT, samples := self._longest_probe)

        def again(eeg: Array, copied: bool) -> PlaybackResult:
            return process.call(play, CLEAN_FIT, copied, self.request(eeg))

        def repeats(signals: Sequence[PlayedSignal], copied: bool) -> bool:
            try:
                return not any(self.difference(result, again(eeg, copied)) for eeg, result in signals)
            except ProcessStopped:
                raise
            except Violation:
                return False

        ordinary = [PlayedSignal(self.stream.eeg[:, :samples], first)]
        can_copy = repeats(ordinary * (1 if self.is_classifier else 2), True)
        resets, borderline = repeats(ordinary, False), Borderline({}, [])
        if first.received and (can_copy or resets):
            borderline = self.find_borderline(partial(again, copied=can_copy), first, samples)
            can_copy = can_copy and repeats(borderline.signals * _REPEATS, True)
            resets = resets and repeats(borderline.signals * (1 if can_copy else _REPEATS), False)
        self._fitted, self._references = {CLEAN_FIT}, [(samples, first)]
        return _FitResult(first, samples, unchanged, borderline, can_copy, resets)

    def find_borderline(
        self, play: Callable[[Array], PlaybackResult], first: PlaybackResult, samples: int
    ) -> Borderline:
        """For a decoder whose playback of the first `samples` of `stream` was `first`."""
        earliest = first.received[0].after
        lengths = (min(earliest + _BORDERLINE_HOPS * self.hop, samples), samples)
        return self._borderline_search(play).find(earliest, lengths, self.whole_ticks)

    def _borderline_search(self, play: Callable[[Array], PlaybackResult]) -> BorderlineSearch:
        return BorderlineSearch(play, self.task, self.test, self.limits.probability_tolerance)

    @cached_property
    def large_block(self) -> int:
        """The largest blocks that change nothing. Long recordings are played in them, to save time."""
        samples = self.probe_samples
        for size in (round(_LARGE_BLOCK_SECONDS * self.rate), self.hop) if self.fit.is_deterministic else ():
            try:
                expected = self.reference(samples)
                signals = [(self.stream.eeg[:, :samples], expected), *self.fit.borderline.signals]
                differs = any(self.difference(result, self.play(eeg, size)) for eeg, result in signals)
            except Violation:
                continue
            has_exact_stamps = all(each.sample == each.decision.sample for each in expected.received)
            if has_exact_stamps and expected.received and not differs:
                return size
        return self.tick


def _on_clean_data(work: Callable[..., T], *arguments: Any) -> T:
    try:
        return work(*arguments)
    except Violation as violation:
        raise FailsOnCleanData(str(violation)) from None
