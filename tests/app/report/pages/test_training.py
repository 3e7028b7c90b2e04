import pytest

from gaitloop.report.pages.training import write_training_summary
from gaitloop.scenarios.scoring.confidence_intervals import per_minute, share
from gaitloop.scenarios.training.progress import Fit, Schedule, TrainingProgress, Trial


def day(number, right, trials=4):
    accuracy = share(right, 100, 0.5) | {"chance_high": 0.6}
    scores = {"balanced_accuracy": accuracy, "command_accuracy": accuracy}
    scores["false_positives_per_min"] = per_minute(3, 120, None)
    return TrainingProgress(
        started=f"2026-03-{number:02}T12:00:00Z",
        data="synthetic",
        scenario={},
        seed=0,
        schedule=Schedule(participant="<b>x</b>"),
        channels=("Cz",),
        rate=250,
        open_trials=2,
        closed_trials=1,
        poor_channels={"<i>Cz</i>": "flat"},
        trials=(Trial(phase="closed", part=1, start=0, end=9, scores=scores),) * trials,
        fits=(Fit(trials=2, decoder="fbcsp", cross_validated=accuracy),),
        closed_loop=scores,
    )


@pytest.mark.parametrize(("right", "is_warned"), [(58, True), (75, False)])
def test_a_calibration_at_chance_is_said_to_be(right, is_warned, tmp_path):
    progress = day(1, right)
    write_training_summary(progress, [("a", progress)], tmp_path / "summary.html")
    assert ("not above chance" in (tmp_path / "summary.html").read_text(encoding="utf-8")) == is_warned


@pytest.mark.slow
def test_progress_over_days_reads_in_a_browser(tmp_path, read_in_browser):
    unfinished = day(3, 50).model_copy(update={"trials": (), "fits": (), "closed_loop": {}})
    days = [("=1+1", day(1, 58)), ("<b>y</b>", unfinished), ("c", day(9, 81))]
    write_training_summary(days[-1][1], days, tmp_path / "summary.html")
    text = read_in_browser(tmp_path / "summary.html")
    for words in ("<b>x</b>", "<b>y</b>", "Synthetic data", "81 %", "Progress over days"):
        assert words in text


def test_an_unfinished_session_shows_the_command_that_resumes_it(tmp_path):
    write_training_summary(day(1, 75).model_copy(update={"trials": ()}), [], tmp_path / "summary.html")
    assert "<code>gaitloop vr --resume" in (tmp_path / "summary.html").read_text(encoding="utf-8")


def test_sessions_with_too_few_periods_are_not_plotted(tmp_path):
    days = [("a", day(1, 58, trials=3)), ("b", day(2, 81))]
    write_training_summary(days[-1][1], days, tmp_path / "summary.html")
    html = (tmp_path / "summary.html").read_text(encoding="utf-8")
    assert "<img" not in html
    assert "Needs 2 sessions with 10 imagery periods in closed loop; found 1." in html
