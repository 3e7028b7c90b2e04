"""Whether the decoder follows what the person intends, or the corridor that they see moving."""

from functools import cache, partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from gaitloop.checks.check import CheckGroup, Skip, Violation
from gaitloop.checks.fixture import CheckFixture
from gaitloop.checks.properties.closed_loop import NO_IMU, TRIAL_OF_STOPPING, close_loop, stops_at_rest
from gaitloop.checks.recordings import NO_BRAIN_SIGNAL
from gaitloop.checks.sequential import Measurement, sequential_test
from gaitloop.checks.trials import TrialScores, format_p, p_below_zero
from gaitloop.scenarios.experiments.experiment import TEST
from gaitloop.scenarios.paradigm import names_file
from gaitloop.scenarios.scoring.scores import score_task

CHECKS = CheckGroup("validity")

_FIT = "vision"
_NEGLIGIBLE = 0.05
"""The share of the decisions that the corridor may change, however little the intent does."""
_SAME_SIGNAL = 1e-6  # µV
_ON_CUE, _OPPOSITE = {"protocol.walker": "cued"}, {"protocol.walker": "opposite"}
_NO_VISUAL_RESPONSE = {"subject.vision.flow_erd": 0.0}


class Replays(NamedTuple):
    """The same trials on the same noise."""

    cued: TrialScores
    """The walker moves in imagery."""
    opposite: TrialScores
    """It moves in rest."""
    null: TrialScores
    """The brain responds neither to the task nor to the corridor."""


@CHECKS.add(
    "It follows the person's intent more than the moving corridor that they see.",
    "The sight of the walker would keep it going, or stop it, and no offline score would show that. "
    'Set protocol.walker to "independent" for the calibration, or leave out the posterior electrodes.',
)
def visual_feedback(fixture: CheckFixture) -> str:
    """Calibrate as the protocol says, then decode the same trials with the walker on cue and against it.

    The subject is that of `visual_confound`. `weigh_corridor` measures, and `sequential_test` decides. A
    decoder that fails is also run in closed loop, to show the harm.
    """
    if names_file(fixture.scenario.kind):
        raise Skip("gaitloop cannot make the corridor move against the cues of your own paradigm.")
    if fixture.scenario.kind == "gait-start":
        raise Skip("In this task the corridor moves only after the start that the decoder has to foresee.")
    if fixture.scenario.kind != "imagery":
        raise Skip(
            "In this task the corridor moves under every label, so its motion tells a decoder nothing."
        )
    fixture.require_clean_playback()
    session = cache(partial(_replays, fixture))

    def look(sessions: int) -> Measurement:
        pooled = (reduce(add, each) for each in zip(*map(session, range(sessions)), strict=True))
        return weigh_corridor(Replays(*pooled), fixture.limits.visual_share)

    return sequential_test(look, fixture.limits.alpha, harm=partial(_in_closed_loop, fixture))


def weigh_corridor(replays: Replays, limit: float) -> Measurement:
    r"""Split a decoder's lead over chance into the corridor's part and the intent's.

    Notes
    -----
    With the balanced accuracies :math:`B` of the three replays, the share of decisions for imagery rises by

    .. math:: V = B_\mathrm{cued} - B_\mathrm{opposite}, \qquad
        I = B_\mathrm{cued} + B_\mathrm{opposite} - 2 B_\mathrm{null}

    when the corridor moves, and when the person imagines. :math:`B_\mathrm{null}` stands for chance. It has
    the same noise as the others, which therefore cancels.

    The limit is :math:`|V| \le \max(s (|V| + I),\ 0.05)`, with :math:`s` = `limit`. Beyond :math:`s` = 0.5,
    a person who rests in a moving corridor gets more walk decisions than one who imagines in a still one.
    If :math:`V` is negative, the decoder stops the walker because it moves.

    `p_below_zero` tests each bound on the trials' hits. To fail, a decoder must exceed both, so :math:`p` is
    the larger of the two.
    """
    cued, opposite, null = replays
    corridor = cued.accuracy - opposite.accuracy
    intent = cued.accuracy + opposite.accuracy - 2 * null.accuracy
    helped, hindered = (cued, opposite) if corridor >= 0 else (opposite, cued)
    by_corridor, by_both = helped.hits - hindered.hits, 2 * (helped.hits - null.hits)
    p = max(p_below_zero(bound - by_corridor, cued.truth) for bound in (limit * by_both, _NEGLIGIBLE))
    return Measurement(
        f"The moving corridor changed the share of decisions for imagery by {corridor:+.2f}, and the intent "
        f"by {intent:+.2f}. In {len(cued)} trials, balanced accuracy was {cued.accuracy:.2f} with "
        f"the walker moving on cue, {opposite.accuracy:.2f} with it moving in rest instead, and "
        f"{null.accuracy:.2f} with no brain signal (paired t test of owing over {limit:.0%} of the lead to "
        f"the corridor, {format_p(p)}).",
        abs(corridor) <= max(limit * (abs(corridor) + intent), _NEGLIGIBLE),
        p,
    )


def _replays(fixture: CheckFixture, repeat: int) -> Replays:
    test = partial(fixture.recordings.test, fixture.recordings.confounded(_FIT), repeat=repeat)
    cued, opposite = test(_ON_CUE), test(_OPPOSITE)
    # A session ends when the walker stands, so the lengths differ.
    samples = min(cued.samples, opposite.samples)
    if np.allclose(cued.eeg[:, :samples], opposite.eeg[:, :samples], rtol=0, atol=_SAME_SIGNAL):
        raise Skip(
            "This subject's EEG is the same whether or not the corridor moves, so no decoder can follow it. "
            "Use a subject with task_scale and vision.scale above 0, or a twin that was recorded at imagery."
        )
    return Replays(*(fixture.trials(each, _FIT) for each in (cued, opposite, test(_ON_CUE, NO_BRAIN_SIGNAL))))


def _in_closed_loop(fixture: CheckFixture) -> str:
    """What happens when rest follows a walk, and on the same noise in a person who ignores the corridor."""
    recordings, task, outcomes = fixture.recordings, fixture.task, []
    for changes in ({}, _NO_VISUAL_RESPONSE):
        experiment = recordings.experiment(recordings.confounded(_FIT), TRIAL_OF_STOPPING, NO_IMU, changes)
        try:
            event_log = fixture.call(close_loop, experiment, TEST, fit=_FIT)
        except Violation as violation:
            return f"It could not be tried in closed loop. {violation}"
        stopped, scores = stops_at_rest(event_log, task), score_task(task, event_log)["scores"]
        if not stopped or "unwanted_share" not in scores:
            return "In closed loop, the decoder or its rule kept the walker still."
        outcomes.append((f"{sum(stopped)} of {len(stopped)}", scores["unwanted_share"]["value"]))
    (stops, walked), (blind_stops, blind_walked) = outcomes
    return (
        f"In closed loop it stopped the walker in {stops} rests, and had it walk for {walked:.0%} of the "
        f"rest. With no response to the corridor, that was {blind_stops} and {blind_walked:.0%}."
    )
