"""The five studies' published figures, and the runs on a synthetic cohort that they are compared with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gaitloop.scenarios.scoring.group_statistics import Mean, by_person, is_share, summarise
from gaitloop.scenarios.sweep.conditions import RunMode
from gaitloop.scenarios.sweep.execution import ResultRow

COLUMNS = ("study", "measure", "published", "simulated", "low", "high", "fitted")
SHORTCUTS = {"rate": 250, "imu_rate": 0, "subject.preset": "population"}
"""For every study. No decoder looks above 125 Hz or at an IMU, and half the rate is half the work."""

_ACCURACY_MARGIN, _DETECTION_MARGIN, _FALSE_POSITIVE_FACTOR = 0.05, 0.12, 2.0


@dataclass(frozen=True)
class Study:
    """It is named after its scenario, and decoded by that scenario's `study_decoder`."""

    source: str
    method: str
    settings: Mapping[str, Any]
    conditions: Mapping[str, tuple[RunMode, Mapping[str, Any]]]
    """Its conditions by name, each with its further settings."""


STUDIES = {
    "imagery": Study(
        "Ferrero et al. 2021",
        "10 open-loop trials in 5 folds, where the study left one trial out; then 5 closed-loop trials.",
        {"folds": 5},
        {"open loop": ("cross-validation", {}), "closed loop": ("closed loop", {})},
    ),
    "turn": Study(
        "Quiles et al. 2022",
        "80 turns. The generic setting is scored in 4 folds. The personal band and classifier are chosen on "
        "the first 60, and as in the study their accuracy is that of the folds that chose them. Their "
        "commands are scored on the last 20. Both settings clean with H-infinity.",
        {"folds": 4},
        {
            "generic": ("cross-validation", {}),
            "personal": ("hold-out", {"decoder.choice": "personal", "decoder.cleaning": ("h-infinity",)}),
        },
    ),
    "turn90": Study(
        "Anand et al.",
        "200 junctions. Only the last of the study's 5 folds is tested.",
        {},
        {
            "svm": ("hold-out", {}),
            "svm, 1 s lag": ("hold-out", {"decoder.lag": 1.0}),
            "xgboost": ("hold-out", {"decoder.classifier": "xgboost"}),
        },
    ),
    "obstacle": Study(
        "Iáñez et al.",
        "42 obstacles in 3 folds, where the study split 70 to 30 once. The same seeds serve as patients.",
        {"folds": 3},
        {
            "healthy": ("cross-validation", {}),
            "patient": ("cross-validation", {"subject.preset": "patient"}),
            "patient, upgraded": ("cross-validation", {"subject.preset": "patient", "decoder.upgrade": True}),
        },
    ),
    "slip": Study(
        "Barros Neto 2023",
        "40 rope pulls at 2.5 km/h, of which the last 10 are tested. They come after 3 to 5 s of walking "
        "and not 30 to 60 s, so the subject's habituation to slips in quick succession is switched off.",
        {
            "folds": 4,
            "protocol": {"calibration_trials": 40, "cause": "rope", "interval": (3.0, 5.0)},
            "subject.pep.expectation": 0.0,
        },
        {"all channels": ("hold-out", {}), "Cz": ("hold-out", {"decoder.channels": ("Cz",)})},
    ),
}


@dataclass(frozen=True)
class Published:
    study: str
    measure: str
    value: float
    fitted: bool
    """Whether the size of a task signal was tuned to it. Those of `imagery` are fitted to recordings."""
    condition: str
    """The name of the condition."""
    column: str
    """Of results.csv."""

    @property
    def margin(self) -> tuple[float, float]:
        """The simulated values that count as agreeing."""
        if not is_share(self.measure):
            return self.value / _FALSE_POSITIVE_FACTOR, self.value * _FALSE_POSITIVE_FACTOR
        margin = _DETECTION_MARGIN if self.measure.endswith("tp_rate") else _ACCURACY_MARGIN
        return self.value - margin, self.value + margin


_TP, _FP = "true_positive_rate", "false_positives_per_min"
PUBLISHED = (
    Published("imagery", "open_loop_accuracy", 0.835, False, "open loop", "accuracy"),
    Published("imagery", "closed_loop_accuracy", 0.745, False, "closed loop", "accuracy"),
    Published("imagery", "command_accuracy", 0.910, False, "closed loop", "command_accuracy"),
    Published("imagery", "fp_per_min", 3.5, False, "closed loop", _FP),
    Published("turn", "generic_accuracy", 0.662, True, "generic", "accuracy"),
    Published("turn", "personal_accuracy", 0.696, False, "personal", "decoder.selection_accuracy"),
    Published("turn", "tp_rate", 0.402, False, "personal", _TP),
    Published("turn", "fp_per_min", 9.3, False, "personal", f"lead_in_{_FP}"),
    Published("turn90", "svm_accuracy", 0.812, True, "svm", "accuracy"),
    Published("turn90", "svm_accuracy_lag_1s", 0.746, False, "svm, 1 s lag", "accuracy"),
    Published("turn90", "xgboost_accuracy", 0.779, False, "xgboost", "accuracy"),
    Published("obstacle", "healthy_tp_rate", 0.646, True, "healthy", _TP),
    Published("obstacle", "healthy_fp_per_min", 5.9, False, "healthy", _FP),
    Published("obstacle", "patient_tp_rate", 0.290, True, "patient", _TP),
    Published("obstacle", "patient_upgraded_tp_rate", 0.704, False, "patient, upgraded", _TP),
    Published("obstacle", "patient_upgraded_fp_per_min", 6.6, False, "patient, upgraded", _FP),
    Published("slip", "cnn_accuracy", 0.915, True, "all channels", "accuracy"),
    Published("slip", "cnn_cz_accuracy", 0.865, False, "Cz", "accuracy"),
)


@dataclass(frozen=True)
class ReproducedFigure:
    """A published figure and the cohort's."""

    published: Published
    mean: Mean | None
    people: Mapping[int, float] = field(repr=False)
    reason: str
    """Why there is no mean."""

    @property
    def agrees(self) -> bool:
        low, high = self.published.margin
        return self.mean is not None and low <= self.mean.value <= high

    def row(self) -> ResultRow:
        published, mean = self.published, self.mean
        figures = (mean.value, mean.low, mean.high) if mean else (None, None, None)
        rounded = [None if figure is None else round(figure, 4) for figure in figures]
        cells = (published.study, published.measure, published.value, *rounded)
        return dict(zip(COLUMNS, (*cells, "yes" if published.fitted else "no"), strict=True))


def rows_of(rows: list[ResultRow], study: str, condition: str) -> list[ResultRow]:
    return [row for row in rows if (row["study"], row["arm"]) == (study, condition)]


def reproduced_figures(
    rows: list[ResultRow], left_out: Mapping[tuple[str, str], str]
) -> list[ReproducedFigure]:
    """`left_out` says, by study and condition, why a condition was not run."""
    found = []
    for published in PUBLISHED:
        runs = rows_of(rows, published.study, published.condition)
        mean = summarise(runs, published.column)
        reasons = (left_out.get((published.study, published.condition)), *(row["message"] for row in runs))
        reason = "" if mean else next(filter(None, reasons), "No run gave this figure.")
        found.append(ReproducedFigure(published, mean, by_person(runs, published.column), reason))
    return found
