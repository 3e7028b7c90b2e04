import pytest

from gaitloop.scenarios.sweep.reproduction import FURTHER, PUBLISHED, arms_of, reproduced_figures


@pytest.mark.parametrize(
    ("measure", "null", "is_no_evidence"),
    [
        ("svm_accuracy", 0.70, False),
        ("svm_accuracy", 0.77, True),
        ("svm_accuracy", 0.95, True),
        ("healthy_tp_rate", 0.5, False),
        ("healthy_tp_rate", 0.55, True),
        ("healthy_fp_per_min", 2.0, False),
        ("healthy_fp_per_min", 11.0, True),
        ("healthy_fp_per_min", 13.0, False),
    ],
)
def test_a_row_that_the_null_subject_meets_is_no_evidence(measure, null, is_no_evidence):
    (published,) = (each for each in PUBLISHED if each.measure == measure)
    runs = [
        {"seed": 0, "study": published.study, "arm": arm, "message": "", published.column: value}
        for arm, value in ((published.condition, published.value), (f"{published.condition}, null", null))
    ]
    (row,) = (each.row() for each in reproduced_figures(runs, {}) if each.published is published)
    assert (row["simulated"], row["null"]) == (published.value, null)
    assert row["caveat"].startswith("No evidence") == is_no_evidence
    assert row["caveat"].endswith(published.caveat)


def test_each_figure_has_its_condition_and_a_null_differs_from_it_only_in_the_task_signal():
    for each in PUBLISHED:
        arm, null = (arms_of(each.study)[name] for name in (each.condition, f"{each.condition}, null"))
        assert null.settings == {**arm.settings, "subject.task_scale": 0}
        assert (null.mode, null.defaults) == (arm.mode, arm.defaults)
    assert all(condition in arms_of(study) for study, condition, *_ in FURTHER)
