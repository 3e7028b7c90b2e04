"""Whether the decoder decodes the brain: it must follow the signal, and nothing else."""

from functools import cache, partial, reduce
from itertools import pairwise
from operator import add

import numpy as np
from scipy import special

from gaitloop.checks.check import Check, Skip, Violation
from gaitloop.checks.fixture import Lab
from gaitloop.checks.playback import flaw, require_valid
from gaitloop.checks.recordings import EYES_IGNORE_TASK, NO_BODY_ARTIFACTS, NO_BRAIN_SIGNAL, REST
from gaitloop.checks.trials import Trials, p_below_zero, worded
from gaitloop.checks.verdicts import Finding, verdict
from gaitloop.scenarios.scoring import spans

GROUP = "validity"

_SUSPICIOUS = 0.1
_STRETCHES_OF_REST = 9


def above_chance(lab: Lab) -> str:
    trials, p = lab.evidence
    measured = f"On the {lab.sessions.subject_name} subject, {_measured(trials, p)}"
    if not lab.is_above_chance:
        labels = {each.decision.label for each in lab.clean.heard}
        raise Violation(measured + (f" It always answers {labels.pop()!r}." if len(labels) == 1 else ""))
    return measured


def null_at_chance(lab: Lab) -> str:
    """A suspicious session is followed by a second, and each of the two looks gets half of alpha."""
    lab.require_usable()
    silence, level = (NO_BRAIN_SIGNAL, NO_BODY_ARTIFACTS, EYES_IGNORE_TASK), lab.limits.alpha / 2
    trials = lab.trials(lab.sessions.test(*silence))
    if level <= trials.p_above_chance() < _SUSPICIOUS:
        trials += lab.trials(lab.sessions.test(*silence, repeat=1))
    return _at_chance(trials, level, "With nothing in the signal that follows the task")


def _not_artifacts(lab: Lab, artifacts: str) -> str:
    """Three looks share alpha: at the calibration's artifacts, at louder ones, and at both together."""
    lab.require_usable()
    sessions, level = lab.sessions, lab.limits.alpha / 3
    changes = (sessions.confounded(artifacts), NO_BRAIN_SIGNAL)
    words = f"Calibrated with {artifacts} artifacts that follow the task, and tested with no brain signal"
    usual = lab.trials(sessions.test(*changes), artifacts)
    _at_chance(usual, level, words)
    louder = lab.trials(sessions.test(*changes, sessions.louder(artifacts), repeat=1), artifacts)
    _at_chance(louder, level, f"{words} and louder artifacts")
    return _at_chance(usual + louder, level, words)


def _at_chance(trials: Trials, level: float, circumstances: str) -> str:
    measured = f"{circumstances}, {_measured(trials, p := trials.p_above_chance())}"
    if p < level:
        raise Violation(measured)
    return measured


def grows_with_signal(lab: Lab) -> str:
    scale, dip = lab.sessions.experiment().scenario.subject_settings().task_scale, lab.limits.dip

    @cache
    def session(repeat: int) -> list[Trials]:
        changes = ({"subject.task_scale": min(scale * factor, 100)} for factor in (0.5, 2))
        half, double = (lab.trials(lab.sessions.test(each, repeat=repeat)) for each in changes)
        levels = (half, lab.clean_trials(repeat), double)
        return [trials[: min(map(len, levels))] for trials in levels]

    def look(sessions: int) -> Finding:
        half, usual, double = (
            reduce(add, level) for level in zip(*map(session, range(sessions)), strict=True)
        )
        pairs = ((half, usual), (usual, double), (half, double))
        p = min(1.0, len(pairs) * min(p_below_zero(b.hits - a.hits + dip, a.truth) for a, b in pairs))
        return Finding(
            f"With half, the usual and twice the task signal, balanced accuracy was {half.accuracy:.2f}, "
            f"{usual.accuracy:.2f} and {double.accuracy:.2f} in {len(usual)} trials "
            f"(paired t tests of a fall by over {dip:g}, Bonferroni, {worded(p)}).",
            all(b.accuracy >= a.accuracy - dip for a, b in pairs),
            p,
        )

    return verdict(look, lab.limits.alpha, is_patient=lab.is_above_chance)


def quiet_at_rest(lab: Lab) -> str:
    task, limits = lab.task, lab.limits
    if task.answers_when_asked:
        raise Skip("In this task the decoder is only asked at junctions, and gives no command between them.")
    lab.require_usable()
    rests = cache(partial(_rest, lab))

    def look(sessions: int) -> Finding:
        counts, stretches = zip(*map(rests, range(sessions)), strict=True)
        count, minutes, shares = sum(counts), sessions * REST / 60, np.concatenate(stretches)
        meets = count <= limits.false_positives_per_min * minutes
        p = float(special.gammainc(count, limits.false_positives_per_min * minutes)) if count else 1.0
        measured = (
            f"In {minutes:.0f} minutes of {task.idle!r} it gave {count / minutes:.1f} commands a minute "
            f"(Poisson test against {limits.false_positives_per_min:g}, {worded(p)})"
        )
        if task.kind == "event":
            return Finding(f"{measured}.", meets, p)
        p_walking = p_below_zero(limits.walking_at_rest - shares, np.zeros(len(shares), np.int64))
        return Finding(
            f"{measured}, and had the body walk for {shares.mean():.0%} of the time "
            f"(t test against {limits.walking_at_rest:.0%}, {worded(p_walking)}).",
            meets and shares.mean() <= limits.walking_at_rest,
            2 * min(p, p_walking),
        )

    return verdict(look, limits.alpha)


def _rest(lab: Lab, repeat: int) -> tuple[int, list[float]]:
    """The commands in one long rest, and for each stretch of it, the share in which a state was active."""
    task, (recording, start) = lab.task, lab.sessions.rest(repeat)
    back = lab.play_whole(recording, every_window=True)
    if not any(flaw(each.decision, task) for each in lab.clean.heard):
        require_valid(back, task)
    changes = pairwise([*back.commands, (recording.duration, task.idle)])
    walking = [(time, end) for (time, label), (end, _) in changes if label != task.idle]
    stretches = pairwise(np.linspace(start, start + REST, _STRETCHES_OF_REST + 1))
    shares = [spans.length(spans.common(walking, [each])) * _STRETCHES_OF_REST / REST for each in stretches]
    return sum(time >= start and label != task.idle for time, label in back.commands), shares


def _measured(trials: Trials, p: float) -> str:
    return (
        f"balanced accuracy was {trials.accuracy:.2f} in {len(trials)} trials, where chance is "
        f"{trials.chance:.2f} (permutation test, {worded(p)})."
    )


CHECKS = [
    Check(
        "above_chance",
        GROUP,
        "It is better than chance on a strong subject.",
        "Even a practised user would have no control.",
        above_chance,
    ),
    Check(
        "null_at_chance",
        GROUP,
        "It is at chance on a subject with no task signal.",
        "Its score comes from the protocol's timing or order, and a person could not steer with it.",
        null_at_chance,
    ),
    Check(
        "grows_with_signal",
        GROUP,
        "It is no worse when the task signal grows.",
        "A user who got better at the task would lose control.",
        grows_with_signal,
    ),
    Check(
        "quiet_at_rest",
        GROUP,
        "It gives few commands during long rest, or steady walking.",
        "The device would often act against its wearer's will.",
        quiet_at_rest,
    ),
    Check(
        "gait_artifacts",
        GROUP,
        "With no brain signal, and the body's artifacts following the task, it falls to chance.",
        "Its offline score owes to the body's motion, which follows a command and cannot cause one.",
        partial(_not_artifacts, artifacts="gait"),
    ),
    Check(
        "eye_artifacts",
        GROUP,
        "With no brain signal, and blinks and gaze following the task, it falls to chance.",
        "It is partly an eye tracker: a blink or a glance would give a command.",
        partial(_not_artifacts, artifacts="eye"),
    ),
]
