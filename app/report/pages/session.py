"""The report of one run or evaluation."""

from collections.abc import Callable, Sequence
from pathlib import Path

from gaitloop.core.notices import warn
from gaitloop.report.page import Page, Section
from gaitloop.report.sections import body, eeg, provenance, scores, summary, timeline, timing
from gaitloop.report.task_record import TaskRecord, task_records
from gaitloop.scenarios.experiments.session import Session

_VIDEO = "video.mp4"

_SECTIONS: dict[str, Callable[[Section, Session, Sequence[TaskRecord]], None]] = {
    "Summary": summary.add_summary,
    "Timeline": timeline.add_timeline,
    "Scores": scores.add_scores,
    "Body": body.add_body,
    "Brain signals": eeg.add_signals,
    "Decoder": eeg.add_decoders,
    "Timing and faults": timing.add_timing,
    "Settings": provenance.add_settings,
}


def write_report(session: Session, path: Path) -> None:
    """One self-contained page. It offers `video.mp4` if that lies beside it or `info["video"]` is set."""
    info, records = session.info, task_records(session)
    kind = "evaluation report" if info["kind"] == "evaluation" else "run report"
    page = Page(f"{info['scenario']}, decoded by {info['decoder']}", info["settings"]["summary"], kind)
    provenance.add_notices(page, info)
    for title, fill in _SECTIONS.items():
        section = page.section(title)
        try:
            fill(section, session, records)
        except Exception as error:
            # A session with a person cannot be had again, so one chart must not cost the whole page.
            trouble = f"Part of the report's section {title!r} could not be drawn ({error!r})."
            section.text(trouble)
            warn(f"{trouble} The rest of it and metrics.json are whole.")
    if info.get("video") or (path.parent / _VIDEO).is_file():
        page.sections[0].video(_VIDEO, "The run on film. It plays while this file lies beside the page:")
    page.write(path)
