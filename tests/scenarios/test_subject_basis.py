from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.subject_basis import basis_facts, subject_basis


def facts(changes, **options):
    return basis_facts(subject_basis(load_scenario("slip", changes), **options))


def test_a_preset_says_what_is_fitted_published_and_assumed():
    usual = facts({})
    assert list(usual) == ["Fitted", "Sized to published figures", "Assumed"]
    assert "resting EEG (real people" in usual["Fitted"]
    assert "resting EEG (replayed" in facts({}, has_real_background=True)["Fitted"]
    changed = facts({"subject": {"preset": "patient", "mu.scale": 2}})
    assert changed["Changed"] == "mu.scale"
    assert "patient" in changed["Assumed"]
    assert "patient" not in usual["Assumed"]
