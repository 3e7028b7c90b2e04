"""How fast the loop answered, and what went wrong on the way."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gaitloop.core.event_log import LogMessage
from gaitloop.core.interfaces import TICK
from gaitloop.report.colours import BLUE
from gaitloop.report.formatting import counted, duration, in_words, listed, number
from gaitloop.report.page import Cell, Section, Tile
from gaitloop.report.task_record import TaskRecord, gaps
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring import spans

_MOST_TROUBLES = 30
_MOST_POINTS = 600
_FAULT_SIZES = {
    "dropout": "{:.0%} of packets",
    "jitter": "up to {:g} s",
    "delay": "{:g} s",
    "drift": "the clock slow by {:.3%}",
    "loose": "{:g} µV",
    "railed": "{:g} µV",
    "slow_decoder": "{:g} s a decision",
}


def add_timing(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    metrics, info = session.metrics, session.info
    if "timing" not in metrics:
        return
    if timing := metrics["timing"]:
        section.intro = (
            "Latency runs from the last sample behind a decision to its being acted on. It leaves out the "
            "decoder's window, its command rule and any added delay."
        )
        if info["clock"] == "virtual":
            section.intro += " On the virtual clock it holds rehearsed faults, but no computing time."
        section.tiles([*_latency_tiles(timing), _loss_tile(session)])
        _add_chart(section, session.event_log.messages_of("latency"))
    else:
        why = "the run was on the virtual clock" if info["clock"] == "virtual" else "no decision was made"
        section.text(f"Latency and overruns were not measured, because {why}.")
        if metrics["lost_samples"] or gaps(session):
            section.tiles([_loss_tile(session)])
        else:
            section.intro = "No sample was lost."
    _add_troubles(section, session.event_log.messages_of("trouble"))
    section.table(("Rehearsed fault", "From", "For"), map(_fault_row, info["settings"]["faults"]))


def _latency_tiles(timing: dict[str, Any]) -> list[Tile]:
    overruns = timing["overruns"]
    return [
        Tile(
            "Median latency",
            _milliseconds(timing["median_s"]),
            f"over {counted(timing['decisions'], 'decision')}",
        ),
        Tile("99th percentile", _milliseconds(timing["p99_s"])),
        Tile("Worst", _milliseconds(timing["worst_s"])),
        Tile(
            "Overruns",
            number(overruns),
            f"ticks whose decoding took over {_milliseconds(TICK)}",
            "alarm" if overruns else "plain",
        ),
    ]


def _loss_tile(session: Session) -> Tile:
    lost, found = session.metrics["lost_samples"], gaps(session)
    detail = f"{counted(len(found), 'gap')}, {duration(spans.length(found))} in all" if found else ""
    return Tile("Lost samples", number(lost), detail, "alarm" if lost else "plain")


def _add_chart(section: Section, notes: Sequence[LogMessage]) -> None:
    if len(notes) < 2:
        return
    times, latencies = np.array([(note.time, 1000 * note.value) for note in notes]).T
    starts = np.arange(0, len(notes), step := 1 + (len(notes) - 1) // _MOST_POINTS)
    caption = (
        "Each dot is a decision." if step == 1 else f"Each dot is the worst of {step} decisions in a row."
    )

    def draw(figure: Figure) -> None:
        figure.set_figheight(2.0)
        axes = figure.add_subplot(xlabel="seconds", ylabel="ms")
        axes.plot(times[starts], np.maximum.reduceat(latencies, starts), ".", color=BLUE, markersize=3)
        axes.set_ylim(bottom=min(0.0, latencies.min()))

    section.wide_figure("Sample-to-command latency", caption, draw)


def _add_troubles(section: Section, notes: Sequence[LogMessage]) -> None:
    kinds: dict[str, list[LogMessage]] = {}
    for note in notes:
        kinds.setdefault(note.name, []).append(note)
    section.table(
        ("What went wrong", "Times", "At (s)"),
        (
            (name, len(each), listed([f"{note.time:.1f}" for note in each]))
            for name, each in list(kinds.items())[:_MOST_TROUBLES]
        ),
        f"The first {_MOST_TROUBLES} kinds. session.xdf holds them all." * (len(kinds) > _MOST_TROUBLES),
    )


def _fault_row(fault: dict[str, Any]) -> list[Any]:
    lasting = "the rest" if fault["duration"] is None else number(fault["duration"], "s")
    size = _FAULT_SIZES.get(fault["kind"], "").format(fault["size"])
    details = ", ".join(filter(None, (fault["channel"], size)))
    return [Cell(in_words(fault["kind"]), details), number(fault["at"], "s"), lasting]


def _milliseconds(seconds: float) -> str:
    return number(round(1000 * seconds, 2), "ms")
