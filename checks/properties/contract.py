"""The rules of the decoder interface. They are exact, so one case is enough to show a violation."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np
from hypothesis import strategies as st
from pydantic import Field

from gaitloop.checks.borderline import Borderline, PlayedSignal
from gaitloop.checks.check import CheckGroup, ProcessStopped, Skip, Violation
from gaitloop.checks.fixture import CheckFixture, FailsOnCleanData
from gaitloop.checks.imu_rows import is_imu_row
from gaitloop.checks.playback import InputModified, PlaybackResult, play_in_turn, require_valid
from gaitloop.checks.search import search
from gaitloop.checks.strategies import chunkings
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.core.settings import Settings

CHECKS = CheckGroup("contract")
_MOST_BLOCKS = 3000
_OFFSETS = 100_000.0
"""µV. A filter that kept its state then rings past the first decisions, which may be too sure to change."""
_OTHER_FUTURE = 200.0
"""µV: the mean and the standard deviation of what is added to the samples after a decision."""
_IN_DOUBT = "on a borderline signal"


class StreamCase(Settings):
    """The first `samples` of the clean stream, in blocks of these sizes in turn."""

    blocks: tuple[int, ...] = Field(min_length=1, max_length=1000)
    samples: int = Field(ge=1)


class ResetCase(Settings):
    """`history` samples of another signal, a reset, and then the first `samples` of the clean stream."""

    history: int = Field(ge=1, le=1_000_000)
    samples: int = Field(ge=1)


ContractCase = StreamCase | ResetCase


@CHECKS.add(
    "It fits and decides on clean data, without raising, hanging or ending its process.",
    "The run would be cut short, and the walker stopped.",
)
def runs(fixture: CheckFixture) -> str:
    received, seconds = fixture.clean.received, fixture.test.duration
    if not received and fixture.task.kind == "state":
        raise Violation(f"The decoder made no decision in {seconds:.0f} s of clean signal.")
    return f"Fitted on {fixture.calibration.duration:.0f} s, it decoded {seconds:.0f} s more."


@CHECKS.add(
    "Labels are the task's, and probabilities are numbers from 0 to 1.",
    "The loop would refuse the decision and end the run.",
)
def valid_decisions(fixture: CheckFixture) -> str:
    for result in (fixture.fit.first, fixture.clean):
        require_valid(result, fixture.task)
    if not fixture.clean.received:
        raise Skip("It made no decision.")
    return f"All {len(fixture.clean.received)} decisions have a known label and a probability from 0 to 1."


@CHECKS.add(
    "The same seed and data give the same decisions.",
    "A result could not be reproduced. Seed every generator; a class or function can take a seed.",
)
def repeatable(fixture: CheckFixture) -> str:
    _require_decisions(fixture)
    return fixture.once("refit", partial(_compare_with_refit, fixture))


@CHECKS.add(
    "The decisions are the same however the stream is cut, into empty and one-sample blocks too.",
    "Decisions would depend on the amplifier's packets and the network, and differ from offline ones.",
    StreamCase,
)
def block_size(fixture: CheckFixture, case: StreamCase | None = None) -> str:
    def test(case: StreamCase) -> None:
        expected, found = fixture.reference(case.samples), fixture.play(_signal(fixture, case), *case.blocks)
        words = f"In blocks of {', '.join(map(str, case.blocks))} and not of {fixture.tick} samples"
        _require_same(fixture, expected, found, words)
        for eeg, expected in _borderline(fixture, case):
            _require_same(fixture, expected, fixture.play(eeg, *case.blocks), f"{words}, {_IN_DOUBT}")

    _require_decisions(fixture)
    hop, tick, whole = fixture.hop, fixture.tick, fixture.longest_case
    fixed = [
        *_cases(fixture, [hop], [2 * hop + 1], [fixture.probe_samples], [tick + 3], [0, tick], [1]),
        StreamCase(blocks=(997, 0, 1, 3 * hop), samples=whole),
        StreamCase(blocks=(whole,), samples=whole),
    ]
    count = _explore(fixture, test, case, fixed, _drawn(fixture))
    measured = f"The decisions were the same for {count} ways of cutting the stream"
    return _if_in_doubt(fixture.fit.borderline, measured, case)


@CHECKS.add(
    "No decision is stamped earlier than the data it needed, or looks ahead within a block.",
    "Offline scores and latencies would be better than any that a live session can give.",
    StreamCase,
)
def causal(fixture: CheckFixture, case: StreamCase | None = None) -> str:
    def test(case: StreamCase) -> None:
        eeg = _signal(fixture, case)
        result = fixture.play(eeg, *case.blocks)
        _require_causal_stamps(result)
        if fixture.fit.is_deterministic:
            _require_no_look_ahead(fixture, case, eeg, result)

    _require_decisions(fixture)
    fixed = _cases(fixture, [fixture.tick], [1], [3 * fixture.hop + 1], [fixture.probe_samples])
    count = _explore(fixture, test, case, fixed, _drawn(fixture, smallest=1))
    if not case:
        _require_causal_stamps(fixture.clean)
    measured = f"In {count} cases, every stamp was in the block that produced the decision"
    if not fixture.fit.is_deterministic:
        return f"{measured}."
    measured += ", and no later sample changed a decision"
    if case:
        return f"{measured}."
    # Looking ahead would itself move the point of doubt, so that is found again with the future in sight.
    in_doubt = fixture.borderline_in_one_block()
    for sample, signals in in_doubt.by_sample.items():
        for eeg, result in signals:
            _require_future_unused(fixture, eeg, (eeg.shape[1],), result, int(sample))
    return _if_in_doubt(in_doubt, measured)


@CHECKS.add(
    "After reset it decides as it did when newly fitted.",
    "One run, or the signal before a gap in the stream, would leak into what follows.",
    ResetCase,
)
def reset(fixture: CheckFixture, case: ResetCase | None = None) -> str:
    def test(case: ResetCase) -> None:
        # Another part, larger and with other offsets, as another session would be.
        history = np.take(fixture.test.eeg, range(-case.history, 0), axis=1, mode="wrap")
        rows = np.flatnonzero(~is_imu_row(fixture.test))
        history[rows] = 2 * history[rows] + np.random.default_rng(0).uniform(
            -_OFFSETS, _OFFSETS, (len(rows), 1)
        )
        expected = fixture.fit.first.until(case.samples)
        samples = min(fixture.whole_ticks(case.samples), fixture.fit.samples)
        # What lasts of a long history also lasts through further resets, so it is played only once.
        signals, recent = _borderline(fixture, case), history[:, -round(fixture.task.window * fixture.rate) :]
        requests = [fixture.request(fixture.stream.eeg[:, :samples], history=history)]
        requests += [fixture.request(each.eeg, history=recent) for each in signals]
        ordinary, *in_doubt = fixture.call(play_in_turn, requests)
        words = f"After {case.history} samples of another signal and a reset"
        _require_same(fixture, expected, ordinary.until(case.samples), words)
        for signal, found in zip(signals, in_doubt, strict=True):
            _require_same(fixture, signal.result, found, f"{words}, {_IN_DOUBT}")

    _require_decisions(fixture)
    if not fixture.fit.is_deterministic:
        try:
            repeatable(fixture)
        except Violation:
            raise Skip("The decoder is random, so a reset cannot be tested. See repeatable.") from None
        except Skip:
            pass
    samples = fixture.fit.samples
    histories = (fixture.tick, samples + fixture.hop // 2 + 1, fixture.longest_case)
    fixed = [ResetCase(history=count, samples=samples) for count in histories]
    drawn = st.builds(ResetCase, history=st.integers(2, samples), samples=st.just(samples))
    # Without copies one case would leave its traces in the next, and the smallest found would be none.
    count = _explore(fixture, test, case, *((fixed, drawn) if fixture.fit.can_copy else (fixed[-1:], None)))
    if not case:
        _require_labels_forgotten(fixture)
    measured = f"After each of {count} histories, a reset gave the decisions of a newly fitted decoder"
    return _if_in_doubt(fixture.fit.borderline, measured, case) + _first_decisions_unseen(fixture)


@CHECKS.add(
    "Neither fit nor push writes to its input.",
    "A program that shares the array would record, show or decode altered EEG.",
    StreamCase,
)
def input_unchanged(fixture: CheckFixture, case: StreamCase | None = None) -> str:
    def test(case: StreamCase) -> None:
        fixture.play(_signal(fixture, case), *case.blocks, watch_input=True)

    fixed = _cases(fixture, [fixture.tick], [fixture.hop], [3 * fixture.hop + 1])
    count = _explore(fixture, test, case, fixed, None)
    if not case:
        _require_nan_unchanged(fixture)
    if not fixture.fit.input_unchanged:
        raise Violation("fit changed the signals of the recording that it was given.")
    return f"Neither fit nor push wrote to its input, in {count} cases."


@CHECKS.add(
    "It does not rely on a block once push has returned.",
    "A driver that reuses its buffer would overwrite the decoder's window. Copy what you keep.",
    StreamCase,
)
def input_not_kept(fixture: CheckFixture, case: StreamCase | None = None) -> str:
    def test(case: StreamCase) -> None:
        fixture.reference(fixture.tick)
        words = "With each block overwritten once push had returned"
        in_doubt = [(each.eeg, f"{words}, {_IN_DOUBT}") for each in _borderline(fixture, case)]
        for eeg, circumstances in [(_signal(fixture, case), words), *in_doubt]:
            play = partial(fixture.play, eeg, *case.blocks)
            _require_same(fixture, play(), play(overwrite_blocks=True), circumstances)

    _require_decisions(fixture)
    window = round(fixture.task.window * fixture.rate)
    fixed = _cases(fixture, [fixture.tick], [fixture.hop], [window + fixture.hop + 1])
    count = _explore(fixture, test, case, fixed, None)
    measured = f"Overwriting each block after its push changed no decision in {count} cases"
    return _if_in_doubt(fixture.fit.borderline, measured, case)


def _compare_with_refit(fixture: CheckFixture) -> str:
    fit, again = fixture.fit, "Fitted again" if fixture.is_classifier else "Fitted again in a new process"
    words, borderline = f"{again}, with the same seed and data", fit.borderline
    with fixture.refitted() as (first, play):
        _require_same(fixture, fit.first, first, words)
        if fit.is_deterministic:
            expected = [each.result for each in borderline.signals]
            found = [play(each.eeg) for each in borderline.signals]
        else:
            borderline, expected = _recorded_search(fixture, play)
    if not fit.is_deterministic:
        # Its reset may be at fault. Unless it is random, two fits still answer the same search alike.
        with fixture.refitted() as (_, play):
            found = _recorded_search(fixture, play)[1]
    for pair in zip(expected, found, strict=False):
        _require_same(fixture, *pair, f"{words}, {_IN_DOUBT}")
    return _if_in_doubt(borderline, f"{again}, it made the same {len(first.received)} decisions")


def _recorded_search(
    fixture: CheckFixture, play: Callable[[Array], PlaybackResult]
) -> tuple[Borderline, list[PlaybackResult]]:
    results = []

    def recorded(eeg: Array) -> PlaybackResult:
        results.append(play(eeg))
        return results[-1]

    return fixture.find_borderline(recorded, fixture.fit.first, fixture.fit.samples), results


def _borderline(fixture: CheckFixture, case: ContractCase) -> list[PlayedSignal]:
    return [each for each in fixture.fit.borderline.signals if each.eeg.shape[1] <= case.samples]


def _if_in_doubt(borderline: Borderline, measured: str, case: ContractCase | None = None) -> str:
    """Equal decisions pass a check only if some could easily have differed. One case claims only itself."""
    if case:
        return f"{measured}."
    if not borderline.signals:
        raise Skip(f"{measured}. But no signal was found that put it in doubt, so a fault could be hidden.")
    return f"{measured}, on borderline signals too."


def _first_decisions_unseen(fixture: CheckFixture) -> str:
    earliest = min(fixture.fit.borderline.by_sample, default=0)
    if earliest <= fixture.fit.first.received[0].sample:
        return ""
    seconds = earliest / fixture.rate
    return f" No decision before {seconds:.3g} s was in doubt, so a leak that ends sooner could be hidden."


def _require_labels_forgotten(fixture: CheckFixture) -> None:
    """The histories of the cases may all look like rest, or be rejected, and so leave no vote behind."""
    borderline = fixture.fit.borderline
    for history, (eeg, expected) in product(borderline.clear, borderline.signals):
        found = fixture.play(eeg, history=history)
        _require_same(fixture, expected, found, f"After clean EEG and a reset, {_IN_DOUBT}")
    if not fixture.fit.resets:
        raise Violation("Played the same signal again after a reset, it made other decisions.")


def _require_decisions(fixture: CheckFixture) -> None:
    if not fixture.fit.first.received:
        seconds = fixture.probe_samples / fixture.rate
        raise Skip(f"It made no decision in {seconds:.0f} s, so nothing can be compared.")


def _require_nan_unchanged(fixture: CheckFixture) -> None:
    """Whatever else a NaN does to the decoder is reported by the check nan_burst."""
    eeg = fixture.stream.eeg[:, : fixture.probe_samples].copy()
    eeg[:, -fixture.hop] = np.nan
    try:
        fixture.play(eeg, fixture.hop, watch_input=True)
    except InputModified as violation:
        raise Violation(f"When a sample was NaN, {violation}") from None
    except Violation:
        pass


def _require_causal_stamps(result: PlaybackResult) -> None:
    latest = 0
    for decision, before, after in result.received:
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


def _require_no_look_ahead(
    fixture: CheckFixture, case: StreamCase, eeg: Array, result: PlaybackResult
) -> None:
    """Within a block, a decision must not see the samples that follow its stamp."""
    inside = [each for each in result.received if each.decision.sample < each.after]
    # A decoder that is sure of its answer hides a change, so the least sure decision is tried too.
    least_sure = sorted(inside, key=lambda each: each.decision.probability)[:1]
    # The future may change one label only, as when a command must be confirmed by the next window.
    labels = [each.decision.label for each in inside]
    first_of_each = [inside[labels.index(label)] for label in dict.fromkeys(labels)]
    for each in dict.fromkeys(first_of_each + least_sure):
        _require_future_unused(fixture, eeg[:, : each.after], case.blocks, result, each.decision.sample)


def _require_future_unused(
    fixture: CheckFixture, eeg: Array, blocks: Sequence[int], result: PlaybackResult, stamp: int
) -> None:
    other = eeg.copy()
    other[:, stamp:] += np.random.default_rng(0).normal(_OTHER_FUTURE, _OTHER_FUTURE, other[:, stamp:].shape)
    found = fixture.play(other, *blocks).stamped_until(stamp)
    if wrong := fixture.difference(result.stamped_until(stamp), found):
        raise Violation(f"With other samples after sample {stamp}, {wrong}: it looks ahead.", eeg.shape[1])


def _require_same(
    fixture: CheckFixture, expected: PlaybackResult, found: PlaybackResult, circumstances: str
) -> None:
    if wrong := fixture.difference(expected, found):
        raise Violation(f"{circumstances}, {wrong}.", wrong.samples)


def _signal(fixture: CheckFixture, case: StreamCase) -> Array:
    if case.samples > fixture.stream.samples:
        raise GaitloopError(f"The case has {case.samples} samples. Give at most {fixture.stream.samples}.")
    return fixture.stream.eeg[:, : case.samples]


def _case(fixture: CheckFixture, blocks: Sequence[int]) -> StreamCase:
    first = fixture.fit.first.received[2:3]
    most = max(_MOST_BLOCKS * sum(blocks) / len(blocks), first[0].after if first else 0)
    return StreamCase(blocks=tuple(blocks), samples=fixture.whole_ticks(min(fixture.probe_samples, most)))


def _cases(fixture: CheckFixture, *sizes: Sequence[int]) -> list[StreamCase]:
    return [_case(fixture, blocks) for blocks in sizes]


def _drawn(fixture: CheckFixture, smallest: int = 0) -> st.SearchStrategy[StreamCase]:
    drawn = chunkings(min_size=smallest, max_size=fixture.probe_samples)
    return drawn.map(lambda chunking: _case(fixture, chunking.sizes))


def _size(case: ContractCase) -> tuple[int, ...]:
    return (case.history,) if isinstance(case, ResetCase) else (len(case.blocks), sum(case.blocks))


def _explore(
    fixture: CheckFixture,
    test: Callable,
    given: ContractCase | None,
    fixed: Sequence[ContractCase],
    drawn: st.SearchStrategy | None,
) -> int:
    """A failing case is also cut off where it has shown the fault, if it then still does."""
    find = partial(search, fixture, test, size=_size, examples=fixture.limits.examples)
    try:
        return find([given], None) if given else find(fixed, drawn)
    except Violation as violation:
        is_final = given or isinstance(violation, ProcessStopped | FailsOnCleanData)
        if isinstance(violation.case, ContractCase) and violation.samples is not None and not is_final:
            enough = fixture.whole_ticks(max(violation.samples, 1))
            with suppress(Skip):
                find([violation.case.model_copy(update={"samples": enough})], None)
        raise
