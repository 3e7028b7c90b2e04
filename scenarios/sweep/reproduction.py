"""The five studies' published figures, and what a synthetic cohort's runs say about each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gaitloop.scenarios.scoring.group_statistics import Mean, by_person, is_share, summarise
from gaitloop.scenarios.sweep.execution import ResultRow
from gaitloop.scenarios.sweep.studies import STUDIES, Arm

COLUMNS = ("study", "measure", "published", "simulated", "low", "high", "fitted", "null", "caveat")
NO_EVIDENCE = "No evidence: the null subject meets it too."

_ACCURACY_MARGIN, _DETECTION_MARGIN, _FALSE_POSITIVE_FACTOR = 0.05, 0.12, 2.0


@dataclass(frozen=True)
class Published:
    study: str
    measure: str
    value: float
    fitted: bool
    """Whether a setting of the subject was tuned to it."""
    condition: str
    """The name of the condition."""
    column: str
    """Of results.csv."""
    caveat: str

    @property
    def margin(self) -> tuple[float, float]:
        """The simulated values that count as agreeing."""
        if not is_share(self.measure):
            return self.value / _FALSE_POSITIVE_FACTOR, self.value * _FALSE_POSITIVE_FACTOR
        margin = _DETECTION_MARGIN if self.measure.endswith("tp_rate") else _ACCURACY_MARGIN
        return self.value - margin, self.value + margin


_TP, _FP = "true_positive_rate", "false_positives_per_min"
_TWO_GOOD = "Two good performers, compared with the preset strong after its task signals were sized to them."
_CONFOUNDED = "The study's protocol may be confounded: only its straight trials follow a pause."
_BEST_OF_MANY = "A mean of results that were each the best of many on the test set."
_APPENDIX = "The approximate mean CNN of the thesis's appendix, compared with no artifact of the slip."
PUBLISHED = (
    Published("imagery", "open_loop_accuracy", 0.835, True, "open loop", "accuracy", _TWO_GOOD),
    Published("imagery", "closed_loop_accuracy", 0.745, True, "closed loop", "accuracy", _TWO_GOOD),
    Published(
        "imagery",
        "command_accuracy",
        0.910,
        False,
        "closed loop",
        "command_accuracy",
        "Another measure than ours: one of the study's trials has 100 % and three false positives.",
    ),
    Published(
        "imagery",
        "fp_per_min",
        3.5,
        False,
        "closed loop",
        _FP,
        "The study may count a repeated walk command every 3 s; ours counts starts.",
    ),
    Published(
        "imagery",
        "novice_accuracy",
        0.697,
        False,
        "novices",
        "accuracy",
        "Three people, compared with the population.",
    ),
    Published(
        "turn", "generic_accuracy", 0.662, True, "generic", "accuracy", "Eight people, from 0.50 to 0.88."
    ),
    Published(
        "turn",
        "personal_accuracy",
        0.696,
        False,
        "personal",
        "decoder.selection_accuracy",
        "Scored on the folds that chose the setting, which flatters it.",
    ),
    Published(
        "turn",
        "tp_rate",
        0.402,
        False,
        "personal",
        f"study_{_TP}",
        "Little above chance: by the study's count, a detection just after a false one still counts.",
    ),
    Published(
        "turn",
        "fp_per_min",
        9.3,
        False,
        "personal",
        f"study_{_FP}",
        "By the study's count: at most one in 2 s, and only in steady walking.",
    ),
    Published("turn90", "svm_accuracy", 0.812, False, "svm", "accuracy", _CONFOUNDED),
    Published("turn90", "svm_accuracy_lag_1s", 0.746, False, "svm, 1 s lag", "accuracy", _CONFOUNDED),
    Published("turn90", "xgboost_accuracy", 0.779, False, "xgboost", "accuracy", _CONFOUNDED),
    Published("obstacle", "healthy_tp_rate", 0.646, True, "healthy", _TP, "Four people, from 0.44 to 0.89."),
    Published(
        "obstacle",
        "healthy_fp_per_min",
        5.9,
        False,
        "healthy",
        _FP,
        "Four people. The study states no pause after a command; ours is 2 s.",
    ),
    Published(
        "obstacle",
        "patient_tp_rate",
        0.290,
        True,
        "patient",
        _TP,
        "Four people, from 0 to 0.58, at 2.6 FP/min.",
    ),
    Published(
        "obstacle",
        "patient_upgraded_tp_rate",
        0.704,
        False,
        "patient, upgraded",
        _TP,
        "Four people, of whom one gives 25 of the 41 points that upgrading gains.",
    ),
    Published(
        "obstacle", "patient_upgraded_fp_per_min", 6.6, False, "patient, upgraded", _FP, "Four people."
    ),
    Published("slip", "cnn_accuracy", 0.915, False, "all channels", "accuracy", _BEST_OF_MANY),
    Published("slip", "cnn_cz_accuracy", 0.865, False, "Cz", "accuracy", _BEST_OF_MANY),
    Published("slip", "cnn_mean_accuracy", 0.86, False, "all channels, brain only", "accuracy", _APPENDIX),
    Published("slip", "cnn_cz_mean_accuracy", 0.82, True, "Cz, brain only", "accuracy", _APPENDIX),
)

FURTHER = (
    ("turn", "personal", "accuracy", "Personal accuracy on turns that took no part in the choice"),
    ("turn", "personal", _TP, "Detection rate under the command rule, whose pause also stops detections"),
    ("turn", "personal", f"lead_in_{_FP}", "False positives per minute of steady walking under that rule"),
    ("obstacle", "patient", _FP, "Patients' false positives per minute without upgrading; published 2.6"),
    ("slip", "Cz, brain only", "balanced_accuracy", "Balanced accuracy at Cz, with no artifact of the slip"),
    (
        "slip",
        "another person",
        "accuracy",
        "Accuracy at Cz, trained on another person; published at best 0.91",
    ),
    ("slip", "both speeds", "accuracy", "Accuracy at Cz, trained and tested on both speeds"),
    ("slip", "both people and speeds", "accuracy", "The same, with another person in the training too"),
)
"""Figures that help to read the published ones: the study, the condition, the column and its meaning."""


@dataclass(frozen=True)
class ReproducedFigure:
    """A published figure and the cohort's."""

    published: Published
    mean: Mean | None
    null: Mean | None
    """Of the same people with no task signal in the brain."""
    people: Mapping[int, float] = field(repr=False)
    reason: str
    """Why there is no mean."""

    @property
    def agrees(self) -> bool:
        low, high = self.published.margin
        return self.mean is not None and low <= self.mean.value <= high

    @property
    def is_met_by_null(self) -> bool:
        """An accuracy or a detection rate is also met by one that is higher."""
        low, high = self.published.margin
        if self.null is None:
            return False
        return low <= self.null.value and (is_share(self.published.measure) or self.null.value <= high)

    @property
    def caveat(self) -> str:
        return f"{NO_EVIDENCE} {self.published.caveat}" if self.is_met_by_null else self.published.caveat

    def row(self) -> ResultRow:
        published, mean = self.published, self.mean
        figures = (mean.value, mean.low, mean.high) if mean else (None, None, None)
        rounded = [None if figure is None else round(figure, 4) for figure in figures]
        null = round(self.null.value, 4) if self.null else None
        cells = (published.study, published.measure, published.value, *rounded)
        return dict(
            zip(COLUMNS, (*cells, "yes" if published.fitted else "no", null, self.caveat), strict=True)
        )


def null_of(condition: str) -> str:
    return f"{condition}, null"


def arms_of(study: str) -> dict[str, Arm]:
    """A study's conditions by name. Each that gives a published figure is also run with no task signal."""
    arms, compared = STUDIES[study].arms, {each.condition for each in PUBLISHED if each.study == study}
    return {**arms, **{null_of(name): arm.null() for name, arm in arms.items() if name in compared}}


def rows_of(rows: list[ResultRow], study: str, condition: str) -> list[ResultRow]:
    return [row for row in rows if (row["study"], row["arm"]) == (study, condition)]


def mean_and_null(
    rows: list[ResultRow], study: str, condition: str, column: str
) -> tuple[Mean | None, Mean | None]:
    mean, null = (summarise(rows_of(rows, study, name), column) for name in (condition, null_of(condition)))
    return mean, null


def reproduced_figures(
    rows: list[ResultRow], left_out: Mapping[tuple[str, str], str]
) -> list[ReproducedFigure]:
    """`left_out` says, by study and condition, why a condition was not run."""
    found = []
    for published in PUBLISHED:
        runs = rows_of(rows, published.study, published.condition)
        mean, null = mean_and_null(rows, published.study, published.condition, published.column)
        reasons = (left_out.get((published.study, published.condition)), *(row["message"] for row in runs))
        reason = "" if mean else next(filter(None, reasons), "No run gave this figure.")
        found.append(ReproducedFigure(published, mean, null, by_person(runs, published.column), reason))
    return found
