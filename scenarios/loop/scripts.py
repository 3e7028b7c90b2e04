"""Whole sessions, as generators that yield once a tick."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import count

from gaitloop.core.errors import GaitloopError
from gaitloop.core.event_log import LogMessage
from gaitloop.scenarios.paradigm import Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import ABANDONED, BodyNotReadyError, Script, TrialContext, unreached

_CLOSING = 1.0


def trials(
    context: TrialContext, paradigms: Sequence[Paradigm], settings: ProtocolSettings, number: int | None
) -> Script:
    """So many trials, or no end of them. With several paradigms, a trial is a lap of one of each."""
    if len(paradigms) == 1:
        paradigms[0].set_up()
    quiet = settings.warm_up if context.closed_loop else max(settings.baseline, settings.warm_up)
    if quiet:
        context.mark("baseline", (yield from context.present_cue("Stand still")), quiet)
        yield from context.wait(quiet)
        context.show_text("")
    safety = {paradigm.task.name for paradigm in paradigms if paradigm.is_safety}
    if len(paradigms) == 1:
        # One trial more than is needed stays laid out, so that no bend appears in plain sight.
        paradigms[0].extend_corridor()
    for _ in count() if number is None else range(number):
        for paradigm in paradigms:
            if len(paradigms) > 1:
                context.gate.enabled = set(safety)
            paradigm.extend_corridor()
            yield from _trial(context, paradigm, is_required=number is not None and not context.closed_loop)
        context.trials_done += 1
    context.gate.enabled.clear()
    with suppress(BodyNotReadyError):
        yield from context.stop_walking()
    yield from context.wait(_CLOSING)


def on_request(context: TrialContext, paradigms: Sequence[Paradigm], requests: deque[str]) -> Script:
    """No trials: obey the decoder, and trigger whatever labels arrive in `requests`."""
    if len(paradigms) == 1:
        paradigms[0].set_up()
    goals = []
    for paradigm in paradigms:
        paradigm.await_commands()
        goals.append(context.wearer.goal)
    if len(set(goals)) > 1:
        context.wearer.goal = "nothing"
    while True:
        if requests and (found := _paradigm_for(paradigms, requests.popleft())):
            with suppress(BodyNotReadyError):
                yield from found[0].trigger(found[1])
        else:
            yield


def _trial(context: TrialContext, paradigm: Paradigm, is_required: bool) -> Script:
    """If the body does not get ready, the trial ends there, and an event that it still lacks is a miss."""
    task, context.last_marked = paradigm.task, ""
    try:
        yield from paradigm.trial()
    except BodyNotReadyError:
        if is_required:
            raise GaitloopError(
                f"The body could not do trial {context.trials_done + 1} of {task.name}, though no decoder "
                "was in its way. Check that the signal is steady, and that the settings in [body] let it "
                "walk, such as its strength and torques."
            ) from None
        context.log(LogMessage(context.time, "trouble", ABANDONED))
        if not context.last_marked:
            context.mark(unreached(task.name), context.time)
            paradigm.abandon()


def _paradigm_for(paradigms: Sequence[Paradigm], label: str) -> tuple[Paradigm, str] | None:
    """The paradigm that has this label, or else the one whose label comes nearest."""
    substitutes = {"left": "turn", "right": "turn", "imagery": "start", "free": "rest"}
    for wanted in (label, substitutes.get(label)):
        # A state paradigm goes first, since it alone gives the idle label a meaning.
        for paradigm in sorted(paradigms, key=lambda paradigm: paradigm.task.kind != "state"):
            if wanted in paradigm.task.labels:
                return paradigm, label if wanted == "turn" else wanted
    return None
