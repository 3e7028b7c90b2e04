"""How far to trust a twin, and its scores beside its person's."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gaitloop.report import figures
from gaitloop.report.colours import BLUE, GREY, ORANGE
from gaitloop.report.enough import FEWEST_FOR_SCORES, Need
from gaitloop.report.formatting import counted, duration, rounded, score_interval, score_value
from gaitloop.report.page import Cell, KeyResult, Section, Severity
from gaitloop.scenarios.twins.comparison.compare import TaskComparison
from gaitloop.scenarios.twins.comparison.confounds import SIGNIFICANCE
from gaitloop.scenarios.twins.comparison.trust import ScorePair

SIDE_COLOURS = {"person": BLUE, "twin": ORANGE}

_MEASURES = {
    "balanced_accuracy": "balanced accuracy",
    "true_positive_rate": "true positive rate",
    "false_positives_per_min": "false positives a minute",
}
_ADVICE = {
    "good": "Use it to compare designs, and take differences smaller than its error for ties.",
    "fair": "Use it to find large differences between designs.",
    "low": "Use it to rehearse a session, and not to choose a design.",
    "at chance": "Use it to rehearse a session, or to test that a decoder stays quiet.",
}


def add_trust(section: Section, comparison: TaskComparison) -> None:
    trust = comparison.trust
    severity: Severity = "plain" if trust.verdict in ("good", "fair") else "alarm"
    results = [
        KeyResult("Trust", trust.verdict, "", severity),
        KeyResult("Trials", str(trust.trials), "of the label with the fewest"),
        KeyResult(
            "Mean error", f"{100 * trust.error:.1f} points", f"by sampling alone {100 * trust.expected:.1f}"
        ),
        KeyResult("Twin less person", f"{100 * trust.bias:+.1f} points", "above 0, the twin flatters"),
    ]
    if trust.verdict != "at chance":
        results.append(KeyResult("Rank correlation", rounded(trust.rank_correlation), "over the designs"))
    section.results(results)
    section.text(f"{trust.text} {_ADVICE[trust.verdict]}")
    section.text(
        "The twin was fitted to the recordings on which the person is scored. So it shares their luck, and "
        "this page cannot show how the person does on another day, or with feedback."
    )
    section.table(
        ("Task signal at", "Finding", "In the person's recordings"),
        [(each.place.capitalize(), each.verdict, each.evidence) for each in comparison.confounds],
        "Each trial is tested against the idle time next to it, and p is corrected for the electrodes. "
        f"A finding needs p < {SIGNIFICANCE:g}, and a change too large to have spread from the motor cortex. "
        "A small confound can be missed. The twin copies what the person did, confounds included.",
    )


def add_design_scores(section: Section, comparison: TaskComparison) -> None:
    task, designs = comparison.task, comparison.designs
    if task.kind == "state":
        method = f"The twin got the person's own cues, in {counted(comparison.sessions, 'session')}."
    else:
        method = (
            "The twin did about as many trials as the person, in the scenario's protocol. A design gets one "
            "window at each event, and idle windows of the same length, with shrinkage LDA."
        )
    if comparison.seconds < comparison.of_seconds - 1:
        method += f" Only {duration(comparison.seconds)} from the start of the recordings are compared."
    section.intro = (
        "These designs played no part in the fit. Each is tested on files or contiguous parts left out, "
        f"with {counted(comparison.design_channels, 'channel')} unless it names others. {method}"
    )
    title = "Balanced accuracy of each design"
    need = Need(FEWEST_FOR_SCORES, comparison.trust.trials, "trial", "of each label")
    if section.can_draw(title, need):
        caption = "Lines are 95 % intervals over trials. The dashed line is chance."
        section.wide_figure(title, caption, lambda figure: _draw_scores(figure, designs))
    header = ("Design", "Person", "Twin", "Twin less person")
    rows = [_row(pair, pair.design) for pair in designs]
    section.table(header, rows, folded="The same as a table" * need.is_met)
    section.table(
        ("Decoder", *header[1:]),
        [_row(pair, Cell(pair.design, _MEASURES[pair.measure])) for pair in comparison.decoders],
        "As gaitloop evaluate scores them, with at most five folds and one session of the twin.",
    )
    if not comparison.decoders:
        section.text("To add a decoder of gaitloop or your own, fit the twin with --decoder NAME.")


def _row(pair: ScorePair, name: str | Cell) -> list[str | Cell]:
    key, difference = pair.measure, pair.twin["value"] - pair.person["value"]
    cells = [
        Cell(score_value(key, each["value"]), score_interval(key, each)) for each in (pair.person, pair.twin)
    ]
    return [
        name,
        *cells,
        f"{difference:+.2f}" if key.endswith("_per_min") else f"{round(100 * difference):+d} points",
    ]


def _draw_scores(figure: Figure, designs: Sequence[ScorePair]) -> None:
    figure.set_figheight(0.9 + 0.27 * len(designs))
    axes, places = figure.subplots(), np.arange(len(designs))
    for (side, colour), shift in zip(SIDE_COLOURS.items(), (-0.15, 0.15), strict=True):
        scores = [getattr(pair, side) for pair in designs]
        value, low, high = (
            100 * np.array([each[key] for each in scores]) for key in ("value", "low", "high")
        )
        axes.hlines(places + shift, low, high, colour, alpha=0.45, linewidth=2)
        axes.plot(
            value,
            places + shift,
            "o" if side == "person" else "D",
            label=side,
            **figures.marker_style(colour),
        )
    axes.axvline(100 * designs[0].person["chance"], color=GREY, linestyle="--", linewidth=1)
    axes.set_yticks(places, [figures.shortened(pair.design, 32) for pair in designs])
    axes.set(ylim=(len(designs) - 0.5, -0.5), xlim=(None, 100.5), xlabel="%")
    axes.grid(axis="y")
    figures.legend_above(axes)
