import json
import subprocess
import sys

import mne
import pytest

import gaitloop
from gaitloop.cli import main
from gaitloop.synth import load_subject

SMALL = "--set rate=128 --set montage=cap8 --set protocol.calibration_trials=2"


def typed(command):
    return main(command.split())


@pytest.fixture(scope="module")
def workplace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert typed(f"synth imagery --out a_raw.fif {SMALL}") == 0
        assert typed("synth imagery --out few_raw.fif --duration 5 --channels Cz,Fz") == 0
        assert typed("calibrate imagery a_raw.fif --decoder fbcsp --out a.model") == 0
        yield folder


def test_a_file_is_synthesized_calibrated_on_and_replayed(workplace, capsys):
    raw = mne.io.read_raw("a_raw.fif", verbose="error")
    assert list(raw.annotations.description).count("imagery") == 6
    assert typed("run imagery --model a.model --source a_raw.fif --body kinematic --duration 40 --out r") == 0
    assert "Replayed recording, 40 s, decoder fbcsp" in capsys.readouterr().out
    names = {"run.json", "session.xdf", "events.tsv", "metrics.json", "report.html"}
    assert {path.name for path in (workplace / "r").iterdir()} == names
    metrics = json.loads((workplace / "r/metrics.json").read_text())
    assert {"balanced_accuracy", "false_positives_per_min", "events", "falls", "distance_m"} <= set(metrics)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("calibrate imagery nowhere.edf --out x", "nowhere.edf"),
        ("run imagery --source nowhere.edf --out x", "nowhere.edf"),
        ("run imagry --out x", "Did you mean 'imagery'"),
        ("run imagery --decoder fbscp --out x", "Did you mean 'fbcsp'"),
        ("run imagery --decoder orcale --out x", "Did you mean 'oracle'"),
        ("evaluate imagery a_raw.fif --events T9=rest --out x", "'T9'"),
        ("evaluate imagery a_raw.fif --events rest=walking --out x", "'walking'"),
        ("evaluate obstacle a_raw.fif --out x", "--events"),
        (
            "run imagery --model a.model --source lsl:nobody --timeout 0.5 --out x",
            "No LSL stream named 'nobody'",
        ),
        ("run imagery --model a.model --source few_raw.fif --out x", "C3"),
        ("run slip --model a.model --out x", "calibrated for imagery"),
        ("run imagery --model a_raw.fif --out x", "a_raw.fif"),
        ("run imagery --duration -1 --out x", "--duration"),
        ("run imagery --body robot --out x", "kinematic"),
        ("run imagery --set trials --out x", "KEY=VALUE"),
        ("synth imagery --duration 80000 --out x.fif", "shorter duration"),
        ("synth imagery --out a_raw.fif", "--overwrite"),
        ("calibrate imagery --out a.model", "--overwrite"),
        ("calibrate imagery --decoder oracle --out x", "no model"),
        ("show slop", "Did you mean 'slip'"),
    ],
)
def test_bad_input_gives_one_message_and_leaves_nothing(workplace, capsys, command, cause):
    assert typed(command) == 2
    said = capsys.readouterr().err
    assert cause in said
    assert said.count("Error") == 1
    assert not list(workplace.glob("x*"))


def test_everything_listed_can_be_shown():
    for names in gaitloop.catalogue().values():
        assert all(gaitloop.show(name).strip() for name in names)
    assert "<robot" in gaitloop.show("urdf")


def test_every_public_name_exists():
    assert all(callable(getattr(gaitloop, name)) for name in gaitloop.__all__)


@pytest.mark.parametrize(
    ("command", "spared"),
    [
        ("--help", "numpy pydantic"),
        ("run imagery --decoder oracle --duration 1 --body kinematic --out quiet", "panda3d pylsl torch"),
    ],
)
def test_a_command_imports_only_what_it_needs(tmp_path, command, spared):
    script = "import sys; from gaitloop.cli import main; assert main() == 0; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, *command.split()], cwd=tmp_path, capture_output=True, check=True
    )
    assert not set(spared.split()) & set(done.stdout.decode().split())


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_show_can_be_redirected_to_a_file_in_any_code_page(encoding, tmp_path, monkeypatch):
    with (tmp_path / "mine.toml").open("w", encoding=encoding) as file:
        monkeypatch.setattr(sys, "stdout", file)
        assert typed("show typical") == 0
    assert load_subject(tmp_path / "mine.toml").model_dump() == load_subject("typical").model_dump()


def test_ctrl_c_before_a_run_begins_says_so(tmp_path, monkeypatch, capsys):
    def press_ctrl_c(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("gaitloop.api.run.collect_calibration", press_ctrl_c)
    assert main(["run", "imagery", "--out", str(tmp_path / "r")]) == 1
    assert capsys.readouterr().err.endswith("Interrupted.\n")
    assert not (tmp_path / "r").exists()
