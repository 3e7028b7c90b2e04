"""The checks that compare decisions, on decoders that are nearly always sure."""

import pytest

from gaitloop.checks.borderline import BorderlineSearch

COMPARING = ["repeatable", "block_size", "causal", "reset", "input_not_kept"]
FAULTS = {
    "DiffersAtEachFit": "repeatable",
    "DecidesAtRandom": "repeatable",
    "DependsOnBlocks": "block_size",
    "Peeks": "causal",
    "KeepsLastScore": "reset",
    "KeepsLastBlock": "input_not_kept",
}
DETECTORS = ("Detector", "SilentWhenIdle")
slow = pytest.mark.slow


@pytest.fixture
def compare(examine, specimen):
    """Check a specimen, with a fault mixed into it if one is named."""

    def run(name, fault="", only=COMPARING, **options):
        if name in DETECTORS:
            few_trials = {"protocol.calibration_trials": 12, "protocol.trials": 6}
            options |= {"scenario": "obstacle", "settings": few_trials}
        return examine(specimen[name] + fault, only, limits={"examples": 0}, **options)

    return run


def failed(report):
    return {result.name for result in report.failures}


@pytest.mark.parametrize(
    "name",
    [
        "LabelsOnly",
        *(pytest.param(name, marks=slow) for name in (*DETECTORS, "Overconfident", "Unsteady", "NeverSure")),
    ],
)
def test_a_sound_decoder_passes_and_was_seen_in_doubt(name, compare):
    for result in compare(name):
        assert result.status == "passed", result
        assert result.detail.endswith("on borderline signals too.")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["LabelsOnly", *(pytest.param(name, marks=slow) for name in DETECTORS)])
def test_a_small_fault_behind_labels_fails_its_check_alone(name, fault, compare):
    assert failed(compare(name, fault)) == {FAULTS[fault]}


@slow
def test_a_kept_filter_and_window_are_seen_only_in_doubt(compare, monkeypatch):
    # A person so clear that the decoder is never in doubt by itself.
    clear = {
        "subject.beta": {"network": 0, "rms.mean": 7.5},
        "subject.mu": {"network": 0, "rms.mean": 8.0},
        "subject.imagery": {"patchiness": 0, "mu_erd.mean": 0.8, "beta_erd.mean": 0.85, "size_jitter": 0.2},
        "subject.contact.scale": 0,
        "subject.emg.scalp_tone": 0,
    }
    assert compare("KeepsFilterAndWindow", only="reset", seed=1, settings=clear)["reset"].status == "failed"
    monkeypatch.setattr(BorderlineSearch, "_trials", lambda self: ())
    assert compare("KeepsFilterAndWindow", only="reset", seed=1, settings=clear)["reset"].status == "skipped"


@pytest.mark.parametrize("name", ["KeepsItsRun", "KeepsLastScoreAndUncopyable"])
def test_what_a_reset_keeps_fails_reset_alone(name, compare):
    assert failed(compare(name)) == {"reset"}


def test_a_failure_in_doubt_is_replayed_by_its_case(compare):
    result = compare("LabelsOnly", "DependsOnBlocks", "block_size")["block_size"]
    assert "borderline" in result.detail
    assert compare("LabelsOnly", "DependsOnBlocks", "block_size", case=result.case)[0].detail == result.detail
    assert compare("LabelsOnly", "", "block_size", case=result.case)[0].status == "passed"


def test_a_decoder_that_is_never_in_doubt_passes_no_comparison(compare):
    for result in compare("AlwaysRest"):
        assert result.status == "skipped"
        assert "a fault could be hidden" in result.detail


def test_reset_names_the_first_decisions_that_it_could_not_test(compare):
    result = compare("Confirms", only="reset")["reset"]
    assert result.status == "passed"
    assert "No decision before 2 s was in doubt" in result.detail


def test_a_decoder_of_labels_that_a_nan_leaves_stuck_never_recovered(compare):
    assert "never recovered" in compare("StuckAfterNan", only="nan_burst")["nan_burst"].detail
    assert compare("LabelsOnly", only="nan_burst")["nan_burst"].status == "passed"
