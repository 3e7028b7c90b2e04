"""Playing a signal to the decoder, and comparing what came of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from gaitloop.checks.check import Skip, Violation
from gaitloop.checks.chunking import Chunking
from gaitloop.checks.isolation.decoder_host import Host, Stream
from gaitloop.core.recording import Array
from gaitloop.core.task import Decision, Task

_TIME_TO_JUDGE_PACE = 1.5
_SCRIBBLE = 12_345.678


class Heard(NamedTuple):
    """A decision, with the samples that had been pushed before and after the block that brought it out."""

    decision: Decision
    before: int
    after: int

    @property
    def sample(self) -> float:
        """As the loop takes it: inside its block, whatever the stamp says."""
        stamp = self.decision.sample
        return min(max(stamp, self.before + 1), self.after) if math.isfinite(stamp) else self.after


@dataclass(frozen=True)
class Play:
    eeg: Array
    rate: float
    chunking: Chunking
    budget: float
    """Seconds that the decoder may need for all of it."""
    history: Array | None = None
    """Pushed first, and followed by a reset."""
    reuse: bool = False
    """Whether the owner of each block overwrites it once push has returned."""
    watch: bool = False
    """Whether to look for changes to the blocks."""
    wanted: Sequence[tuple[int, int]] | None = None
    """For a classifier with no memory: it is asked only about the windows that end in these spans."""


@dataclass
class Playback:
    heard: list[Heard] = field(default_factory=list)
    commands: list[tuple[float, str]] = field(default_factory=list)
    seconds: float = 0.0

    def until(self, sample: int) -> "Playback":
        """What was decided in the blocks up to this sample."""
        return Playback([each for each in self.heard if each.after <= sample])

    def stamped_until(self, sample: int) -> "Playback":
        return Playback([each for each in self.heard if each.decision.sample <= sample])


class Overwritten(Violation):
    """The decoder wrote to its input."""


class TooSlow(Skip):
    pace = 0.0
    """The decoder's seconds for one of signal."""


def too_slow(pace: float, seconds: float) -> TooSlow:
    error = TooSlow(
        f"The decoder takes {pace:.2g} s for a second of signal, so {seconds:.0f} s of it would take "
        f"{pace * seconds:.0f} s. Raise the limit play_seconds to wait for it."
    )
    error.pace = pace
    return error


def play(host: Host, name: str, copied: bool, plan: Play) -> Playback:
    """Runs in the decoder's process."""
    stream = host.start(name, copied)
    if plan.history is not None:
        for block in plan.chunking.blocks(plan.history):
            stream.push(block)
        stream.reset()
    rule, back, slowest = host.rule(stream.decoder), Playback(), 0.0
    lent: list[Array] = []
    for block in _blocks(stream, plan, len(host.task.labels)):
        before, shape = stream.samples, block.shape
        for decision in stream.push(block):
            back.heard.append(heard := Heard(decision, before, stream.samples))
            time = heard.sample / plan.rate
            if not flaw(decision, host.task) and (label := host.guarded("push", rule.push, decision, time)):
                back.commands.append((time, str(label)))
        if plan.watch:
            lent.append(block)
            given = plan.eeg[:, before : stream.samples]
            if block.shape != shape or not np.array_equal(block, given, equal_nan=True):
                raise Overwritten("push changed the array that it was given.", stream.samples)
        if plan.reuse:
            block.setflags(write=True)
            block[...] = _SCRIBBLE * np.cos(np.arange(block.size) ** 2).reshape(block.shape)
        # The slowest push is left out, because a first call may compile or load something.
        back.seconds, slowest = back.seconds + min(stream.took, slowest), max(stream.took, slowest)
        share = stream.samples / plan.eeg.shape[1]
        if back.seconds > max(_TIME_TO_JUDGE_PACE, plan.budget * share):
            raise too_slow(back.seconds * plan.rate / max(stream.samples, 1), plan.eeg.shape[1] / plan.rate)
    if lent and not np.array_equal(np.hstack(lent), plan.eeg, equal_nan=True):
        raise Overwritten("push changed an array that an earlier call had been given.")
    return back


def _blocks(stream: Stream, plan: Play, labels: int) -> Iterator[Array]:
    """The blocks whose decisions count. Those between them go through the filters, but are not classified."""
    if plan.wanted is None:
        yield from plan.chunking.blocks(plan.eeg)
        return
    classifier = vars(stream.decoder)
    for start, stop in plan.wanted:
        classifier["probabilities"] = lambda windows: np.ones((len(windows), labels))
        try:
            stream.push(plan.eeg[:, stream.samples : start])
        finally:
            del classifier["probabilities"]
        yield from plan.chunking.blocks(plan.eeg[:, start:stop])


def flaw(decision: Decision, task: Task) -> str:
    """Why the loop would refuse this decision, if it would."""
    if decision.label not in task.labels:
        return f"has the label {decision.label!r}, which is not one of {list(task.labels)}"
    if not 0 <= decision.probability <= 1 + 1e-9:
        return f"has the probability {decision.probability}, which is not a number from 0 to 1"
    return ""


def require_valid(back: Playback, task: Task) -> None:
    for each in back.heard:
        if fault := flaw(each.decision, task):
            raise Violation(f"The decision at sample {each.decision.sample} {fault}.", each.after)


def difference(expected: Playback, found: Playback, tolerance: float) -> Violation | None:
    """The first decision that differs, worded to be followed by the circumstances."""
    for number, pair in enumerate(zip_longest(expected.heard, found.heard), 1):
        first, second = (each and each.decision for each in pair)
        if not (first and second and _same(first, second, tolerance)):
            return Violation(
                f"decision {number} was {_told(second)} instead of {_told(first)}",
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


def _told(decision: Decision | None) -> str:
    if decision is None:
        return "absent"
    return f"{decision.label!r} (p = {decision.probability:.5g}) at sample {decision.sample}"
