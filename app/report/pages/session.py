"""The report of one run or evaluation."""

from collections.abc import Callable, Sequence
from pathlib import Path

from gaitloop.core.notices import warn
from gaitloop.report.page import Page, Section
from gaitloop.report.sections import (
    body,
    decoder,
    device,
    eeg,
    provenance,
    scores,
    subject,
    summary,
    timeline,
    timing,
)
from gaitloop.report.task_record import TaskRecord, task_record
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring.findings import hold_ups, trivial_findings

_VIDEO = "video.mp4"

_SECTIONS: dict[str, Callable[[Section, Session, Sequence[TaskRecord]], None]] = {
    "Summary": summary.add_summary,
    "Channels and markers": provenance.add_used_inputs,
    "Timeline": timeline.add_timeline,
    "Scores": scores.add_scores,
    device.TITLE: device.add_device,
    "Body": body.add_body,
    "Brain signals": eeg.add_signals,
    "Decoder": decoder.add_decoders,
    "Timing and faults": timing.add_timing,
    subject.TITLE: provenance.add_subject,
    "Settings": provenance.add_settings,
}


def write_report(session: Session, path: Path) -> None:
    """Write the page. It links video.mp4 if that is in the same folder, or if `info["video"]` is set."""
    info, records = session.info, [task_record(session, task) for task in session.tasks]
    kind = "evaluation report" if info["kind"] == "evaluation" else "run report"
    name = "a log" if info["source"]["kind"] == "log" else info["decoder"]
    page = Page(f"{info['scenario']}, decoded by {name}", info["settings"]["summary"], kind)
    for finding in trivial_findings({each.task.name: each.metrics for each in records}, info["decoder"]):
        page.notice(*finding, "alarm")
    if held_up := hold_ups(session.metrics):
        page.notice("The protocol was held up.", held_up, "alarm")
    provenance.add_notices(page, info)
    device.add_notices(page, session)
    for title, fill in _SECTIONS.items():
        section = page.section(title)
        try:
            fill(section, session, records)
        except Exception as error:
            # A session with a person cannot be repeated, so one failed chart must not stop the page.
            problem = f"Part of the report's section {title!r} could not be drawn ({error!r})."
            section.text(problem)
            warn(f"{problem} The rest of it and metrics.json are complete.")
    if info.get("video") or (path.parent / _VIDEO).is_file():
        caption = "The video plays if this file is in the same folder as the page:"
        page.sections[0].video(_VIDEO, f"{info.get('video_shows', '')} {caption}".lstrip())
    page.write(path)
