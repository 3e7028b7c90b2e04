"""Faults of the signal. The same trials are decoded with and without each, so any loss is the fault's."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from pydantic import Field

from gaitloop.checks.check import Check, Skip, Stopped, Violation
from gaitloop.checks.fixture import Lab
from gaitloop.checks.playback import flaw, require_valid
from gaitloop.checks.recordings import Changes
from gaitloop.checks.search import search
from gaitloop.checks.signal_faults import USUAL_SIZES, Kind, SignalFault
from gaitloop.checks.strategies import faults
from gaitloop.checks.trials import Trials, p_below_zero, score, worded
from gaitloop.checks.verdicts import Finding, verdict
from gaitloop.core.recording import Recording
from gaitloop.core.settings import Settings

GROUP = "robustness"

_ONSET = 2.0
_RECOVERY = 5.0
"""Seconds after a fault's onset, or the end of a burst, that are not scored."""
_LONG_AFTER = 80.0
_CLEARLY_RETAINED = 0.8
_LONGEST_PLAY_TO_SHRINK = 0.5
_CAP_SHIFT = 0.01


class CapShift(Settings):
    size: float = Field(_CAP_SHIFT, gt=0, le=0.03)
    """Metres, forwards and to the left alike."""


def _with_fault(lab: Lab, given: SignalFault | None = None, *, kind: Kind) -> str:
    """First, on a short stream, that the decoder still answers. Then that its answers are still right."""

    def survives(fault: SignalFault) -> None:
        length = lab.probe / lab.rate + fault.at
        require_valid(lab.play(fault.apply(lab.stream.crop(0.0, length)).eeg, lab.bulk), lab.task)

    def holds(fault: SignalFault, is_patient: bool) -> str:
        settled = fault.at + _RECOVERY + ((fault.size or USUAL_SIZES[kind]) if kind == "nan_burst" else 0.0)
        if kind == "nan_burst":
            _require_recovery(lab, fault)
        return _retains(lab, lambda repeat: fault.apply(lab.session(repeat)), settled, is_patient)

    _require_valid_when_clean(lab)
    at = 0.0 if kind in ("offset", "average_reference") else _ONSET
    usual = SignalFault(kind=kind, at=at, size=USUAL_SIZES.get(kind))
    if given:
        given = given.model_copy(update={"kind": kind})
        search(lab, survives, [given], None, _severity, 0)
        return _mildest(lab, holds, given, lambda _: None)
    scalp = [
        name for name, type_ in zip(lab.test.channels, lab.test.channel_types, strict=True) if type_ == "eeg"
    ]
    drawn = faults(kinds=[kind], channels=scalp, max_at=_ONSET)
    fixed = [usual.model_copy(update={"at": 0.0}), usual]
    search(lab, survives, fixed, drawn, _severity, lab.limits.examples // 4)
    return _mildest(lab, holds, usual, _milder)


def shifted_cap(lab: Lab, given: CapShift | None = None) -> str:
    def holds(shift: CapShift, is_patient: bool) -> str:
        head = lab.sessions.experiment().scenario.subject_settings().head
        moved = {"cap_forward": head.cap_forward + shift.size, "cap_left": head.cap_left + shift.size}
        return _retains(lab, _changed(lab, {"subject.head": moved}), 0.0, is_patient)

    _require_valid_when_clean(lab)
    return _mildest(lab, holds, given or CapShift(), (lambda _: None) if given else _milder)


def another_day(lab: Lab) -> str:
    _require_valid_when_clean(lab)
    return _retains(lab, _changed(lab, {"day": lab.scenario.day + 1}))


def _changed(lab: Lab, changes: Changes) -> Callable[[int], Recording]:
    return lambda repeat: lab.sessions.test(changes, repeat=repeat)


def _retains(
    lab: Lab, faulty: Callable[[int], Recording], settled: float = 0.0, is_patient: bool = True
) -> str:
    """Half the trials are enough for a decoder that clearly keeps its accuracy, or has none to lose."""
    first, clean = faulty(0), lab.clean_trials(0)

    def paired(repeat: int, recording: Recording, until: float = np.inf) -> tuple[Trials, Trials]:
        back = lab.play_whole(recording if until > recording.duration else recording.crop(0.0, until))
        require_valid(back, lab.task)
        before, after = lab.clean_trials(repeat), score(lab.task, recording, back)
        scored = np.flatnonzero((after.starts > settled) & (after.starts < until - _longest_trial(lab)))
        scored = scored[scored < len(before)]
        return before[scored], after[scored]

    @cache
    def pooled(sessions: int) -> tuple[Trials, Trials]:
        if sessions == 1:
            return paired(0, first)
        earlier, newest = pooled(sessions - 1), paired(sessions - 1, faulty(sessions - 1))
        return earlier[0] + newest[0], earlier[1] + newest[1]

    half = paired(0, first, first.duration / 2)
    if not lab.is_above_chance or clean.accuracy <= clean.chance:
        raise Skip("It kept answering, but it is not above chance on clean data, so has no accuracy to lose.")
    if _clearly_retains(*half, clean):
        return _loss(lab, *half).measured
    return verdict(lambda sessions: _loss(lab, *pooled(sessions)), lab.limits.alpha, is_patient)


def _loss(lab: Lab, before: Trials, after: Trials) -> Finding:
    if len(np.unique(before.truth)) < 2:
        raise Skip("Too few trials follow the fault. Raise protocol.trials.")
    keep, chance = lab.limits.retained, before.chance
    p = p_below_zero(after.hits - chance - keep * (before.hits - chance), before.truth)
    return Finding(
        f"Balanced accuracy went from {before.accuracy:.2f} to {after.accuracy:.2f} in {len(before)} trials "
        f"(paired t test of losing over {1 - keep:.0%} of the lead over chance, {worded(p)}).",
        after.accuracy - chance >= keep * (before.accuracy - chance),
        p,
    )


def _longest_trial(lab: Lab) -> float:
    """A trial that a cut would break off is left out."""
    task = lab.task
    longest = max(event.duration for event in lab.test.events if event.label in task.active)
    return longest + task.active_span[1] - task.active_span[0]


def _clearly_retains(before: Trials, after: Trials, clean: Trials) -> bool:
    if not len(before) or before.chance != clean.chance:
        return False
    lead = max(before.accuracy, clean.accuracy) - clean.chance
    return after.accuracy - clean.chance >= _CLEARLY_RETAINED * lead


def _require_recovery(lab: Lab, burst: SignalFault) -> None:
    """This needs no accuracy, so it also holds a decoder that is at chance to account."""
    part = burst.apply(lab.test.crop(0.0, burst.at + (burst.size or 0.0) + _LONG_AFTER))
    require_valid(found := lab.play_whole(part), lab.task)
    usual, late = (
        {(e.decision.label, e.decision.probability) for e in back.heard if 2 * e.after > part.samples}
        for back in (lab.clean.until(part.samples), found)
    )
    if len(usual) > 3 and len(late) <= 1:
        stuck = "gave only {!r} with p = {:.3g}".format(*late.pop()) if late else "made no more decisions"
        raise Violation(f"Long after the burst it {stuck}: it never recovered.")


def _require_valid_when_clean(lab: Lab) -> None:
    if any(flaw(each.decision, lab.task) for each in lab.clean.heard):
        raise Skip("Its decisions are not valid even on clean data. See valid_decisions.")


def _mildest(lab: Lab, holds: Callable, case: Settings, milder: Callable[[Settings], Settings | None]) -> str:
    """Halves a failing fault while it still fails, as often as a long recording's cost allows."""
    try:
        return holds(case, True)
    except Violation as violation:
        worst, worst.case = violation, case
    for _ in range(3 if lab.clean.seconds < _LONGEST_PLAY_TO_SHRINK else 1):
        if isinstance(worst, Stopped) or not worst.case or (next_case := milder(worst.case)) is None:
            break
        try:
            holds(next_case, False)
            break
        except Skip:
            break
        except Violation as violation:
            worst, worst.case = violation, next_case
    raise worst


def _milder(case: Settings) -> Settings | None:
    size, kind = getattr(case, "size", None), getattr(case, "kind", "")
    if size is None or kind == "railed":
        return None
    return case.model_copy(update={"size": round(size**0.5 if kind == "gain" else size / 2, 5)})


def _severity(fault: SignalFault) -> tuple[float, ...]:
    size = fault.size or 1.0
    return (abs(np.log(size)) if fault.kind == "gain" else size, fault.channel is not None, fault.at)


def _fault_check(name: str, kind: Kind, summary: str, meaning: str) -> Check:
    return Check(name, GROUP, summary, meaning, partial(_with_fault, kind=kind), SignalFault)


CHECKS = [
    _fault_check("flat_channel", "flat", "Cz reads 0.", "One electrode that came off would end control."),
    _fault_check(
        "noisy_channel", "noisy", "Cz gains 200 µV of noise.", "One dry electrode would end control."
    ),
    _fault_check(
        "railed_channel", "railed", "Cz sticks at 187.5 mV.", "One saturated electrode would end control."
    ),
    _fault_check(
        "nan_burst",
        "nan_burst",
        "Every channel is NaN for 0.5 s, and 5 s later it has recovered.",
        "One gap that the amplifier fills with NaN would end the run, or spoil the rest of it.",
    ),
    _fault_check(
        "dc_offset",
        "offset",
        "Each channel has an offset of up to 20 mV.",
        "It would not work on a DC-coupled amplifier. High-pass the signal.",
    ),
    _fault_check(
        "gain_change",
        "gain",
        "The gain doubles.",
        "A change of gain or impedance would need a new calibration.",
    ),
    _fault_check(
        "mains", "mains", "100 µV of 50 Hz hum appears.", "A power supply or motor nearby would end control."
    ),
    _fault_check(
        "average_reference",
        "average_reference",
        "The input is average-referenced, and the calibration was not.",
        "A changed reference in the amplifier's software would end control.",
    ),
    _fault_check(
        "dropped_samples",
        "dropped",
        "5 % of the 20 ms packets are lost, and bridged as the loop does.",
        "A wireless link that loses packets would end control.",
    ),
    Check(
        "shifted_cap",
        GROUP,
        "The cap sits 1 cm forwards and 1 cm to the left.",
        "A cap that slipped would need a new calibration.",
        shifted_cap,
        CapShift,
    ),
    Check(
        "another_day",
        GROUP,
        "The same person comes back on another day.",
        "Every day would need its own calibration.",
        another_day,
    ),
]
