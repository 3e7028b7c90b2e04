"""The report of a twin: person and twin side by side."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from gaitloop.core.notices import warn
from gaitloop.report.formatting import counted, duration, listed, number
from gaitloop.report.page import Page, Section
from gaitloop.report.sections import twin_scores, twin_signals
from gaitloop.scenarios.experiments.used_inputs import MARKER_COLUMNS, channel_lines, marker_table
from gaitloop.scenarios.twins.comparison.compare import TaskComparison
from gaitloop.scenarios.twins.comparison.signals import TRACE_SECONDS
from gaitloop.synth.twin.model import TwinModel
from gaitloop.synth.twin.parts import fitted_and_assumed


def write_twin_report(
    twin: TwinModel, name: str, comparisons: Sequence[TaskComparison], warnings: Sequence[str], path: Path
) -> None:
    """`name` is that of the twin's file, and `warnings` are those that the comparisons do not hold."""
    origin = twin.origin
    source = listed(origin.get("files", ["the synthetic subject"]))
    size = f"{duration(origin['seconds'])} of {counted(len(twin.channels), 'channel')}"
    page = Page(name, f"Fitted for {origin['scenario']} to {size}, from {source}", "twin report")
    _add_notices(page, twin, comparisons, warnings)
    parts: list[tuple[str, Callable[[Section], None]]] = []
    for each in comparisons:
        task = f" ({each.task.name})" if len(comparisons) > 1 else ""
        parts += [
            (f"Trust{task}", partial(twin_scores.add_trust, comparison=each)),
            (f"Scores{task}", partial(twin_scores.add_design_scores, comparison=each)),
            (f"Task response{task}", partial(twin_signals.add_responses, comparison=each)),
        ]
    parts.insert(1, ("Fitted and assumed", partial(_add_parts, twin=twin)))
    if comparisons:
        parts.append(("Ongoing EEG", partial(twin_signals.add_ongoing, comparison=comparisons[0])))
    if walking := [each for each in comparisons if each.person.stride is not None]:
        parts.append(("Gait artifact", partial(twin_signals.add_stride, comparison=walking[0])))
    parts.append(("Channels and markers", partial(_add_inputs, twin=twin)))
    for title, fill in parts:
        section = page.section(title)
        try:
            fill(section)
        except Exception as error:
            problem = f"Part of the report's section {title!r} could not be drawn ({error!r})."
            section.text(problem)
            warn(f"{problem} The rest of it and the twin are complete.")
    page.write(path)


def _add_notices(
    page: Page, twin: TwinModel, comparisons: Sequence[TaskComparison], warnings: Sequence[str]
) -> None:
    for each in comparisons:
        for text in each.warnings:
            lead, _, rest = text.partition(". ")
            page.notice(f"{each.task.name}: " * (len(comparisons) > 1) + f"{lead}.", rest, "alarm")
    for text in warnings:
        page.notice("Warning.", text.replace("`", ""))
    if twin.origin["data"] == "synthetic":
        page.notice(
            "Synthetic data.", "The person here is a simulated subject, so this is no evidence about people."
        )
    elif comparisons:
        page.notice(
            "This page holds personal data.",
            f"It shows {TRACE_SECONDS} s of the person's EEG. The twin file holds statistics and no samples. "
            "Both name the recordings' files. Share them only as the person's consent allows.",
            "plain",
        )


def _add_parts(section: Section, twin: TwinModel) -> None:
    fitted, assumed = fitted_and_assumed(twin)
    section.table(
        ("Comes from", "Parts"),
        [("The person (fitted)", _sentence(fitted)), ("The population (assumed)", _sentence(assumed))],
        "A result that depends on an assumed part says nothing about this person.",
    )


def _sentence(phrases: Sequence[str]) -> str:
    text = "; ".join(phrases)
    return f"{text[:1].upper()}{text[1:]}."


def _add_inputs(section: Section, twin: TwinModel) -> None:
    used = twin.origin["used"]
    facts = {"Sampling rate": number(twin.rate, "Hz"), "Rank of the signal": twin.origin["rank"]}
    section.facts(channel_lines(used) | facts)
    caption = (
        "If a count or a time is not what the protocol had, correct the reading with --events or --markers."
    )
    section.table(MARKER_COLUMNS, marker_table(used), caption * (twin.origin["data"] != "synthetic"))
    if used["notes"]:
        section.text(" ".join(used["notes"]))
