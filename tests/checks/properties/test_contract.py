import pytest

from gaitloop.checks.properties import contract

EXACT = [check.name for check in contract.CHECKS]
slow = pytest.mark.slow


def failed(report):
    return {result.name for result in report.failures}


@pytest.mark.parametrize("name", ["Sound", "Uncopyable", pytest.param("BandPower", marks=slow)])
def test_a_sound_decoder_passes(name, examine):
    assert {result.status for result in examine(name, EXACT)} == {"passed"}


@pytest.mark.parametrize(
    ("name", "broken", "words"),
    [
        ("Raises", "runs", "contract_violations.py, line"),
        ("RaisesInFit", "runs", "fit raised at"),
        ("ReturnsNone", "runs", "Return a list"),
        ("CallsExit", "runs", "SystemExit"),
        ("AsksForInput", "runs", "EOFError"),
        ("Silent", "runs", "no decision"),
        ("UnknownLabel", "valid_decisions", "'walk'"),
        ("Unseeded", "repeatable", "same seed"),
        ("OneDecisionAPush", "block_size", "In blocks of"),
        ("BackDated", "causal", "stamped 149"),
        ("HalfReset", "reset", "another signal"),
        ("WritesToBlock", "input_unchanged", "push changed"),
        ("KeepsBlocks", "input_not_kept", "overwritten"),
    ],
)
def test_a_decoder_broken_in_one_way_fails_that_check_alone(name, broken, words, examine):
    report = examine(name, EXACT, limits={"examples": 0})
    assert failed(report) == {broken}
    assert words in report[broken].detail


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("RaisesLate", "runs"),
        ("NanProbability", "valid_decisions"),
        ("LooksAhead", "causal"),
        ("HalfResetAndUncopyable", "reset"),
        ("WritesToCalibration", "input_unchanged"),
        *(
            pytest.param(*each, marks=slow)
            for each in [
                ("Bootstraps", "repeatable"),
                ("FiltersEachBlockAfresh", "block_size"),
                ("OneSampleAhead", "causal"),
                ("StampsTheWindowsCentre", "causal"),
                ("SmoothsWithTheNextDecision", "causal"),
                ("KeepsFilterState", "reset"),
                ("ReplacesNanInPlace", "input_unchanged"),
                ("KeepsAViewOfTheLastSample", "input_not_kept"),
            ]
        ),
    ],
)
def test_a_subtle_mistake_is_caught(name, broken, examine):
    assert failed(examine(name, broken)) == {broken}


@slow
@pytest.mark.parametrize(
    ("name", "broken"), [("AdaptsOncePerPush", "block_size"), ("RecentresEveryMinute", "reset")]
)
def test_adaptation_that_begins_late_is_caught(name, broken, examine, monkeypatch):
    monkeypatch.setattr("gaitloop.checks.fixture._TIME_FOR_LONGEST_CASE", 100.0)
    assert failed(examine(name, broken)) == {broken}


def test_a_failing_case_is_cut_to_what_shows_it(examine):
    case = examine("RefusesEmptyBlocks", "block_size")["block_size"].case
    assert (len(case["blocks"]), min(case["blocks"])) == (2, 0)
    assert case["samples"] <= 12


def test_a_silent_decoder_passes_no_comparison(examine):
    report = examine("Silent", EXACT)
    assert [result.name for result in report if result.status == "passed"] == ["input_unchanged"]


@slow
@pytest.mark.parametrize(
    ("name", "check"), [("Slow", "time_within_hop"), ("SlowsDown", "time_flat"), ("Hoards", "memory_flat")]
)
def test_a_decoder_that_would_not_last_a_session_fails(name, check, examine, monkeypatch):
    monkeypatch.setattr("gaitloop.checks.properties.endurance._RUN_LIMITS", ((600.0, 1.0), (1200.0, 2.0)))
    assert failed(examine(name, check)) == {check}


@slow
def test_a_history_that_fills_and_then_stays_full_is_flat(examine):
    report = examine("BoundedHistory", ["time_within_hop", "time_flat", "memory_flat"])
    assert {result.status for result in report} == {"passed"}
