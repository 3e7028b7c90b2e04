"""Choosing checks, and what comes of them: the report, the exit code, the replay, and pytest's tests."""

import json
import re
import shlex
from pathlib import Path

import pytest

import gaitloop
from gaitloop.checks import parametrize_with_checks
from gaitloop.checks.suite import CHECKS, Suite
from gaitloop.cli import main
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.synth import load_subject


@pytest.fixture
def check(shared_process, specimen, small, capsys):
    def run(name, *words):
        settings = [word for key, value in small.items() for word in ("--set", f"{key}={json.dumps(value)}")]
        return main(["check", specimen[name], *settings, *words]), capsys.readouterr().out

    return run


def test_json_lists_every_result_and_a_failure_hides_none(check):
    code, out = check("RefusesEmptyBlocks", "--only", "block_size,reset", "--only", "mains", "--json")
    assert code == 1
    assert [(each["name"], each["status"]) for each in json.loads(out) if each["detail"]] == [
        ("block_size", "failed"),
        ("reset", "passed"),
        ("mains", "passed"),
    ]


def test_an_expected_failure_is_shown_and_leaves_the_exit_code_at_0(check):
    code, out = check("BackDated", "--only", "causal", "--expect-failure", "causal")
    assert code == 0
    assert "1 failed as expected" in out


def test_a_threshold_can_be_set(check):
    assert check("SlightlyUnsteady", "--only", "repeatable")[0] == 0
    assert check("SlightlyUnsteady", "--only", "repeatable", "--limit", "probability_tolerance=0")[0] == 1


@pytest.mark.parametrize(
    ("name", "only"),
    [("OneDecisionAPush", "block_size"), ("HalfReset", "reset"), ("PassesNanOn", "nan_burst")],
)
def test_the_printed_command_replays_the_failure_and_passes_a_fixed_decoder(
    name, only, check, specimen, capsys
):
    code, out = check(name, "--only", only, "--seed", "0")
    assert code == 1
    assert "In a session:" in out
    words = shlex.split(re.search("Replay: gaitloop (.*)", out)[1])
    assert "--case" in words
    assert main(words) == 1
    assert capsys.readouterr().out == out
    assert main([specimen["Sound"] if word == specimen[name] else word for word in words]) == 0


def test_a_local_class_is_checked_and_its_replay_is_a_call(examine):
    class Lazy:
        def fit(self, recordings):
            return self

        def reset(self):
            pass

        def push(self, eeg):
            return []

    report = examine(Lazy(), "runs")
    assert not report
    again = eval(report["runs"].replay, {"gaitloop": gaitloop, "decoder": Lazy()})
    assert again["runs"].detail == report["runs"].detail


def test_pytest_gets_a_test_for_each_check(shared_process, specimen, small):
    mark = parametrize_with_checks(
        [specimen["BackDated"], specimen["Silent"]],
        settings=small,
        only=["runs", "causal", "flat_channel"],
        expected_failures=["causal"],
    )
    outcomes = {}
    for parameter in mark.args[1]:
        try:
            outcomes[parameter.id.rpartition(":")[2]] = parameter.values[0]()
        except (pytest.fail.Exception, pytest.skip.Exception) as outcome:
            outcomes[parameter.id.rpartition(":")[2]] = type(outcome)
    assert len(outcomes) == 6
    assert outcomes["BackDated-runs"] is None
    assert outcomes["BackDated-causal"] is pytest.xfail.Exception
    assert outcomes["Silent-runs"] is pytest.fail.Exception
    assert outcomes["Silent-flat_channel"] is pytest.skip.Exception


def test_a_course_is_checked_task_by_task():
    suite = Suite("auto", "course", only=["reset", "slip:mains"])
    names = [suite.step_name(*step) for step in suite.steps]
    assert {"slip:reset", "slip:mains", "obstacle:reset"} <= set(names)
    assert "obstacle:mains" not in names


def test_the_list_and_the_manual_name_every_check(capsys):
    assert main(["check", "--list"]) == 0
    manual = Path(__file__).parents[2] / "docs" / "testing-decoders.md"
    for text in (capsys.readouterr().out, manual.read_text("utf-8")):
        assert [check.name for check in CHECKS if check.name not in text] == []


def test_a_subject_object_is_named_in_the_replay(monkeypatch):
    monkeypatch.setattr("gaitloop.checks.suite.load_scenario", lambda name, changes: load_scenario(name))
    suite = Suite("auto", subject=load_subject("weak"))
    assert (
        suite._replay("runs", None)
        == "gaitloop.check_decoder('auto', 'imagery', subject=subject, only='runs')"
    )
