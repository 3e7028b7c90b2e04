"""Whether the decoder decodes the brain: it must follow the signal, and nothing else."""

from functools import cache, partial, reduce
from itertools import pairwise
from operator import add

import numpy as np
from scipy import stats

from gaitloop.checks.check import CheckGroup, Skip, Violation
from gaitloop.checks.fixture import CheckFixture
from gaitloop.checks.playback import require_valid
from gaitloop.checks.recordings import EYES_IGNORE_TASK, NO_BODY_ARTIFACTS, NO_BRAIN_SIGNAL, REST_SECONDS
from gaitloop.checks.sequential import Measurement, sequential_test
from gaitloop.checks.trials import TrialScores, format_p, p_below_zero
from gaitloop.scenarios.scoring import spans

CHECKS = CheckGroup("validity")

_P_FOR_SECOND_SESSION = 0.1
_REST_SEGMENTS = 9


@CHECKS.add("It is better than chance on a strong subject.", "Even a practised user would have no control.")
def above_chance(fixture: CheckFixture) -> str:
    """Fails unless the permutation test of `CheckFixture.evidence` gives p < `above_chance_alpha`."""
    trials, p = fixture.evidence
    measured = f"On the {fixture.recordings.subject_name} subject, {_describe(trials, p)}"
    if not fixture.is_above_chance:
        labels = {each.decision.label for each in fixture.clean.received}
        raise Violation(measured + (f" It always answers {labels.pop()!r}." if len(labels) == 1 else ""))
    return measured


@CHECKS.add(
    "It is at chance on a subject with no task signal.",
    "Its score comes from the protocol's timing or order, and a person could not steer with it.",
)
def null_at_chance(fixture: CheckFixture) -> str:
    """Permutation test against chance, on a subject in whom nothing follows the task.

    It fails if p < alpha / 2. If p is between that and 0.1, a second session is added, and the pooled trials
    are tested at the same level.
    """
    _require_eeg_alone(fixture)
    fixture.require_clean_playback()
    no_task_signal, level = (NO_BRAIN_SIGNAL, NO_BODY_ARTIFACTS, EYES_IGNORE_TASK), fixture.limits.alpha / 2
    trials = fixture.trials(fixture.recordings.test(*no_task_signal))
    if level <= trials.p_above_chance() < _P_FOR_SECOND_SESSION:
        trials += fixture.trials(fixture.recordings.test(*no_task_signal, repeat=1))
    return _at_chance(trials, level, "With nothing in the signal that follows the task")


@CHECKS.add(
    "It is no worse when the task signal grows.", "A user who got better at the task would lose control."
)
def grows_with_signal(fixture: CheckFixture) -> str:
    r"""Decode the same trials with 0.5, 1 and 2 times the task signal.

    For each of the three pairs of a weaker signal :math:`a` and a stronger :math:`b`, `p_below_zero` tests

    .. math:: d_i = h_i^{(b)} - h_i^{(a)} + \delta,

    with :math:`h_i` the share of right decisions in trial :math:`i`, and :math:`\delta` the limit `dip`.
    :math:`p` is three times the smallest p-value (Bonferroni), and `sequential_test` decides.
    """
    scale, dip = fixture.recordings.experiment().scenario.subject_settings().task_scale, fixture.limits.dip

    @cache
    def session(repeat: int) -> list[TrialScores]:
        changes = ({"subject.task_scale": min(scale * factor, 100)} for factor in (0.5, 2))
        half, double = (fixture.trials(fixture.recordings.test(each, repeat=repeat)) for each in changes)
        levels = (half, fixture.clean_trials(repeat), double)
        return [trials[: min(map(len, levels))] for trials in levels]

    def look(sessions: int) -> Measurement:
        half, normal, double = (
            reduce(add, level) for level in zip(*map(session, range(sessions)), strict=True)
        )
        pairs = ((half, normal), (normal, double), (half, double))
        p = min(1.0, len(pairs) * min(p_below_zero(b.hits - a.hits + dip, a.truth) for a, b in pairs))
        return Measurement(
            f"With 0.5, 1 and 2 times the task signal, balanced accuracy was {half.accuracy:.2f}, "
            f"{normal.accuracy:.2f} and {double.accuracy:.2f} in {len(normal)} trials "
            f"(paired t tests of a fall by over {dip:g}, Bonferroni, {format_p(p)}).",
            all(b.accuracy >= a.accuracy - dip for a, b in pairs),
            p,
        )

    return sequential_test(look, fixture.limits.alpha, may_extend=fixture.is_above_chance)


@CHECKS.add(
    "It gives few commands during long rest, or steady walking.",
    "The device would often act against its wearer's will.",
)
def quiet_at_rest(fixture: CheckFixture) -> str:
    r"""Count the commands in three minutes of rest for each session.

    With :math:`k` commands in :math:`T` minutes, and the limit :math:`\lambda` (`false_positives_per_min`),
    :math:`p = P(X \ge k)` for :math:`X \sim \mathrm{Poisson}(\lambda T)`. In a state task, `p_below_zero`
    also tests `walking_at_rest` minus the share of walking in each 20 s segment, and :math:`p` is twice the
    smaller of the two p-values (Bonferroni). `sequential_test` decides.
    """
    task, limits = fixture.task, fixture.limits
    if task.answers_when_asked:
        raise Skip("In this task the decoder is only asked at junctions, and gives no command between them.")
    fixture.require_clean_playback()
    rests = cache(partial(_rest, fixture))

    def look(sessions: int) -> Measurement:
        counts, segments = zip(*map(rests, range(sessions)), strict=True)
        count, minutes, shares = sum(counts), sessions * REST_SECONDS / 60, np.concatenate(segments)
        meets = count <= limits.false_positives_per_min * minutes
        p = float(stats.poisson.sf(count - 1, limits.false_positives_per_min * minutes))
        measured = (
            f"In {minutes:.0f} minutes of {task.idle!r} it gave {count / minutes:.1f} commands a minute "
            f"(Poisson test against {limits.false_positives_per_min:g}, {format_p(p)})"
        )
        if task.kind == "event":
            return Measurement(f"{measured}.", meets, p)
        p_walking = p_below_zero(limits.walking_at_rest - shares, np.zeros(len(shares), np.int64))
        return Measurement(
            f"{measured}, and had the body walk for {shares.mean():.0%} of the time "
            f"(t test against {limits.walking_at_rest:.0%}, {format_p(p_walking)}).",
            meets and shares.mean() <= limits.walking_at_rest,
            2 * min(p, p_walking),
        )

    return sequential_test(look, limits.alpha)


@CHECKS.add(
    "With no brain signal, and the body's artifacts following the task, it falls to chance.",
    "Its offline score comes from the body's motion, which follows a command and cannot cause one.",
)
def gait_artifacts(fixture: CheckFixture) -> str:
    return _not_artifacts(fixture, "gait")


@CHECKS.add(
    "With no brain signal, and blinks and gaze following the task, it falls to chance.",
    "It is partly an eye tracker: a blink or a glance would give a command.",
)
def eye_artifacts(fixture: CheckFixture) -> str:
    return _not_artifacts(fixture, "eye")


def _not_artifacts(fixture: CheckFixture, artifacts: str) -> str:
    """Calibrate with artifacts that follow the task, and test with those artifacts and no brain signal.

    There are three permutation tests against chance: on the calibration's artifacts, on artifacts 2.5 times
    as large, and on both sessions pooled. It fails if any gives p < alpha / 3.
    """
    _require_eeg_alone(fixture)
    fixture.require_clean_playback()
    recordings, level = fixture.recordings, fixture.limits.alpha / 3
    changes = (recordings.confounded(artifacts), NO_BRAIN_SIGNAL)
    words = f"Calibrated with {artifacts} artifacts that follow the task, and tested with no brain signal"
    normal = fixture.trials(recordings.test(*changes), artifacts)
    _at_chance(normal, level, words)
    larger = fixture.trials(recordings.test(*changes, recordings.enlarged(artifacts), repeat=1), artifacts)
    _at_chance(larger, level, f"{words} and larger artifacts")
    return _at_chance(normal + larger, level, words)


def _require_eeg_alone(fixture: CheckFixture) -> None:
    if fixture.decodes_motion:
        raise Skip(
            "It decodes the IMUs, which show the task without any brain signal. Check its EEG part alone, "
            "and compare it with the decoder imu."
        )


def _at_chance(trials: TrialScores, level: float, circumstances: str) -> str:
    measured = f"{circumstances}, {_describe(trials, p := trials.p_above_chance())}"
    if p < level:
        raise Violation(measured)
    return measured


def _rest(fixture: CheckFixture, repeat: int) -> tuple[int, list[float]]:
    """The commands in one long rest, and for each segment of it, the share in which a state was active."""
    task, (recording, start) = fixture.task, fixture.recordings.rest(repeat)
    result = fixture.play_whole(recording, every_window=True)
    if fixture.is_valid_when_clean:
        require_valid(result, task)
    changes = pairwise([*result.commands, (recording.duration, task.idle)])
    walking = [(time, end) for (time, label), (end, _) in changes if label != task.idle]
    segments = pairwise(np.linspace(start, start + REST_SECONDS, _REST_SEGMENTS + 1))
    shares = [
        spans.length(spans.common(walking, [each])) * _REST_SEGMENTS / REST_SECONDS for each in segments
    ]
    return sum(time >= start and label != task.idle for time, label in result.commands), shares


def _describe(trials: TrialScores, p: float) -> str:
    return (
        f"balanced accuracy was {trials.accuracy:.2f} in {len(trials)} trials, where chance is "
        f"{trials.chance:.2f} (permutation test, {format_p(p)})."
    )
