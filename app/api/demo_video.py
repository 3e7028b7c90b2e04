"""The part of the demo's run that its video shows."""

from gaitloop.core.event_log import TimeSpan
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring.scores import scored_events
from gaitloop.scenarios.trial_context import unreached

_BEFORE = 0.5  # s
_AFTER = 3.5  # s, in which the body recovers from a slip


def first_lap(session: Session) -> TimeSpan:
    """From just before the first command or event, to just after each task has had its first event.

    The cut does not depend on how well the decoders did, and a false command is never cut off at the start.
    """
    log = session.event_log
    starts = [command.time for command in log.commands]
    starts += [each.command.time for each in log.command_results if each.command.action == "walk"]
    ends = []
    for task in session.tasks:
        events = [event for event in scored_events(task, log) if event.label != task.idle]
        events += [event for event in log.events if event.label == unreached(task.name)]
        starts += [event.onset for event in events]
        ends.append(min((event.end for event in events), default=log.duration))
    return max(min(starts, default=0.0) - _BEFORE, 0.0), min(max(ends) + _AFTER, log.duration)
