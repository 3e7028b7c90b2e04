"""summary.html of a training session, which `train` and `replay` both write."""

from pathlib import Path

from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring.findings import trivial_findings
from gaitloop.scenarios.training.progress import (
    PROGRESS_FILE,
    SUMMARY_FILE,
    participant_sessions,
    read_progress,
    score_closed_loop,
    stored_parts,
)


def write_summary(folder: Path, newest: Session) -> list[Path]:
    """If the folder holds a session, score all of its parts up to the `newest`, and write it."""
    if not (folder / PROGRESS_FILE).exists() or "training" not in newest.info:
        return []
    from gaitloop.report.pages.training import write_training_summary

    progress = read_progress(folder)
    (task,), parts = newest.tasks, [*stored_parts(folder, progress, progress.parts - 1).values(), newest]
    whole = score_closed_loop(task, [part.event_log for part in parts])
    progress = progress.saved(folder, closed_loop=whole["scores"])
    findings = trivial_findings({task.name: whole}, newest.info["decoder"])
    write_training_summary(progress, participant_sessions(folder, progress), folder / SUMMARY_FILE, findings)
    return [folder / SUMMARY_FILE]
