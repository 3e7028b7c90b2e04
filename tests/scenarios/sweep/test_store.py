from types import SimpleNamespace

import pytest

from gaitloop.core.errors import GaitloopError
from gaitloop.scenarios.sweep.runs import SweepRun, failure
from gaitloop.scenarios.sweep.store import check_sweep_out, open_store

A, B, C = (SweepRun(SimpleNamespace(key=name, labels={"decoder": name}), 0) for name in "abc")
DONE = {"status": "completed", "message": "", "latency_s": 0.1}


def stored(folder, *runs, overwrite=False, update=False):
    with open_store(folder, [run.key for run in runs], overwrite, update) as store:
        return store.completed()


@pytest.fixture
def folder(tmp_path):
    with open_store(tmp_path, [A.key, B.key, C.key], False, False) as store:
        store.add(A, DONE)
        store.add(B, DONE)
        store.add(C, failure("It broke."))
    (tmp_path / "results.csv").write_text("earlier")
    return tmp_path


def test_a_larger_sweep_keeps_the_completed_runs_and_not_the_failed(folder):
    assert stored(check_sweep_out(folder, False), A, B, C, SweepRun(A.condition, 1)) == {
        A.key: DONE,
        B.key: DONE,
    }


def test_another_sweep_is_refused_and_nothing_is_lost(folder):
    with pytest.raises(GaitloopError, match=r"1 of its 2 runs .*seed 0, decoder b.*`update=True`"):
        stored(folder, A, C)
    assert (folder / "results.csv").read_text() == "earlier"
    assert len(stored(folder, A, B)) == 2


def test_update_keeps_what_applies_and_overwrite_nothing(folder):
    assert stored(folder, A, C, update=True) == {A.key: DONE}
    assert stored(folder, A, overwrite=True) == {}
    assert not (folder / "results.csv").exists()


@pytest.mark.parametrize("name", ["results.csv", "run.json"])
def test_results_that_no_sweep_wrote_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(GaitloopError, match="`overwrite=True`"):
        check_sweep_out(tmp_path, False)


def test_two_sweeps_cannot_share_a_folder(folder):
    with (
        open_store(folder, [A.key, B.key], False, False),
        pytest.raises(GaitloopError, match="Another sweep"),
    ):
        stored(folder, A, overwrite=True)
    assert len(stored(folder, A, B)) == 2


@pytest.mark.parametrize("kept", [0, 5000])
def test_a_damaged_file_is_replaced_only_when_asked(folder, kept):
    path = folder / "sweep.db"
    path.write_bytes(path.read_bytes()[:kept] + b"not a database" * 1000)
    with pytest.raises(GaitloopError, match=r"damaged.*`overwrite=True`"):
        stored(folder, A, B)
    assert stored(folder, A, overwrite=True) == {}
