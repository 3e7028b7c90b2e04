"""The device, and the time from intent to motion."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gaitloop.core.event_log import EventLog, TimeSpan
from gaitloop.report.colours import BLUE, GREEN, GREY, ORANGE
from gaitloop.report.enough import FEWEST_FOR_MEANS, Need
from gaitloop.report.figures import legend_above
from gaitloop.report.formatting import counted, number, percent
from gaitloop.report.glossary import describe_outcome
from gaitloop.report.page import Cell, KeyResult, Page, Section
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring.device_findings import lacking_commands, speed_finding
from gaitloop.scenarios.scoring.motion import PARTS
from gaitloop.sim.device.profile import DeviceSettings

TITLE = "From intent to motion"
WRONG_MOTION = ("unwanted_motion_share", "missed_motion_share")

_COLOURS = dict(zip(PARTS, (BLUE, ORANGE, GREY, GREEN), strict=True))
_OF_THE_RUN = ("walk_command_share", "motion_share")
_UNTIL = {
    **dict.fromkeys(("imagery", "start"), "until it moves"),
    **dict.fromkeys(("rest", "obstacle"), "until it stands"),
    **dict.fromkeys(("turn", "left", "right"), "until it turns"),
}
_MEANING = (
    "Means, in seconds. Decoder: from the onset to its first right decision. Rule: from there to the "
    "command. Gate: the wait until the protocol allows commands, and any added delay. Device: from there "
    "until the body answers. Events with no command, and commands that another one overtook, are left out."
)


def device_of(info: dict[str, Any]) -> DeviceSettings:
    return DeviceSettings.parse(info["settings"].get("device", {}), "run.json")


def add_notices(page: Page, session: Session) -> None:
    device = device_of(session.info)
    if session.info["kind"] != "run" and session.info["source"]["kind"] != "synthetic":
        return
    if device.label != "ideal":
        page.notice(f"Device: {device.label}.", in_sentences(device), "plain")
    if finding := speed_finding(device):
        page.notice(*finding)
    if lacking := lacking_commands(session.event_log, device.label):
        page.notice("Commands that the device lacks.", lacking, "alarm")


def in_sentences(device: DeviceSettings) -> str:
    if device.obeys_at_once:
        return "It obeys at once."
    finishes = " It finishes its step first." * device.finish_step
    return (
        f"It begins to move {number(device.delay, 's')} after a walk command, and takes "
        f"{number(device.start_time, 's')} to start and {number(device.stop_time, 's')} to stop.{finishes} "
        "Safety stops act at once, which is assumed."
    )


def phase_spans(event_log: EventLog) -> dict[str, list[TimeSpan]]:
    """The spans of each phase of the device. A last step counts as stopping, as a Rex reports it."""
    messages, found = event_log.messages_of("device"), dict[str, list[TimeSpan]]()
    edges = pairwise([*(message.time for message in messages), event_log.duration])
    for message, span in zip(messages, edges, strict=True):
        found.setdefault(message.name.replace("last step", "stopping"), []).append(span)
    return found


def add_device(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    metrics = session.metrics
    if "intent_to_motion" not in metrics:
        return
    section.intro = (
        f"The other scores are of commands. These are of the body, on the device {_label(session)}."
    )
    section.results(_results(metrics))
    splits = {
        f"{task}: " * (len(records) > 1 and task != label) + label: (
            _UNTIL.get(label, "until it acts"),
            split,
        )
        for task, labels in metrics["intent_to_motion"].items()
        for label, split in labels.items()
    }
    if not splits:
        why = "no command answered an event" if metrics["events"] else "there is no event with a known intent"
        section.text(f"The time is not split into decoder, rule and device, because {why}.")
        return
    section.table(
        ("Intent", "Decoder", "Rule", "Gate", "Device", "Total"),
        (
            [
                Cell(name, f"{until}; {counted(split['count'], 'event')}"),
                *(f"{split[part]:.2f}" for part in (*PARTS, "total_s")),
            ]
            for name, (until, split) in splits.items()
        ),
        _MEANING,
    )
    title = "Where the time goes"
    splits = {
        name: (until, split)
        for name, (until, split) in splits.items()
        if section.can_draw(f"{title}: {name}", Need(FEWEST_FOR_MEANS, split["count"], "answered event"))
    }
    if not splits:
        return
    caption = "The onset is at 0. A bar that begins before it was decoded in advance."
    with section.chart(title, caption, height=1.3 + 0.4 * len(splits)) as axes:
        edges = np.cumsum([[split[part] for part in PARTS] for _, split in splits.values()], axis=1)
        for index, (part, colour) in enumerate(_COLOURS.items()):
            left = edges[:, index - 1] if index else np.minimum(edges[:, 0], 0)
            axes.barh(list(splits), edges[:, index] - left, 0.6, left, color=colour, label=part[:-2])
        axes.invert_yaxis()
        axes.set_xlabel("seconds")
        legend_above(axes, len(PARTS))


def _label(session: Session) -> str:
    return device_of(session.info).label


def share_results(metrics: dict[str, Any], keys: Sequence[str]) -> Iterator[KeyResult]:
    for key in keys:
        if key in metrics:
            name, meaning, _ = describe_outcome(key)
            yield KeyResult(name, percent(metrics[key]), meaning[0].lower() + meaning[1:-1])


def _results(metrics: dict[str, Any]) -> Iterator[KeyResult]:
    yield from share_results(metrics, WRONG_MOTION + _OF_THE_RUN)
    if "motion_share" in metrics:
        yield KeyResult("Starts", number(metrics["starts"]), "from standing")
    for action, until in (("walk", "until it moves"), ("stop", "until it stands")):
        if (wait := metrics.get(f"{action}_command_to_motion_s")) is not None:
            yield KeyResult(f"After a {action} command", number(wait, "s"), f"{until}, on average")
