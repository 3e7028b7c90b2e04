"""The decoder protocol's promises. They are exact, so a single case can break one."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from hypothesis import strategies as st
from pydantic import Field

from gaitloop.checks.check import Check, Skip, Stopped, Violation
from gaitloop.checks.fixture import Lab, Unusable
from gaitloop.checks.playback import Overwritten, Playback, difference, require_valid
from gaitloop.checks.search import search
from gaitloop.checks.strategies import chunkings
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.core.settings import Settings

GROUP = "contract"
_MOST_BLOCKS = 3000
_OFFSETS = 100_000.0
"""µV. A filter that kept its state then rings past the first decisions, which may be too sure to change."""


class StreamCase(Settings):
    """The first `samples` of the clean stream, in blocks of these sizes in turn."""

    blocks: tuple[int, ...] = Field(min_length=1, max_length=1000)
    samples: int = Field(ge=1)


class ResetCase(Settings):
    """`history` samples of another signal, a reset, and then the first `samples` of the clean stream."""

    history: int = Field(ge=1, le=1_000_000)
    samples: int = Field(ge=1)


Case = StreamCase | ResetCase


def runs(lab: Lab) -> str:
    heard, seconds = lab.clean.heard, lab.test.duration
    if not heard and lab.task.kind == "state":
        raise Violation(f"The decoder made no decision in {seconds:.0f} s of clean signal.")
    return f"Fitted on {lab.calibration.duration:.0f} s, it decoded {seconds:.0f} s more."


def valid_decisions(lab: Lab) -> str:
    for back in (lab.fit.first, lab.clean):
        require_valid(back, lab.task)
    if not lab.clean.heard:
        raise Skip("It made no decision.")
    return f"All {len(lab.clean.heard)} decisions have a known label and a probability from 0 to 1."


def repeatable(lab: Lab) -> str:
    _require_decisions(lab)
    first, second = lab.fit.first, lab.once("twin", lab.twin)
    again = "Fitted again" if lab.is_classifier else "Fitted again in a new process"
    _require_same(lab, first, second, f"{again}, with the same seed and data")
    return f"{again}, it made the same {len(first.heard)} decisions."


def block_size(lab: Lab, case: StreamCase | None = None) -> str:
    def test(case: StreamCase) -> None:
        expected, found = lab.reference(case.samples), lab.play(_signal(lab, case), *case.blocks)
        _require_same(lab, expected, found, f"In blocks of {_listed(case)} and not of {lab.tick} samples")

    _require_decisions(lab)
    whole = lab.longest_case
    fixed = [
        *_cases(lab, (lab.hop,), (2 * lab.hop + 1,), (lab.probe,), (lab.tick + 3,), (0, lab.tick), (1,)),
        StreamCase(blocks=(997, 0, 1, 3 * lab.hop), samples=whole),
        StreamCase(blocks=(whole,), samples=whole),
    ]
    count = _explore(lab, test, case, fixed, _drawn(lab))
    return f"The decisions were the same for {count} ways of cutting the stream."


def causal(lab: Lab, case: StreamCase | None = None) -> str:
    def test(case: StreamCase) -> None:
        eeg = _signal(lab, case)
        back = lab.play(eeg, *case.blocks)
        _require_honest_stamps(back)
        if lab.fit.is_steady:
            _require_blindness(lab, case, eeg, back)

    _require_decisions(lab)
    fixed = _cases(lab, (lab.tick,), (1,), (3 * lab.hop + 1,), (lab.probe,))
    count = _explore(lab, test, case, fixed, _drawn(lab, smallest=1))
    if not case:
        _require_honest_stamps(lab.clean)
    blind = ", and no later sample changed a decision" if lab.fit.is_steady else ""
    return f"In {count} cases, every stamp lay in the block that brought the decision out{blind}."


def reset(lab: Lab, case: ResetCase | None = None) -> str:
    def test(case: ResetCase) -> None:
        # Another stretch, louder and with other offsets, as another session would be.
        history = 2.0 * np.take(lab.test.eeg, range(-case.history, 0), axis=1, mode="wrap")
        history += np.random.default_rng(0).uniform(-_OFFSETS, _OFFSETS, (len(history), 1))
        expected = lab.fit.first.until(case.samples)
        found = lab.play(
            lab.stream.eeg[:, : min(lab.whole_ticks(case.samples), lab.fit.samples)], history=history
        )
        words = f"After {case.history} samples of another signal and a reset"
        _require_same(lab, expected, found.until(case.samples), words)

    _require_decisions(lab)
    if not lab.fit.is_steady:
        try:
            repeatable(lab)
        except Violation:
            raise Skip("The decoder is random, so a reset cannot be judged. See repeatable.") from None
    samples = lab.fit.samples
    histories = (lab.tick, samples + lab.hop // 2 + 1, lab.longest_case)
    fixed = [ResetCase(history=count, samples=samples) for count in histories]
    drawn = st.builds(ResetCase, history=st.integers(2, samples), samples=st.just(samples))
    # Without copies one case would leave its traces in the next, and the smallest found would be none.
    count = _explore(lab, test, case, *((fixed, drawn) if lab.fit.can_copy else (fixed[-1:], None)))
    return f"After each of {count} histories, a reset gave the decisions of a newly fitted decoder."


def input_unchanged(lab: Lab, case: StreamCase | None = None) -> str:
    def test(case: StreamCase) -> None:
        lab.play(_signal(lab, case), *case.blocks, watch=True)

    count = _explore(lab, test, case, _cases(lab, (lab.tick,), (lab.hop,), (3 * lab.hop + 1,)), None)
    if not case:
        _require_nan_unmended(lab)
    if not lab.fit.spared_recording:
        raise Violation("fit changed the EEG of the recording that it was given.")
    return f"Neither fit nor push wrote to its input, in {count} cases."


def input_not_kept(lab: Lab, case: StreamCase | None = None) -> str:
    def test(case: StreamCase) -> None:
        lab.reference(lab.tick)
        spared, reused = (lab.play(_signal(lab, case), *case.blocks, reuse=reuse) for reuse in (False, True))
        _require_same(lab, spared, reused, "With each block overwritten once push had returned")

    _require_decisions(lab)
    window = round(lab.task.window * lab.rate)
    count = _explore(lab, test, case, _cases(lab, (lab.tick,), (lab.hop,), (window + lab.hop + 1,)), None)
    return f"Overwriting each block after its push changed no decision, in {count} cases."


def _require_decisions(lab: Lab) -> None:
    if not lab.fit.first.heard:
        raise Skip(f"It made no decision in {lab.probe / lab.rate:.0f} s, so nothing can be compared.")


def _require_nan_unmended(lab: Lab) -> None:
    """Whatever else a NaN does to the decoder is for the check nan_burst to tell."""
    eeg = lab.stream.eeg[:, : lab.probe].copy()
    eeg[:, -lab.hop] = np.nan
    try:
        lab.play(eeg, lab.hop, watch=True)
    except Overwritten as violation:
        raise Violation(f"When a sample was NaN, {violation}") from None
    except Violation:
        pass


def _require_honest_stamps(back: Playback) -> None:
    latest = 0
    for decision, before, after in back.heard:
        stamp, fault = decision.sample, ""
        if not isinstance(stamp, int):
            fault = "which is not a whole number of samples"
        elif stamp > after:
            fault = f"but only {after} samples had been pushed since the reset"
        elif stamp <= before:
            fault = f"but only came with samples {before + 1} to {after}"
        elif stamp < latest:
            fault = f"but came after one stamped {latest}"
        if fault:
            raise Violation(f"A decision is stamped {stamp}, {fault}.", after)
        latest = stamp


def _require_blindness(lab: Lab, case: StreamCase, eeg: Array, back: Playback) -> None:
    """Within a block, a decision must not see the samples that follow its stamp."""
    inside = [each for each in back.heard if each.decision.sample < each.after]
    # A decoder that is sure of its answer hides a change, so the least sure decision is tried too.
    least_sure = sorted(inside, key=lambda each: each.decision.probability)[:1]
    # The future may sway one label only, as when a command must be confirmed by the next window.
    labels = [each.decision.label for each in inside]
    first_of_each = [inside[labels.index(label)] for label in dict.fromkeys(labels)]
    for each in dict.fromkeys(first_of_each + least_sure):
        stamp, other = each.decision.sample, eeg[:, : each.after].copy()
        other[:, stamp:] += np.random.default_rng(0).normal(200.0, 200.0, other[:, stamp:].shape)
        found = lab.play(other, *case.blocks).stamped_until(stamp)
        if wrong := difference(back.stamped_until(stamp), found, lab.limits.probability_tolerance):
            raise Violation(f"With other samples after sample {stamp}, {wrong}: it looks ahead.", each.after)


def _require_same(lab: Lab, expected: Playback, found: Playback, circumstances: str) -> None:
    if wrong := difference(expected, found, lab.limits.probability_tolerance):
        raise Violation(f"{circumstances}, {wrong}.", wrong.samples)


def _signal(lab: Lab, case: StreamCase) -> Array:
    if case.samples > lab.stream.samples:
        raise GaitloopError(f"The case has {case.samples} samples. Give at most {lab.stream.samples}.")
    return lab.stream.eeg[:, : case.samples]


def _case(lab: Lab, blocks: Sequence[int]) -> StreamCase:
    first = lab.fit.first.heard[2:3]
    most = max(_MOST_BLOCKS * sum(blocks) / len(blocks), first[0].after if first else 0)
    return StreamCase(blocks=tuple(blocks), samples=lab.whole_ticks(min(lab.probe, most)))


def _cases(lab: Lab, *sizes: Sequence[int]) -> list[StreamCase]:
    return [_case(lab, blocks) for blocks in sizes]


def _drawn(lab: Lab, smallest: int = 0) -> st.SearchStrategy[StreamCase]:
    return chunkings(min_size=smallest, max_size=lab.probe).map(lambda chunking: _case(lab, chunking.sizes))


def _listed(case: StreamCase) -> str:
    return ", ".join(map(str, case.blocks))


def _size(case: Case) -> tuple[int, ...]:
    return (case.history,) if isinstance(case, ResetCase) else (len(case.blocks), sum(case.blocks))


def _explore(
    lab: Lab, test: Callable, given: Case | None, fixed: Sequence[Case], drawn: st.SearchStrategy | None
) -> int:
    """A failing case is also cut off where it has shown the fault, if it then still does."""
    find = partial(search, lab, test, size=_size, examples=lab.limits.examples)
    try:
        return find([given], None) if given else find(fixed, drawn)
    except Violation as violation:
        is_final = given or isinstance(violation, Stopped | Unusable)
        if isinstance(violation.case, Case) and violation.samples is not None and not is_final:
            enough = lab.whole_ticks(max(violation.samples, 1))
            with suppress(Skip):
                find([violation.case.model_copy(update={"samples": enough})], None)
        raise


CHECKS = [
    Check(
        "runs",
        GROUP,
        "It fits and decides on clean data, without raising, hanging or ending its process.",
        "The run would be cut short, and the walker stopped.",
        runs,
    ),
    Check(
        "valid_decisions",
        GROUP,
        "Labels are the task's, and probabilities are numbers from 0 to 1.",
        "The loop would refuse the decision and end the run.",
        valid_decisions,
    ),
    Check(
        "repeatable",
        GROUP,
        "The same seed and data give the same decisions.",
        "A result could not be reproduced. Seed every generator; a class or function may ask for `seed`.",
        repeatable,
    ),
    Check(
        "block_size",
        GROUP,
        "The decisions are the same however the stream is cut, into empty and one-sample blocks too.",
        "Decisions would depend on the amplifier's packets and the network, and differ from offline ones.",
        block_size,
        StreamCase,
    ),
    Check(
        "causal",
        GROUP,
        "No decision is stamped earlier than the data it needed, or looks ahead within a block.",
        "Offline scores and latencies would be better than any that a live session can give.",
        causal,
        StreamCase,
    ),
    Check(
        "reset",
        GROUP,
        "After reset it decides as it did when newly fitted.",
        "One run, or the signal before a gap in the stream, would leak into what follows.",
        reset,
        ResetCase,
    ),
    Check(
        "input_unchanged",
        GROUP,
        "Neither fit nor push writes to its input.",
        "A program that shares the array would record, show or decode altered EEG.",
        input_unchanged,
        StreamCase,
    ),
    Check(
        "input_not_kept",
        GROUP,
        "It does not rely on a block once push has returned.",
        "A driver that reuses its buffer would overwrite the decoder's window. Copy what you keep.",
        input_not_kept,
        StreamCase,
    ),
]
