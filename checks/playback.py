"""Playing a signal to the decoder, and comparing the decisions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from gaitloop.checks.check import Skip, Violation
from gaitloop.checks.chunking import Chunking
from gaitloop.checks.isolation.decoder_host import DecoderHost, DecoderStream
from gaitloop.core.recording import Array
from gaitloop.core.task import Decision, Task

_LEAST_TIMED_SECONDS = 1.5
_OVERWRITE_MICROVOLTS = 12_345.678


class ReceivedDecision(NamedTuple):
    """A decision, with the samples that had been pushed before and after the block that produced it."""

    decision: Decision
    before: int
    after: int

    @property
    def sample(self) -> float:
        """As the loop takes it: inside its block, whatever the stamp says."""
        stamp = self.decision.sample
        return min(max(stamp, self.before + 1), self.after) if math.isfinite(stamp) else self.after


@dataclass(frozen=True)
class PlaybackRequest:
    eeg: Array
    """(channels, samples), µV."""
    rate: float
    chunking: Chunking
    time_limit: float
    """Seconds that the decoder may need for all of it."""
    history: Array | None = None
    """Pushed first, and followed by a reset."""
    overwrite_blocks: bool = False
    """Whether each block is overwritten once push has returned."""
    watch_input: bool = False
    """Whether to look for changes to the blocks."""
    wanted: Sequence[tuple[int, int]] | None = None
    """For a classifier with no memory: it is asked only about the windows that end in these spans."""
    imu_delay: float = 0.0
    """Seconds by which the IMUs' samples arrive late."""


@dataclass
class PlaybackResult:
    received: list[ReceivedDecision] = field(default_factory=list)
    commands: list[tuple[float, str]] = field(default_factory=list)
    seconds: float = 0.0
    """The time that the decoder took."""

    def until(self, sample: int) -> "PlaybackResult":
        """What was decided in the blocks up to this sample."""
        return PlaybackResult([each for each in self.received if each.after <= sample])

    def stamped_until(self, sample: int) -> "PlaybackResult":
        return PlaybackResult([each for each in self.received if each.decision.sample <= sample])


class InputModified(Violation):
    """The decoder wrote to its input."""


@dataclass(eq=False)
class TooSlow(Skip):
    time_ratio: float
    """Seconds that the decoder takes for one second of signal."""
    seconds: float

    def __str__(self) -> str:
        return (
            f"The decoder takes {self.time_ratio:.2g} s for a second of signal, so {self.seconds:.0f} s of "
            f"it would take {self.time_ratio * self.seconds:.0f} s. Raise the limit play_seconds to wait."
        )


def play(host: DecoderHost, name: str, copied: bool, request: PlaybackRequest) -> PlaybackResult:
    """Runs in the decoder's process."""
    return _play(host, host.start(name, copied), request)


def play_in_turn(
    host: DecoderHost, name: str, copied: bool, requests: Sequence[PlaybackRequest]
) -> list[PlaybackResult]:
    """Like `play`, but all to one decoder, which is only reset between them."""
    stream, results = host.start(name, copied), []
    for request in requests:
        results.append(_play(host, stream, request))
        stream.reset()
    return results


def _play(host: DecoderHost, stream: DecoderStream, request: PlaybackRequest) -> PlaybackResult:
    eeg, rate = request.eeg, request.rate
    if request.history is not None:
        for block in request.chunking.blocks(request.history):
            stream.push(block)
        stream.reset()
    if request.imu_delay:
        stream.reset(request.imu_delay)
    rule, result, slowest = host.rule(stream.decoder), PlaybackResult(), 0.0
    pushed: list[Array] = []
    for block in _blocks(stream, request, len(host.task.labels)):
        before, shape = stream.samples, block.shape
        for decision in stream.push(block):
            result.received.append(received := ReceivedDecision(decision, before, stream.samples))
            time = received.sample / rate
            if not why_invalid(decision, host.task) and (
                label := host.guarded("push", rule.push, decision, time)
            ):
                result.commands.append((time, str(label)))
        if request.watch_input:
            pushed.append(block)
            given = eeg[:, before : stream.samples]
            if block.shape != shape or not np.array_equal(block, given, equal_nan=True):
                raise InputModified("push changed the array that it was given.", stream.samples)
            if not all(np.array_equal(*pair, equal_nan=True) for pair in stream.imu_arrays):
                raise InputModified("push changed an IMU's array that it was given.", stream.samples)
        if request.overwrite_blocks:
            for array, _ in stream.imu_arrays:
                array[...] = np.cos(np.arange(array.size) ** 2).reshape(array.shape)
            block.setflags(write=True)
            block[...] = _OVERWRITE_MICROVOLTS * np.cos(np.arange(block.size) ** 2).reshape(block.shape)
        # The slowest push is left out, because a first call may compile or load something.
        result.seconds, slowest = result.seconds + min(stream.took, slowest), max(stream.took, slowest)
        share = stream.samples / eeg.shape[1]
        if result.seconds > max(_LEAST_TIMED_SECONDS, request.time_limit * share):
            raise TooSlow(result.seconds * rate / max(stream.samples, 1), eeg.shape[1] / rate)
    if pushed and not np.array_equal(np.hstack(pushed), eeg, equal_nan=True):
        raise InputModified("push changed an array that an earlier call had been given.")
    return result


def _blocks(stream: DecoderStream, request: PlaybackRequest, labels: int) -> Iterator[Array]:
    """The blocks whose decisions count. Those between them go through the filters, but are not classified."""
    if request.wanted is None:
        yield from request.chunking.blocks(request.eeg)
        return
    classifier = vars(stream.decoder)
    for start, stop in request.wanted:
        classifier["probabilities"] = lambda windows: np.ones((len(windows), labels))
        try:
            stream.push(request.eeg[:, stream.samples : start])
        finally:
            del classifier["probabilities"]
        yield from request.chunking.blocks(request.eeg[:, start:stop])


def why_invalid(decision: Decision, task: Task) -> str:
    """Why the loop would refuse this decision, if it would."""
    if decision.label not in task.labels:
        return f"has the label {decision.label!r}, which is not one of {list(task.labels)}"
    if not 0 <= decision.probability <= 1 + 1e-9:
        return f"has the probability {decision.probability}, which is not a number from 0 to 1"
    return ""


def require_valid(result: PlaybackResult, task: Task) -> None:
    for each in result.received:
        if reason := why_invalid(each.decision, task):
            raise Violation(f"The decision at sample {each.decision.sample} {reason}.", each.after)


def difference(expected: PlaybackResult, found: PlaybackResult, tolerance: float) -> Violation | None:
    """The first decision that differs, worded to be followed by the circumstances."""
    for number, pair in enumerate(zip_longest(expected.received, found.received), 1):
        first, second = (each and each.decision for each in pair)
        if not (first and second and _same(first, second, tolerance)):
            return Violation(
                f"decision {number} was {_describe(second)} instead of {_describe(first)}",
                max(each.after for each in pair if each),
            )
    return None


def _same(first: Decision, second: Decision, tolerance: float) -> bool:
    return (
        first.label == second.label
        and _close(first.sample, second.sample, 0)
        and _close(first.probability, second.probability, tolerance)
    )


def _close(first: float, second: float, tolerance: float) -> bool:
    return first == second or abs(first - second) <= tolerance or (math.isnan(first) and math.isnan(second))


def _describe(decision: Decision | None) -> str:
    if decision is None:
        return "absent"
    return f"{decision.label!r} (p = {decision.probability:.5g}) at sample {decision.sample}"
