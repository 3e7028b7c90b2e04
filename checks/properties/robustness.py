"""Faults of the signal. The same trials are decoded with and without each, so any loss is the fault's."""

from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np
from pydantic import Field

from gaitloop.checks.check import CheckGroup, ProcessStopped, Skip, Violation
from gaitloop.checks.fixture import CheckFixture
from gaitloop.checks.imu_rows import is_imu_row
from gaitloop.checks.playback import require_valid
from gaitloop.checks.search import search
from gaitloop.checks.sequential import Measurement, sequential_test
from gaitloop.checks.signal_faults import InjectedKind, SignalFault
from gaitloop.checks.strategies import faults
from gaitloop.checks.trials import TrialScores, format_p, p_below_zero, score
from gaitloop.core.recording import Recording
from gaitloop.core.settings import Settings
from gaitloop.streams.faults import DEFAULT_SIZES

CHECKS = CheckGroup("robustness")

_ONSET = 2.0
_RECOVERY = 5.0
"""Seconds after a fault's onset, or the end of a burst, that are not scored."""
_LONG_AFTER = 80.0
_FEW_CHANGES = 3
"""A decoder counts as stuck only if it changes its answer more often than this on the clean signal."""
_CLEARLY_RETAINED = 0.8
_LONGEST_PLAY_TO_SHRINK = 0.5
_CAP_SHIFT = 0.01
_IMU_DELAY = 0.1

_SIGNAL_FAULTS: list[tuple[str, InjectedKind, str, str]] = [
    ("flat_channel", "flat", "Cz reads 0.", "One electrode that came off would end control."),
    ("noisy_channel", "noisy", "Cz gains 200 µV of noise.", "One dry electrode would end control."),
    ("railed_channel", "railed", "Cz sticks at 187.5 mV.", "One saturated electrode would end control."),
    (
        "nan_burst",
        "nan_burst",
        "Every channel is NaN for 0.5 s, and 5 s later it has recovered.",
        "One gap that the amplifier fills with NaN would end the run, or spoil the rest of it.",
    ),
    (
        "dc_offset",
        "offset",
        "Each channel has an offset of up to 20 mV.",
        "It would not work on a DC-coupled amplifier. High-pass the signal.",
    ),
    (
        "gain_change",
        "gain",
        "The gain doubles.",
        "A change of gain or impedance would need a new calibration.",
    ),
    ("mains", "mains", "100 µV of 50 Hz hum appears.", "A power supply or motor nearby would end control."),
    (
        "average_reference",
        "average_reference",
        "The input is average-referenced, and the calibration was not.",
        "A changed reference in the amplifier's software would end control.",
    ),
    (
        "dropped_samples",
        "dropped",
        "5 % of the 20 ms packets are lost, and bridged as the loop does.",
        "A wireless link that loses packets would end control.",
    ),
]
"""The name, kind of fault, summary and meaning of each check of a `SignalFault`."""


class CapShift(Settings):
    size: float = Field(_CAP_SHIFT, gt=0, le=0.03)
    """Metres, forwards and to the left alike."""


def _with_fault(fixture: CheckFixture, given: SignalFault | None = None, *, kind: InjectedKind) -> str:
    """First, on a short stream, that the decoder still answers. Then that its answers are still right."""

    def keeps_answering(fault: SignalFault) -> None:
        faulty = fault.apply(fixture.stream.crop(0.0, fixture.probe_samples / fixture.rate + fault.at))
        require_valid(fixture.play(faulty.eeg, fixture.large_block), fixture.task)

    def test(fault: SignalFault, may_extend: bool) -> str:
        settled = fault.at + _RECOVERY + ((fault.size or DEFAULT_SIZES[kind]) if kind == "nan_burst" else 0.0)
        if kind == "nan_burst":
            _require_recovery(fixture, fault)
        return _retains(fixture, lambda repeat: fault.apply(fixture.session(repeat)), settled, may_extend)

    fixture.require_valid_when_clean()
    if fixture.recordings.imu_places and kind in ("nan_burst", "dropped"):
        _require_imu_faults_borne(fixture, kind)
    at = 0.0 if kind in ("offset", "average_reference") else _ONSET
    standard = SignalFault(kind=kind, at=at, size=DEFAULT_SIZES.get(kind))
    if given:
        given = given.model_copy(update={"kind": kind})
        search(fixture, keeps_answering, [given], None, _severity, 0)
        return _mildest(fixture, test, given, shrink=False)
    channels = zip(fixture.test.channels, fixture.test.channel_types, strict=True)
    scalp = [name for name, type_ in channels if type_ == "eeg"]
    drawn = faults(kinds=[kind], channels=scalp, max_at=_ONSET)
    fixed = [standard.model_copy(update={"at": 0.0}), standard]
    search(fixture, keeps_answering, fixed, drawn, _severity, fixture.limits.examples // 4)
    return _mildest(fixture, test, standard, shrink=True)


for name, kind, summary, meaning in _SIGNAL_FAULTS:
    CHECKS.add(summary, meaning, SignalFault, name)(partial(_with_fault, kind=kind))


@CHECKS.add(
    "The cap sits 1 cm forwards and 1 cm to the left.",
    "A cap that slipped would need a new calibration.",
    CapShift,
)
def shifted_cap(fixture: CheckFixture, given: CapShift | None = None) -> str:
    def test(shift: CapShift, may_extend: bool) -> str:
        head = fixture.recordings.experiment().scenario.subject_settings().head
        moved = {"cap_forward": head.cap_forward + shift.size, "cap_left": head.cap_left + shift.size}
        return _retains(fixture, _changed(fixture, {"subject.head": moved}), 0.0, may_extend)

    fixture.require_valid_when_clean()
    return _mildest(fixture, test, given or CapShift(), shrink=not given)


@CHECKS.add("The same person comes back on another day.", "Every day would need a new calibration.")
def another_day(fixture: CheckFixture) -> str:
    fixture.require_valid_when_clean()
    return _retains(fixture, _changed(fixture, {"day": fixture.scenario.day + 1}))


def _changed(fixture: CheckFixture, changes: dict[str, object]) -> Callable[[int], Recording]:
    return lambda repeat: fixture.recordings.test(changes, repeat=repeat)


def _retains(
    fixture: CheckFixture, faulty: Callable[[int], Recording], settled: float = 0.0, may_extend: bool = True
) -> str:
    """Compare the same trials with and without a fault, from `settled` seconds on.

    The first half of a session is enough if 80 % of the lead over chance remains, or if the decoder has no
    lead. Otherwise `sequential_test` decides, with `_loss` on whole sessions.
    """
    first, clean = faulty(0), fixture.clean_trials(0)

    def paired(repeat: int, recording: Recording, until: float = np.inf) -> tuple[TrialScores, TrialScores]:
        result = fixture.play_whole(recording if until > recording.duration else recording.crop(0.0, until))
        require_valid(result, fixture.task)
        before, after = fixture.clean_trials(repeat), score(fixture.task, recording, result)
        scored = np.flatnonzero((after.starts > settled) & (after.starts < until - _longest_trial(fixture)))
        scored = scored[scored < len(before)]
        return before[scored], after[scored]

    @cache
    def pooled(sessions: int) -> tuple[TrialScores, TrialScores]:
        if sessions == 1:
            return paired(0, first)
        earlier, newest = pooled(sessions - 1), paired(sessions - 1, faulty(sessions - 1))
        return earlier[0] + newest[0], earlier[1] + newest[1]

    half = paired(0, first, first.duration / 2)
    if not fixture.is_above_chance or clean.accuracy <= clean.chance:
        raise Skip("It kept answering, but it is not above chance on clean data, so has no accuracy to lose.")
    if _clearly_retains(*half, clean):
        return _loss(fixture, *half).measured
    return sequential_test(
        lambda sessions: _loss(fixture, *pooled(sessions)), fixture.limits.alpha, may_extend
    )


def _loss(fixture: CheckFixture, before: TrialScores, after: TrialScores) -> Measurement:
    r"""Paired t test of losing more than the allowed share of the lead over chance.

    With :math:`h_i` and :math:`h'_i` the share of right decisions in trial :math:`i` without and with the
    fault, :math:`c` the chance level and :math:`r` the limit `retained`, `p_below_zero` tests

    .. math:: d_i = (h'_i - c) - r\,(h_i - c),

    grouped by label. The limit is met if the same expression of the balanced accuracies is at least 0.
    """
    if len(np.unique(before.truth)) < 2:
        raise Skip("Too few trials follow the fault. Raise protocol.trials.")
    keep, chance = fixture.limits.retained, before.chance
    p = p_below_zero(after.hits - chance - keep * (before.hits - chance), before.truth)
    return Measurement(
        f"Balanced accuracy went from {before.accuracy:.2f} to {after.accuracy:.2f} in {len(before)} trials "
        f"(paired t test of losing over {1 - keep:.0%} of the lead over chance, {format_p(p)}).",
        after.accuracy - chance >= keep * (before.accuracy - chance),
        p,
    )


def _longest_trial(fixture: CheckFixture) -> float:
    """Seconds. A trial that begins less than this before the end of a cropped recording is left out."""
    task = fixture.task
    longest = max(event.duration for event in fixture.test.events if event.label in task.active)
    return longest + task.active_span[1] - task.active_span[0]


def _clearly_retains(before: TrialScores, after: TrialScores, clean: TrialScores) -> bool:
    if not len(before) or before.chance != clean.chance:
        return False
    lead = max(before.accuracy, clean.accuracy) - clean.chance
    return after.accuracy - clean.chance >= _CLEARLY_RETAINED * lead


def _require_imu_faults_borne(fixture: CheckFixture, kind: InjectedKind) -> None:
    """With `nan_burst` the IMUs begin late and later fall silent. With `dropped` they arrive late."""
    eeg, second = fixture.stream.eeg[:, : fixture.probe_samples].copy(), round(fixture.rate)
    if kind == "dropped":
        delay, words = _IMU_DELAY, f"With the IMUs' samples arriving {_IMU_DELAY:g} s late"
    else:
        delay, words = 0.0, "With no IMU samples in the first half second, nor in the third second"
        for span in (slice(second // 2), slice(2 * second, 3 * second)):
            eeg[is_imu_row(fixture.stream), span] = np.nan
    try:
        require_valid(fixture.play(eeg, imu_delay=delay), fixture.task)
    except Violation as violation:
        raise type(violation)(f"{words}: {violation}") from None


def _require_recovery(fixture: CheckFixture, burst: SignalFault) -> None:
    """This needs no accuracy, so it also tests a decoder that is at chance."""
    part = burst.apply(fixture.test.crop(0.0, burst.at + (burst.size or 0.0) + _LONG_AFTER))
    require_valid(found := fixture.play_whole(part), fixture.task)
    clean, late = (
        [(e.decision.label, e.decision.probability) for e in result.received if 2 * e.after > part.samples]
        for result in (fixture.clean.until(part.samples), found)
    )
    # Changes are counted, and not values, of which a saturated decoder has only one for each label.
    changes = sum(one != other for one, other in pairwise(clean))
    if (changes if late else len(clean)) > _FEW_CHANGES and len(set(late)) <= 1:
        stuck = "gave only {!r} with p = {:.3g}".format(*late.pop()) if late else "made no more decisions"
        raise Violation(f"Long after the burst it {stuck}: it never recovered.")


def _mildest(fixture: CheckFixture, test: Callable, case: Settings, shrink: bool) -> str:
    """Halves a failing fault while it still fails, three times for a fast decoder and else once."""
    try:
        return test(case, True)
    except Violation as violation:
        worst = violation
    for _ in range(3 if fixture.clean.seconds < _LONGEST_PLAY_TO_SHRINK else 1):
        if not shrink or isinstance(worst, ProcessStopped) or (milder := _milder(case)) is None:
            break
        try:
            test(milder, False)
            break
        except Skip:
            break
        except Violation as violation:
            worst, case = violation, milder
    worst.case = case
    raise worst


def _milder(case: Settings) -> Settings | None:
    size, kind = getattr(case, "size", None), getattr(case, "kind", "")
    if size is None or kind == "railed":
        return None
    return case.model_copy(update={"size": round(size**0.5 if kind == "gain" else size / 2, 5)})


def _severity(fault: SignalFault) -> tuple[float, ...]:
    size = fault.size or 1.0
    return (abs(np.log(size)) if fault.kind == "gain" else size, fault.channel is not None, fault.at)
