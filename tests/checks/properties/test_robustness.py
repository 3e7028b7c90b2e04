import pytest

from gaitloop.checks.properties import robustness

SENSITIVE_DECODERS = {
    "flat_channel": "ReliesOnCz",
    "noisy_channel": "ReliesOnCz",
    "railed_channel": "ReliesOnCz",
    "nan_burst": "PoisonedByNan",
    "dc_offset": "NoHighPass",
    "gain_change": "AbsolutePower",
    "mains": "UsesMainsBand",
    "average_reference": "NeedsItsReference",
    "dropped_samples": "RejectsHeldSamples",
    "shifted_cap": "NarrowPotato",
    "another_day": "NarrowPotato",
}
# A shift of the cap shows only where a few focal sources stand out, as `NarrowPotato` needs.
FOCAL_RHYTHMS = {
    "subject.mu": {"network": 0, "rms.mean": 8.0},
    "subject.beta": {"network": 0, "rms.mean": 7.5},
    "subject.alpha": {"network": 0, "rms.mean": 10.5},
    "subject.imagery": {"patchiness": 0, "lateral_share": 0.65, "mu_erd.mean": 0.76},
    "subject.contact.scale": 0,
    "subject.emg.scalp_tone": 0,
    "subject.amplifier.noise": 0.06,
}


def test_a_sound_decoder_passes(examine):
    assert {result.status for result in examine("Sound", "robustness")} == {"passed"}


@pytest.mark.parametrize("check", [check.name for check in robustness.CHECKS])
def test_a_decoder_that_works_on_clean_data_fails_under_the_fault_it_is_sensitive_to(check, examine):
    settings = FOCAL_RHYTHMS if SENSITIVE_DECODERS[check] == "NarrowPotato" else {}
    if check == "another_day":
        settings = settings | {"subject.sessions.day_cap_shift": 0.015}
    report = examine(SENSITIVE_DECODERS[check], [check, "above_chance"], settings=settings)
    assert [result.status for result in report] == ["failed", "passed"], report


def test_a_fault_is_shrunk(examine):
    assert examine("PassesNanOn", "nan_burst")["nan_burst"].case["size"] < 0.5


def test_a_decoder_at_chance_does_not_pass_for_robust(examine):
    assert examine("AlwaysRest", "mains")["mains"].status == "skipped"
