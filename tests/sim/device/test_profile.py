import pytest

import gaitloop
from gaitloop import GaitloopError
from gaitloop.api.arguments import make_experiment
from gaitloop.scenarios.scenario import Scenario, load_scenario
from gaitloop.sim.device.profile import DeviceSettings, load_device

PLAIN = 'delay = 0.5\nfinish_step = true\ncommands = ["walk", "recovery_step"]\n'


def test_the_default_is_ideal_and_has_every_command():
    assert load_scenario("imagery").device.model_dump(exclude={"summary"}) == load_device("ideal").model_dump(
        exclude={"summary"}
    )
    assert DeviceSettings().obeys_at_once


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        ("[Device]\n" + PLAIN).encode("utf-16"),
        b'Delay = 0,5\nFinish-Step = TRUE\ncommands = "Walk, recovery step"\n',
    ],
)
def test_a_profile_reads_the_same_however_it_is_saved(content, tmp_path):
    (tmp_path / "lab.toml").write_bytes(content)
    expected = DeviceSettings(name="lab", delay=0.5, finish_step=True, commands=("walk", "recovery_step"))
    assert load_device(tmp_path / "lab.toml") == expected


def test_a_copy_of_a_built_in_profile_says_when_it_was_changed(tmp_path):
    (path := tmp_path / "copy.toml").write_text(gaitloop.show("rex"))
    assert load_device(path).label == "rex"
    path.write_text(gaitloop.show("rex").replace("1.38", "1.0"))
    assert load_device(path).label == "rex with changes"
    path.write_text('based_on = "rex"\ndelay = 1.0\n')
    assert (load_device(path).label, load_device(path).start_time) == ("copy", load_device("rex").start_time)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("delay = 1380", "lab.toml: delay is 1380"),
        ("dealy = 1", "Did you mean 'delay'"),
        ("stride_time = 2", "needs a step_time"),
        ('commands = ["jump"]', "'jump'"),
        ('based_on = "rexx"', "Did you mean 'rex'"),
        ("# nothing", "sets nothing"),
        ("format_version = 2\ndelay = 1", "Upgrade gaitloop"),
        ("delay = 1\n[device]\ndelay = 2", "Keep one"),
    ],
)
def test_a_faulty_profile_is_refused_with_its_cause(content, message, tmp_path):
    (tmp_path / "lab.toml").write_text(content)
    with pytest.raises(GaitloopError, match=message):
        make_experiment("imagery", device=tmp_path / "lab.toml")


@pytest.mark.parametrize("settings", [None, {"device.delay": 1}])
def test_a_misspelt_name_is_never_taken_for_a_new_device(settings):
    with pytest.raises(GaitloopError, match="Did you mean 'rex'"):
        make_experiment("imagery", device="rexx", settings=settings)


def test_an_argument_replaces_the_files_device_and_settings_change_either(tmp_path):
    (tmp_path / "lab.toml").write_text(PLAIN)
    (path := tmp_path / "mine.toml").write_text('based_on = "course"\ndevice = "lab.toml"\n')

    def device(**given):
        return make_experiment(path, **given).scenario.split()[0].device

    assert device(device="ideal").obeys_at_once
    assert (device(settings={"device.speed": 0.4}).delay, device().name) == (0.5, "lab")
    changed = load_device("rex").changed({"delay": 2})
    assert device(device="REX", settings={"device.delay": 2}) == changed
    assert device(settings={"device": "rex", "device.delay": 2}) == changed
    assert device(settings={"device.delay": 2, "device": "rex"}) == changed


def test_a_stored_scenario_needs_no_profile_file(tmp_path):
    (path := tmp_path / "rex.toml").write_text(PLAIN)
    scenario = make_experiment("imagery", device=path).scenario
    path.unlink()
    assert Scenario.parse(scenario.model_dump(mode="json", exclude_unset=True)).device == scenario.device
