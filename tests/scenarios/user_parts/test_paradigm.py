"""A paradigm in a user's file: in each command, with each usual mistake, and never imported unasked."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import gaitloop
from gaitloop.scenarios.experiments.experiment import TEST, Experiment
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.loop.decoder_setup import oracle_decoders
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.scenarios.paradigm import LOADED_PARADIGMS
from gaitloop.scenarios.scenario import Scenario, load_scenario
from gaitloop.scenarios.sweep.conditions import make_condition

SSVEP = Path(__file__).resolve().parents[3] / "examples" / "ssvep.py"
CODE = """\
import numpy as np
import gaitloop

class Step:
    name = "step"
    def start(self, head, rng):
        return lambda span: np.outer(head.dipole("Cz"), (span.label == "go") * (1 + span.since))

class GoNoGo(gaitloop.UserParadigm):
    labels = ("wait", "go")
    defaults = {"montage": "cap8", "rate": 128, "protocol": {"seconds": 3.0, "trials": 1, "warm_up": 1.0}}

    @classmethod
    def components(cls, settings):
        return [Step()]

    def on_command(self, label):
        self.move("walk" if label == "go" else "stop")

    def trial(self):
        yield from self.period("go", "Go", self.settings.seconds)
        yield from self.period("wait", "Wait", self.settings.seconds)
"""
LAST_LINE = 'yield from self.period("wait", "Wait", self.settings.seconds)'
ORACLE = {"decoder": "oracle", "body": "kinematic"}


@pytest.fixture
def written(tmp_path):
    def write(old="", new=""):
        assert old in CODE
        (tmp_path / "go.py").write_text(CODE.replace(old, new) if old else CODE)
        return f"{tmp_path / 'go.py'}:GoNoGo"

    return write


def test_it_is_a_scenario_a_setting_or_a_line_of_a_file(written, tmp_path):
    kind = written()
    (tmp_path / "go.toml").write_text('based_on = "imagery"\n[protocol]\nkind = "go.py:GoNoGo"\nseconds = 5')
    alone, changed = load_scenario(kind), load_scenario("imagery", {"protocol.kind": kind})
    from_file = load_scenario(tmp_path / "go.toml")
    assert {(each.kind, each.name, each.task.labels) for each in (alone, changed, from_file)} == {
        (kind, "go-no-go", ("wait", "go"))
    }
    assert [each.protocol_settings().seconds for each in (changed, from_file)] == [3.0, 5.0]
    with pytest.raises(gaitloop.GaitloopError, match="Did you mean 'seconds'"):
        load_scenario(kind, {"protocol.second": 1})


@pytest.mark.parametrize("scale", [0.0, 2.0])
def test_its_component_follows_its_marks_and_the_subjects_task_scale(written, scale):
    experiment = Experiment(load_scenario(written(), {"subject.task_scale": scale}))
    subject = experiment.subject(0, keep_truth=True)
    synthesize(experiment, 7.0, subject=subject)
    signal, times = subject.truth().signals["step"][2], np.arange(7 * 128) / 128
    assert np.array_equal(signal != 0, (times >= 1) & (times < 4) & bool(scale))
    assert signal[256] == pytest.approx(2 * signal[128])


@pytest.mark.parametrize(("delay", "errors"), [(0.0, 0), (3.0, 1)])
def test_the_person_judges_commands_by_its_labels(written, delay, errors):
    scenario = load_scenario(written(), {"delay": delay})
    subject = Experiment(scenario).subject(TEST, keep_truth=True)
    loop = Loop(scenario, subject, gaitloop.SimulatedBody(), subject=subject)
    loop.attach(oracle_decoders(scenario.tasks(), 128, loop.event_log.events))
    loop.follow_protocol(1)
    loop.run(6.9)
    assert loop.event_log.commands
    assert sum(event.label == "wrong_feedback" for event in subject.truth().events) == errors


def test_an_event_task(written):
    trial = """yield from self.set_walking(True)
        yield from self.wait(4)
        self.mark("go", onset=self.evoke("obstacle"))
        yield from self.wait(1.5, until=lambda: self.body.mode != "walking")
        self.measure("stopped", self.body.mode != "walking")
        yield from self.wait(2)
    def on_command(self, label):
        self.move("emergency_stop")
"""
    kind = written(CODE[CODE.index("yield from") :], trial)
    task = {"kind": "event", "active_span": (0, 1), "idle_span": (-2, -1), "tolerance": (0.1, 1)}
    metrics = gaitloop.run(kind, settings={"task": task, "protocol.trials": 2}, **ORACLE).metrics
    assert (metrics["events"], metrics["true_positive_rate"], metrics["outcomes"]) == (2, 1, {"stopped": 1})


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        (LAST_LINE, "1 / 0", 22, "ZeroDivisionError"),
        (LAST_LINE, "raise SystemExit", 22, "SystemExit"),
        (LAST_LINE, "self.wait(3)", 22, "after `yield from`"),
        (LAST_LINE, "yield self.wait(3)", 22, "after `yield from`"),
        (LAST_LINE, "yield 3", 22, "it yields 3"),
        ('period("wait"', 'period("wiat"', 22, "Did you mean 'wait'"),
        ('else "stop"', 'else "stand"', 18, "Unknown action 'stand'"),
        ("(1 + span.since)", "(1 + span.since) * [1][int(span.times[0] > 3)]", 7, "IndexError"),
        ("(1 + span.since)", "(np.nan if span.times[0] > 3 else 1)", 7, "finite microvolts"),
    ],
)
def test_a_mistake_names_its_line_and_stops_the_body(written, old, new, line, words):
    sent = []

    class Logged(gaitloop.SimulatedBody):
        def obey(self, command):
            sent.append(command.action)
            super().obey(command)

    reason = gaitloop.run(written(old, new), decoder="oracle", body=Logged).cut_short
    assert f"go.py, line {line}" in reason
    assert words in reason
    assert sent == ["walk", "stop"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(gaitloop.UserParadigm)", "", "line 9 is no paradigm"),
        ('("wait", "go")', '("go")', "line 9 has the labels"),
        ('("wait", "go")', '("free", "go")', "reserved"),
        ("def trial(self):", "def trial(self)", "line 20: SyntaxError"),
        ("def trial(", "def trail(", "lacks trial"),
        ("yield from ", "", "line 21: .* after `yield from`"),
        ("self.settings.seconds", "0", "line 20: the trial took no time"),
        ("[Step()]", "Step()", "line 13: components.. gave"),
        ('"seconds"', '"settle"', "cannot have the setting"),
        (LAST_LINE, f"{LAST_LINE}\ngaitloop.run(__file__ + ':GoNoGo')", "__main__"),
    ],
)
def test_a_paradigm_that_cannot_run_is_refused(written, old, new, message):
    with pytest.raises(gaitloop.GaitloopError, match=message):
        gaitloop.synthesize(written(old, new), duration=5)


@pytest.mark.slow
def test_stored_files_never_import_it_and_keep_their_recording(written, tmp_path):
    kind, out = written(LAST_LINE, "1 / 0"), tmp_path / "run"
    gaitloop.run(kind, out, **ORACLE)
    LOADED_PARADIGMS.clear()
    (tmp_path / "go.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
    (out / "report.html").unlink()
    gaitloop.replay(out, report=True, view="none")
    assert re.search(
        r"go\.py, line 22.*response to the paradigm", (out / "report.html").read_text("utf-8"), re.S
    )
    session = load_session(out)
    assert session.recording.duration > 4
    assert session.body["speed"][-1] < 0.05 < session.body["speed"].max()
    with pytest.raises(gaitloop.GaitloopError, match="never imports"):
        Scenario.parse(json.loads((out / "run.json").read_text())["settings"])
    assert not (tmp_path / "imported").exists()


def test_a_stored_course_cannot_import_it_as_a_part(written):
    stored = load_scenario("course").model_dump(mode="json")
    stored["parts"]["slip"]["protocol"]["kind"] = written("import gaitloop", "1 / 0")
    with pytest.raises(gaitloop.GaitloopError, match="cannot be your own paradigm"):
        Scenario.parse(stored)


def test_a_model_loads_without_it_and_refuses_other_labels(written, tmp_path):
    kind = written()
    gaitloop.calibrate(
        kind, decoder="fbcsp", settings={"protocol.calibration_trials": 4}, out=tmp_path / "a.model"
    )
    LOADED_PARADIGMS.clear()
    written("import gaitloop", "raise SystemExit")
    model = gaitloop.load_model(tmp_path / "a.model")
    with pytest.raises(gaitloop.GaitloopError, match="calibrated for the labels"):
        gaitloop.run(written('("wait", "go")', '("go", "wait")'), model=model)


@pytest.mark.slow
def test_it_works_in_evaluate_check_and_sweep(tmp_path):
    kind = f"{shutil.copy(SSVEP, tmp_path)}:Ssvep"
    few = {"protocol": {"calibration_trials": 4, "trials": 4, "period": (5, 6)}, "folds": 2}
    assert gaitloop.evaluate(kind, subject="strong", settings=few).metrics["balanced_accuracy"] > 0.8
    report = gaitloop.check_decoder(
        kind.replace(":Ssvep", ":Cca"), kind, only="null_at_chance,can_stop", settings=few
    )
    assert report.summary().startswith("2 passed"), str(report)
    given = {"duration": 20, "body": "kinematic", "settings": few}
    (row,) = gaitloop.sweep(kind, subjects=1, jobs=1, **given).rows
    assert row["distance_m"] == pytest.approx(gaitloop.run(kind, **given).metrics["distance_m"])


def test_a_sweep_knows_it_by_its_code(written, tmp_path):
    def key(kind):
        return make_condition(Experiment(load_scenario(kind), "oracle"), {}).recording_key

    first = key(written())
    (tmp_path / "moved").mkdir()
    assert key(f"{shutil.copy(tmp_path / 'go.py', tmp_path / 'moved')}:GoNoGo") == first
    assert key(written("1 + span", "2 + span")) != first
