"""summary.html of a training session, which `train` and `replay` both write."""

from pathlib import Path

from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.training.progress import (
    PROGRESS_FILE,
    SUMMARY_FILE,
    closed_loop_scores,
    participant_sessions,
    read_progress,
    stored_parts,
)


def write_summary(folder: Path, unscored: Session | None = None) -> list[Path]:
    """Write it if the folder holds a session. Given the newest session part, score the whole again first."""
    if not (folder / PROGRESS_FILE).exists() or (unscored and "training" not in unscored.info):
        return []
    from gaitloop.report.pages.training import write_training_summary

    progress = read_progress(folder)
    if unscored:
        parts = [*stored_parts(folder, progress, progress.parts - 1).values(), unscored]
        scores = closed_loop_scores(unscored.tasks[0], [part.event_log for part in parts])
        progress = progress.saved(folder, closed_loop=scores)
    write_training_summary(progress, participant_sessions(folder, progress), folder / SUMMARY_FILE)
    return [folder / SUMMARY_FILE]
