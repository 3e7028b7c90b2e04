"""The body's path from above, between the corridor's walls."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from gaitloop.core.world import Hall, Obstacle
from gaitloop.report.colours import BLUE, GREEN, INK, MUTED, ORANGE, PINK, RED, SKY
from gaitloop.report.figures import legend_above, marker_style
from gaitloop.report.page import Section
from gaitloop.report.task_record import spread
from gaitloop.scenarios.corridor import ENDLESS
from gaitloop.scenarios.experiments.session import BodyTrace, Session

_AHEAD = 4.0
"""Metres of an endless hall that are drawn beyond the body's last position."""
_MOST_POINTS, _MOST_MARKS = 3000, 200
_FLOOR = "#f1f3f7"


def add_path(section: Section, session: Session, body: BodyTrace, false_positives: list[float]) -> None:
    halls = halls_of(session, body)
    is_straight = len({hall.heading for hall in halls}) < 2
    caption = "The pelvis from above, between the corridor's walls."
    if is_straight:
        caption += " The width is stretched."
    if any(entry.value.treadmill for entry in session.event_log.messages_of("world")):
        caption += " On the treadmill, distance is measured along the belt."

    def draw(figure: Figure) -> None:
        axes, floors = figure.subplots(), [hall.corners() for hall in halls]
        # Floors drawn over thick outlines leave only the walls of their union.
        axes.add_collection(PolyCollection(floors, facecolors="none", edgecolors=MUTED, linewidths=2))
        axes.add_collection(PolyCollection(floors, facecolors=_FLOOR, linewidths=0))
        axes.plot(spread(body["x"], _MOST_POINTS), spread(body["y"], _MOST_POINTS), color=BLUE, linewidth=1.2)
        _draw_events(axes, session, body, false_positives)
        axes.set(xlabel="metres", ylabel="metres")
        legend_above(axes, int(figure.get_figwidth() / 1.4))
        if not is_straight:
            length, breadth = axes.dataLim.size
            figure.set_figheight(float(np.clip(1 + figure.get_figwidth() * breadth / length, 2.4, 4.8)))
            axes.set_aspect("equal", adjustable="datalim")

    if is_straight:
        with section.figure("Path", caption) as figure:
            draw(figure)
    else:
        section.wide_figure("Path", caption, draw)


def halls_of(session: Session, body: BodyTrace) -> list[Hall]:
    """The last state of every hall. At any one time, the world has only the halls near the body."""
    entries = session.event_log.messages_of("world")
    latest: dict[object, tuple[Hall, float]] = {}
    for entry, (_, until) in zip(
        entries, pairwise([*(entry.time for entry in entries), np.inf]), strict=True
    ):
        latest |= {(hall.start, hall.heading): (hall, until) for hall in entry.value.halls}
    halls = []
    for hall, until in latest.values():
        if hall.length >= ENDLESS:
            tick = min(int(np.searchsorted(body.times, until)), len(body.times) - 1)
            along, left = hall.locate(float(body["x"][tick]), float(body["y"][tick]))
            hall = replace(hall, length=_AHEAD + (max(along, 0.0) if abs(left) < hall.width / 2 else 0.0))
        halls.append(hall)
    return halls


def _draw_events(axes: Axes, session: Session, body: BodyTrace, false_positives: list[float]) -> None:
    event_log = session.event_log
    obstacles = dict.fromkeys(
        box for entry in event_log.messages_of("world") for box in entry.value.obstacles
    )
    if obstacles:
        boxes = [_footprint(box).corners() for box in spread(list(obstacles), _MOST_MARKS)]
        axes.add_collection(PolyCollection(boxes, color=INK, linewidths=1, label="obstacle", zorder=3))
    false = set(false_positives)
    turns = [r.command for r in event_log.command_results if r.accepted and r.command.action == "turn"]
    decoded = [turn.time for turn in turns if turn.origin == "decoder" and turn.time not in false]
    marks = {
        "start": ([0.0], "o", INK),
        "decoded turn": (decoded, "v", GREEN),
        "false positive": (false_positives, "X", RED),
    }
    for kind, marker, colour in (("slip", "o", SKY), ("collision", "s", ORANGE), ("fall", "D", PINK)):
        marks[kind] = ([event.time for event in event_log.body_events if event.kind == kind], marker, colour)
    for label, (times, marker, colour) in marks.items():
        if times:
            x, y = (np.interp(spread(times, _MOST_MARKS), body.times, body[axis]) for axis in "xy")
            axes.plot(x, y, marker, label=label, zorder=4, **marker_style(colour))


def _footprint(box: Obstacle) -> Hall:
    near = Hall(box.centre, box.heading, 0.0).point(-box.depth / 2)
    return Hall(near, box.heading, box.depth, box.width)
