"""The loop's latency, lost samples and faults."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gaitloop.core.event_log import LogMessage
from gaitloop.core.interfaces import TICK
from gaitloop.report.colours import BLUE
from gaitloop.report.formatting import counted, duration, in_words, listed, number
from gaitloop.report.page import Cell, KeyResult, Section
from gaitloop.report.task_record import TaskRecord, gaps
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring import spans

_MOST_PROBLEMS = 30
_MOST_POINTS = 600
_FAULT_SIZES = {
    "dropout": "{:.0%} of packets",
    "jitter": "up to {:g} s",
    "delay": "{:g} s",
    "drift": "the clock slow by {:.3%}",
    "dropped": "{:.0%} of packets",
    "gain": "{:g} times",
    **dict.fromkeys(("loose", "railed", "offset", "mains", "noisy"), "{:g} µV"),
    "slow_decoder": "{:g} s per decision",
}


def add_timing(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    metrics, info = session.metrics, session.info
    if "timing" not in metrics:
        return
    if timing := metrics["timing"]:
        section.intro = (
            "Latency is the time from a decision's last sample until it is applied. It leaves out the "
            "decoder's window, its command rule and any added delay."
        )
        if info["clock"] == "virtual":
            section.intro += " On the virtual clock it includes rehearsed faults, but no computing time."
        section.results([*_latencies(timing), _lost_samples(session)])
        _add_chart(section, session.event_log.messages_of("latency"))
    else:
        why = "the run was on the virtual clock" if info["clock"] == "virtual" else "no decision was made"
        section.text(f"Latency and overruns were not measured, because {why}.")
        if metrics["lost_samples"] or gaps(session):
            section.results([_lost_samples(session)])
        else:
            section.intro = "No sample was lost."
    _add_problems(section, session.event_log.messages_of("trouble"))
    section.table(("Rehearsed fault", "Start", "Duration"), map(_fault_row, info["settings"]["faults"]))


def _latencies(timing: dict[str, Any]) -> list[KeyResult]:
    overruns, decisions = timing["overruns"], counted(timing["decisions"], "decision")
    meaning = f"ticks whose decoding took over {_milliseconds(TICK)}"
    return [
        KeyResult("Median latency", _milliseconds(timing["median_s"]), f"over {decisions}"),
        KeyResult("99th percentile", _milliseconds(timing["p99_s"])),
        KeyResult("Worst", _milliseconds(timing["worst_s"])),
        KeyResult("Overruns", number(overruns), meaning, "alarm" if overruns else "plain"),
    ]


def _lost_samples(session: Session) -> KeyResult:
    lost, found = session.metrics["lost_samples"], gaps(session)
    detail = f"{counted(len(found), 'gap')}, {duration(spans.length(found))} in total" if found else ""
    return KeyResult("Lost samples", number(lost), detail, "alarm" if lost else "plain")


def _add_chart(section: Section, entries: Sequence[LogMessage]) -> None:
    if len(entries) < 2:
        return
    times, latencies = np.array([(entry.time, 1000 * entry.value) for entry in entries]).T
    starts = np.arange(0, len(entries), step := 1 + (len(entries) - 1) // _MOST_POINTS)
    caption = (
        "Each dot is per decision." if step == 1 else f"Each dot is the worst of {step} decisions in a row."
    )

    def draw(figure: Figure) -> None:
        figure.set_figheight(2.0)
        axes = figure.add_subplot(xlabel="seconds", ylabel="ms")
        axes.plot(times[starts], np.maximum.reduceat(latencies, starts), ".", color=BLUE, markersize=3)
        axes.set_ylim(bottom=min(0.0, latencies.min()))

    section.wide_figure("Sample-to-command latency", caption, draw)


def _add_problems(section: Section, entries: Sequence[LogMessage]) -> None:
    kinds: dict[str, list[LogMessage]] = {}
    for entry in entries:
        kinds.setdefault(entry.name, []).append(entry)
    section.table(
        ("Problem", "Count", "At (s)"),
        (
            (name, len(each), listed([f"{entry.time:.1f}" for entry in each]))
            for name, each in list(kinds.items())[:_MOST_PROBLEMS]
        ),
        f"The first {_MOST_PROBLEMS} kinds. session.xdf has them all." * (len(kinds) > _MOST_PROBLEMS),
    )


def _fault_row(fault: dict[str, Any]) -> list[Any]:
    lasting = "until the end" if fault["duration"] is None else number(fault["duration"], "s")
    size = _FAULT_SIZES.get(fault["kind"], "").format(fault["size"])
    details = ", ".join(filter(None, (fault["channel"], size)))
    return [Cell(in_words(fault["kind"]).replace("Nan", "NaN"), details), number(fault["at"], "s"), lasting]


def _milliseconds(seconds: float) -> str:
    return number(round(1000 * seconds, 2), "ms")
