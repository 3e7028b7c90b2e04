"""Whole sessions, as generators that yield once a tick."""

from collections import deque
from collections.abc import Sequence
from itertools import count

from gaitloop.scenarios.paradigm import Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import Script, TrialContext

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
            yield from paradigm.trial()
        context.trials_done += 1
    context.gate.enabled.clear()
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
            yield from found[0].trigger(found[1])
        else:
            yield


def _paradigm_for(paradigms: Sequence[Paradigm], label: str) -> tuple[Paradigm, str] | None:
    """The paradigm that has this label, or else the one whose label comes nearest."""
    substitutes = {"left": "turn", "right": "turn", "imagery": "start", "free": "rest"}
    for wanted in (label, substitutes.get(label)):
        # A state paradigm goes first, since it alone gives the idle label a meaning.
        for paradigm in sorted(paradigms, key=lambda paradigm: paradigm.task.kind != "state"):
            if wanted in paradigm.task.labels:
                return paradigm, label if wanted == "turn" else wanted
    return None
