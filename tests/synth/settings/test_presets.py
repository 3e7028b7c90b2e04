from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from gaitloop.core.body import Command
from gaitloop.core.errors import GaitloopError
from gaitloop.core.presentation import Stimulus
from gaitloop.core.settings import read_toml
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.synth import PRESETS, SubjectSettings, SyntheticSubject, load_subject
from gaitloop.synth.settings.presets import subject_toml
from gaitloop.synth.settings.traits import SettingsGroup, Trait, draw_traits


def fields(group, path=""):
    for name, value in group:
        if isinstance(value, SettingsGroup):
            yield from fields(value, f"{path}{name}.")
        else:
            yield path + name, type(group).model_fields[name], value


def limits(field, value):
    rules = (type(value).model_fields["mean"] if isinstance(value, Trait) else field).metadata
    return [getattr(rule, end) for rule in rules for end in ("ge", "le") if hasattr(rule, end)]


VERSION_1 = Path(__file__).resolve().parents[2] / "released" / "e227919" / "patient.toml"
FIELDS = list(fields(SubjectSettings()))
EXTREMES = [(key, limit) for key, field, value in FIELDS for limit in limits(field, value)]


@pytest.mark.parametrize("name", PRESETS)
def test_a_printed_preset_loads_as_itself(name, tmp_path):
    path = tmp_path / "subject.toml"
    path.write_text(subject_toml(name), encoding="utf-8")
    assert load_subject(path).model_dump() == load_subject(name).model_dump()


def test_every_setting_is_explained_and_keeps_its_kind_when_changed():
    for key, field, value in FIELDS:
        assert field.description, key
        assert not isinstance(value, Trait) or type(value) is field.annotation, key


def test_a_file_changes_only_what_it_names(tmp_path):
    path = tmp_path / "subject.toml"
    path.write_text('preset = "weak"\n[mu]\npeak = 9\nrms.mean = 3\n')
    subject, weak = load_subject(path, {"electrodes": "Dry"}).changed({}), load_subject("weak")
    assert (subject.mu.peak.mean, subject.mu.peak.spread) == (9, 0)
    assert (subject.mu.rms.mean, subject.mu.rms.spread) == (3, weak.mu.rms.spread)
    assert (subject.task_scale, subject.beta, subject.electrodes) == (weak.task_scale, weak.beta, "dry")


@pytest.mark.parametrize(
    ("subject", "changes", "words"),
    [
        ("typcal", {}, "'typcal'.*'typical'"),
        ("absent.toml", {}, "absent.toml"),
        ("typical", {"blinks.rat": 3}, "'rat'.*'rate'"),
        ("typical", {"blinks.rate": -3}, "blinks.rate.* -3.* 0"),
        ("typical", {"pep.latency": 150}, "pep.latency.* 150.* 2"),
        ("typical", {"imagery.mu_erd": 30}, "imagery.mu_erd.* 30.* 0.95"),
        ("typical", {"mains.frequency": 55}, "mains.frequency.*50 or 60"),
        ("typical", {"electrodes": "wet"}, "electrodes.*'dry'"),
    ],
)
def test_impossible_settings_are_refused_by_name(subject, changes, words):
    with pytest.raises(GaitloopError, match=words):
        load_subject(subject, changes)


@pytest.mark.parametrize("name", PRESETS)
def test_dumped_settings_applied_to_the_population_give_the_same_settings(name):
    for loaded in (load_subject(name), load_subject(name, {"mu.peak": 9, "amplifier.reference": "average"})):
        assert load_subject("population", loaded.model_dump(mode="json")) == loaded


def test_loaded_settings_are_accepted_and_changed_in_a_copy():
    weak, changes = load_subject("weak"), {"mu.rms.mean": 3, "electrodes": "dry"}
    assert load_subject(weak) == weak
    assert load_subject(weak, changes) == load_subject("weak", changes) != weak


@pytest.mark.parametrize(
    "subject",
    [
        None,
        3,
        b"weak",
        {"task_scale": 2},
        SubjectSettings,
        "x" * 5000,
        "x" * 5000 + ".toml",
        "a\0b",
        "~no-user/a",
    ],
    ids=lambda subject: repr(subject)[-20:],
)
def test_what_is_not_a_subject_gets_a_short_error_that_lists_the_presets(subject):
    with pytest.raises(GaitloopError, match="population, typical") as caught:
        load_subject(subject)
    assert len(str(caught.value)) < 250


def test_a_newer_file_is_refused(tmp_path):
    path = tmp_path / "subject.toml"
    path.write_text("format_version = 3")
    with pytest.raises(GaitloopError, match="format_version 3"):
        load_subject(path)


def test_a_whole_file_of_version_1_gives_the_signal_that_it_gave():
    subject = SyntheticSubject(VERSION_1, ["Cz", "PO7"], 100, seed=3)
    for stimulus in (Stimulus(1.0, "imagery"), Stimulus(7.0, "rest"), Stimulus(9.0, "left", 12.0)):
        subject.notice(stimulus)
    subject.watch(2.0, 0.7)
    as_released = [
        [333.385, 330.604, 313.772, 338.668, 349.967, 284.238],
        [-255.413, -253.261, -293.404, -244.131, -266.937, -276.215],
    ]
    np.testing.assert_allclose(subject.read(30).eeg[:, 150::500], as_released, atol=0.01)


def test_the_same_table_in_a_scenario_keeps_its_person_and_can_be_given_vision():
    table = read_toml(VERSION_1)
    del table["format_version"]
    scenario = load_scenario("imagery", {"subject": table})
    assert scenario.subject_settings() == load_subject(VERSION_1)
    assert scenario.changed({"subject.vision.scale": 1}).subject_settings().vision.scale == 1


def test_a_short_file_of_version_1_follows_todays_preset(tmp_path):
    path = tmp_path / "subject.toml"
    path.write_text('format_version = 1\npreset = "weak"\nimagery.mu_erd = 0.7')
    assert load_subject(path) == load_subject("weak", {"imagery.mu_erd": 0.7})


@settings(max_examples=25)
@given(st.lists(st.sampled_from(EXTREMES), min_size=6, max_size=12))
def test_settings_at_their_limits_give_a_finite_signal(make, body_states, extremes):
    changes = {key: value for key, value in extremes if not key.endswith(("peak", "bandwidth"))}
    subject = make(changes, channels="cap8", rate=100, imu_rate=50)
    for time, kind in enumerate(("imagery", "rest", "left", "obstacle")):
        subject.notice(Stimulus(time, kind))
    subject.see(Command(3.0, "harness"))
    for state in body_states()[:550]:
        subject.feel(state)
    block = subject.read(11)
    assert np.isfinite(block.eeg).all()
    assert np.isfinite(block.imu).all()


def test_people_have_the_populations_mean_and_spread():
    alpha = SubjectSettings().alpha
    peaks = [draw_traits(alpha, seed, 1.0, {}).peak.mean for seed in range(400)]
    assert np.mean(peaks) == pytest.approx(10.3, abs=0.15)
    assert np.std(peaks) == pytest.approx(0.93, abs=0.12)


def test_some_of_the_population_and_no_typical_person_lack_a_rhythm(make):
    def lacking(preset, people):
        return np.mean(
            [make(None, preset, "Cz", 100, seed).person.imagery.scale < 0.5 for seed in range(people)]
        )

    assert 0.08 < lacking("population", 50) < 0.35
    assert lacking("typical", 15) == 0
