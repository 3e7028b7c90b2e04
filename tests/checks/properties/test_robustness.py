import pytest

from gaitloop.checks.check import Skip, Violation
from gaitloop.checks.properties import robustness
from gaitloop.checks.verdicts import Finding, verdict

FRAILTIES = {
    "flat_channel": "LeansOnCz",
    "noisy_channel": "LeansOnCz",
    "railed_channel": "LeansOnCz",
    "nan_burst": "PoisonedByNan",
    "dc_offset": "NoHighPass",
    "gain_change": "AbsolutePower",
    "mains": "HearsMains",
    "average_reference": "NeedsItsReference",
    "dropped_samples": "RejectsHeldSamples",
    "shifted_cap": "NarrowPotato",
    "another_day": "NarrowPotato",
}


def test_a_sound_decoder_passes(examine):
    assert {result.status for result in examine("Sound", "robustness")} == {"passed"}


@pytest.mark.parametrize("check", [check.name for check in robustness.CHECKS])
def test_a_decoder_that_works_on_clean_data_fails_under_its_own_fault(check, examine):
    settings = {"subject.sessions.day_cap_shift": 0.015} if check == "another_day" else {}
    report = examine(FRAILTIES[check], [check, "above_chance"], settings=settings)
    assert [result.status for result in report] == ["failed", "passed"], report


def test_a_fault_is_shrunk(examine):
    assert examine("PassesNanOn", "nan_burst")["nan_burst"].case["size"] < 0.5


def test_a_decoder_at_chance_does_not_pass_for_robust(examine):
    assert examine("AlwaysRest", "mains")["mains"].status == "skipped"


def test_doubt_brings_more_sessions_and_is_never_a_pass():
    doubt = Finding("Low.", False, 0.1)
    assert verdict({1: doubt, 3: Finding("Fine.", True, 0.7)}.get, 0.002) == "Fine."
    with pytest.raises(Violation, match="Bad"):
        verdict({1: doubt, 3: Finding("Bad.", False, 0.0005)}.get, 0.002)
    with pytest.raises(Skip, match="Undecided"):
        verdict({1: doubt, 3: Finding("Low.", False, 0.0015)}.get, 0.002)
