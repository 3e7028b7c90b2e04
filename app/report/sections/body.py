"""What the commands did to the body."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gaitloop.report.colours import BLUE
from gaitloop.report.enough import FEWEST_FOR_MEANS, Need
from gaitloop.report.formatting import counted, in_words, listed, number
from gaitloop.report.glossary import describe_outcome
from gaitloop.report.page import Cell, Section
from gaitloop.report.plots.event_locked import MOST_LINES, draw_event_locked, mark_onset
from gaitloop.report.sections import torques
from gaitloop.report.sections.path import add_path
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.session import BodyTrace, Session

_SHORTEST_PATH = 1.0
_MOST_REASONS = 30


def add_body(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    if "outcomes" not in session.metrics:
        return
    section.intro = (
        "The body is simulated, with physics: falls and forces come from its joints and from contact."
        if session.info["can_fall"]
        else "The body is simulated, and kinematic: it has no forces, so falls and torques are not measured."
    )
    section.table(("Outcome", "Value"), _outcomes(session.metrics))
    if body := session.body:
        has_moved = session.metrics["distance_m"] >= _SHORTEST_PATH
        if has_moved and len(records) == 1:
            _add_response(section, session, body, records[0])
        if has_moved and any(record.task.kind == "event" for record in records):
            false = [time for record in records for time in record.metrics["false_positive_times"]]
            add_path(section, session, body, false)
        if torques.has_torques(body):
            torques.add_torque_chart(section, body)
            torques.add_torque_table(section, body, session.info["settings"]["body"])
    _add_commands(section, session)


def _outcomes(metrics: dict[str, Any]) -> Iterator[tuple[Cell, Cell]]:
    for key, value in metrics["outcomes"].items():
        name, meaning, unit = describe_outcome(key)
        each = [round(one, 3) for one in metrics["measurements"].get(key, ()) if one is not None]
        note = ""
        if len(each) > 1:
            note = f"mean of {len(each)}, from {number(min(each))} to {number(max(each), unit)}"
        yield Cell(name, meaning), Cell(number(value and round(value, 3), unit), note)


def _add_response(section: Section, session: Session, body: BodyTrace, record: TaskRecord) -> None:
    if not len(onsets := record.onsets()):
        return
    if "slip" in record.task.active and session.info["can_fall"]:
        name, unit, values = "Pelvis height", "m", body["z"]
    elif {"turn", "left", "right"} & set(record.task.active):
        name, unit = "Turning rate", "°/s"
        values = np.degrees(np.abs(np.diff(body["heading"], append=body["heading"][-1])))
        values /= np.maximum(np.diff(body.times, append=np.inf), 1e-3)
    else:
        name, unit, values = "Speed", "m/s", body["speed"]
    title = f"{name} around each event"
    if not section.can_draw(title, Need(FEWEST_FOR_MEANS, len(onsets))):
        return
    first, last = record.around_events()
    caption = f"The mean over {counted(len(onsets), 'event')}, with up to {MOST_LINES} of them as thin lines."
    with section.chart(title, caption) as axes:
        draw_event_locked(axes, body.times, values, onsets, (first, last + 2.0), BLUE)
        mark_onset(axes, record)
        axes.set_ylabel(unit)


def _add_commands(section: Section, session: Session) -> None:
    if not (results := session.event_log.command_results):
        return
    section.heading("Commands to the supervisor")
    accepted: dict[str, Counter[str]] = {}
    refused: dict[tuple[str, str, str], list[float]] = {}
    for result in results:
        command = result.command
        if result.accepted:
            accepted.setdefault(command.origin, Counter())[command.action.replace("_", " ")] += 1
        else:
            refused.setdefault((command.action, command.origin, result.refusal), []).append(command.time)
    section.facts(
        {
            f"Accepted, from the {origin}": ", ".join(f"{n:,} × {name}" for name, n in actions.most_common())
            for origin, actions in accepted.items()
        }
    )
    reasons = sorted(refused.items(), key=lambda item: -len(item[1]))
    section.table(
        ("Refused command", "From", "Reason", "Count", "At (s)"),
        (
            (in_words(action), origin, reason, len(times), listed([f"{time:.1f}" for time in times], 5))
            for (action, origin, reason), times in reasons[:_MOST_REASONS]
        ),
        f"The {_MOST_REASONS} most frequent reasons. session.xdf has them all."
        * (len(reasons) > _MOST_REASONS),
    )
    if not refused:
        section.text("No command was refused.")
