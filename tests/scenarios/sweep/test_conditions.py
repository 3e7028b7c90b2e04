import pickle
import shutil

import pytest
from sklearn.linear_model import LogisticRegression

from gaitloop.core.errors import GaitloopError
from gaitloop.decoders.registry import make_decoder
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.sweep.conditions import make_condition
from gaitloop.scenarios.sweep.execution import make_batches
from gaitloop.scenarios.sweep.runs import SweepRun

DECODER = """
import sweep_helper
class Mine:
    level = sweep_helper.LEVEL
    def fit(self, recordings): return self
    def reset(self): pass
    def push(self, eeg): return []
"""


def condition(decoder="fbcsp", **changes):
    return make_condition(Experiment(load_scenario("imagery", changes), decoder), {}, body="kinematic")


def keys(made):
    return made.recording_key, made.model_key, made.key


def write_decoder(folder, level):
    (folder / "sweep_levels").mkdir(parents=True, exist_ok=True)
    (folder / "sweep_levels" / "__init__.py").write_text(f"LEVEL = {level}")
    (folder / "sweep_helper.py").write_text("from sweep_levels import LEVEL")
    (folder / "mine.py").write_text(DECODER)
    (folder / "unrelated.py").write_text(f"PRIVATE = {level}")
    return f"{folder / 'mine.py'}:Mine"


def built(made):
    with pickle.loads(pickle.dumps(made)).unpacked(3) as experiment:
        return make_decoder(experiment.decoder, experiment.scenario.task)


@pytest.mark.parametrize(
    ("changes", "shared"),
    [
        ({"delay": 0, "protocol": {"rest": 8}, "subject": {"task_scale": 1}}, 3),
        ({"delay": 0.2}, 2),
        ({"day": 1}, 2),
        ({"rule": {"threshold": 0.5}}, 2),
        ({"protocol": {"trials": 2}}, 2),
        ({"decoder": "auto"}, 1),
        ({"decoder.pairs": 2}, 1),
        ({"task": {"window": 2}}, 1),
        ({"protocol": {"rest": 5}}, 0),
        ({"subject": "weak"}, 0),
        ({"body": {"speed": 0.5}}, 0),
    ],
)
def test_conditions_share_the_recording_the_model_or_the_run_as_far_as_they_agree(changes, shared):
    same = [
        ours == theirs for ours, theirs in zip(keys(condition(**changes)), keys(condition()), strict=True)
    ]
    assert same == [True] * shared + [False] * (3 - shared)


def test_a_decoder_is_known_by_its_code_and_that_of_its_helpers_and_not_by_its_place(tmp_path):
    first, moved, edited = (
        condition(write_decoder(tmp_path / str(n), level)) for n, level in enumerate((1, 1, 2))
    )
    assert first.key == moved.key != edited.key
    assert list(first.decoder.bundles[0].files) == ["mine.py", "sweep_helper.py", "sweep_levels/__init__.py"]


def test_a_condition_keeps_the_code_that_it_was_made_with(tmp_path):
    gone, edited = condition(write_decoder(tmp_path / "a", 1)), condition(write_decoder(tmp_path / "b", 2))
    shutil.rmtree(tmp_path / "a")
    write_decoder(tmp_path / "b", 3)
    assert (built(gone).level, built(edited).level) == (1, 2)


def test_a_subject_file_travels_inside_the_condition(tmp_path):
    path = tmp_path / "person.toml"
    path.write_text('preset = "strong"\n[mu]\npeak = 9.0\n')
    expected, made = (
        load_scenario("imagery", {"subject": str(path)}).subject_settings(),
        condition(subject=str(path)),
    )
    path.unlink()
    with made.unpacked(0) as experiment:
        assert experiment.scenario.subject_settings() == expected


def test_an_object_is_known_by_its_parameters():
    assert (
        condition(LogisticRegression(C=2)).key
        == condition(LogisticRegression(C=2)).key
        != condition(LogisticRegression()).key
    )


def test_a_class_from_a_notebook_is_known_by_its_code_and_what_that_reads():
    def from_cell(level=1, answer="[]"):
        space = {"__name__": "__main__"}
        source = DECODER.replace("import sweep_helper", f"def level(): return {level}")
        exec(source.replace("level = sweep_helper.LEVEL", "").replace("[]", f"level() * {answer}"), space)
        return condition(space["Mine"]).key

    assert from_cell() == from_cell()
    assert len({from_cell(), from_cell(level=2), from_cell(answer="[None]")}) == 3


class InThisModule:
    def fit(self, recordings): ...
    def reset(self): ...
    def push(self, eeg):
        return []


def test_a_class_from_a_pytest_module_is_known_by_its_code(monkeypatch):
    before = condition(InThisModule).key
    monkeypatch.setattr(InThisModule, "push", lambda self, eeg: [None])
    assert condition(InThisModule).key != before


@pytest.mark.parametrize(
    ("decoder", "words"),
    [("fbscp", "Did you mean 'fbcsp'"), ("lsl:x", "LSL"), ("absent.py:X", "no file"), ("absent:X", "absent")],
)
def test_a_decoder_that_no_run_could_use_is_refused_at_once(decoder, words):
    with pytest.raises(GaitloopError, match=words):
        condition(decoder)


@pytest.mark.parametrize(("people", "workers", "sizes"), [(3, 2, [4, 4, 4]), (1, 2, [2, 2]), (1, 9, [1] * 4)])
def test_a_calibration_is_shared_unless_workers_would_be_idle(people, workers, sizes):
    conditions = [condition(decoder, delay=delay) for delay in (0, 1) for decoder in ("fbcsp", "auto")]
    batches = make_batches([SweepRun(each, seed) for each in conditions for seed in range(people)], workers)
    assert [len(batch) for batch in batches] == sizes
    assert all(len({(run.seed, run.condition.model_key) for run in batch[:2]}) == 1 for batch in batches)
