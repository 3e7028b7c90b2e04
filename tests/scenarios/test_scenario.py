import pytest

import gaitloop
from gaitloop import GaitloopError
from gaitloop.scenarios.built_in import scenario_names
from gaitloop.scenarios.scenario import load_scenario

TASKS = load_scenario("imagery").tasks()


@pytest.mark.parametrize("name", scenario_names())
def test_what_show_prints_is_the_scenario_even_as_windows_saves_it(name, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_bytes(gaitloop.show(name).replace("\n", "\r\n").encode("utf-16"))
    assert load_scenario(path) == load_scenario(name)


def test_a_short_file_changes_a_built_in_and_finds_its_subject_beside_it(tmp_path):
    (tmp_path / "person.toml").write_text("task_scale = 0.25\n")
    (tmp_path / "mine.toml").write_text(
        'based_on = "slip"\n[protocol]\ntrials = 2\n[subject]\npreset = "person.toml"\n'
    )
    scenario = load_scenario(tmp_path / "mine.toml")
    assert (scenario.protocol_settings().trials, scenario.subject_settings().task_scale) == (2, 0.25)
    assert scenario.task == load_scenario("slip").task


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate": -5}, "rate is -5"),
        ({"rate": 64, "task.band": [8, 40]}, "below 32 Hz"),
        ({"protocol.trails": 3}, "Did you mean 'trials'"),
        ({"montage": ["Cz", "Czz"]}, "Czz"),
        ({"subject.preset": "strnog"}, "Did you mean 'strong'"),
        ({"format_version": 2}, "Upgrade gaitloop"),
        ({"task.labels": ["a", "b"]}, "`events`"),
    ],
)
def test_impossible_settings_are_refused_by_name(changes, message):
    with pytest.raises(GaitloopError, match=message):
        load_scenario("imagery", changes)
