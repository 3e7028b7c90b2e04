"""What each release stored still opens, and its public names still work.

The samples beside this file come from `write_samples.py`. Larger ones are used too where ../shared has them.
"""

import json
import lzma
import re
import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path
from pkgutil import resolve_name
from runpy import run_path

import numpy as np
import pytest

import gaitloop
from gaitloop import GaitloopError
from gaitloop.core.settings import merge
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.training.progress import participant_sessions, read_progress
from gaitloop.synth import load_subject

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[2] / "shared" / "released"
WRITER = run_path(str(HERE / "write_samples.py"))


def samples(pattern):
    def found(root, prefix):
        paths = sorted(root.glob(f"*/{pattern}"))
        return [pytest.param(path, id=f"{prefix}{path.relative_to(root).as_posix()}") for path in paths]

    absent = pytest.mark.skip(reason="the larger samples are not in ../shared/released")
    shared = found(SHARED, "shared/") or [pytest.param(None, id="shared", marks=absent)]
    return pytest.mark.parametrize("sample", found(HERE, "") + shared)


def unpacked(sample, folder):
    folder.mkdir()
    for path in sample.iterdir():
        if path.suffix == ".xz":
            (folder / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
        else:
            shutil.copyfile(path, folder / path.name)
    return folder


def assert_holds(stored, now):
    """Every stored value is still there. Later releases may add keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(value, now[key])
    elif isinstance(stored, list):
        for value, other in zip(stored, now, strict=True):
            assert_holds(value, other)
    else:
        assert now == (pytest.approx(stored, rel=1e-5) if isinstance(stored, float) else stored)


@samples("models/*.model")
@pytest.mark.parametrize("saved_again", [False, True], ids=["as released", "saved again"])
def test_a_model_decides_as_it_did(sample, saved_again, tmp_path):
    if re.search("cnn|lstm|gru", sample.name):
        pytest.importorskip("torch", reason="the networks need the extra deep")
    stored = json.loads(sample.with_name("decisions.json").read_text())
    model = gaitloop.load_model(sample)
    if saved_again:
        model.save(tmp_path / "again.model")
        model = gaitloop.load_model(tmp_path / "again.model")
    signal = np.load(sample.with_name("signal.npy")).astype(float)
    (decoder,) = model.decoders.values()
    decoder.reset()
    decisions = decoder.push(signal[[stored["channels"].index(name) for name in model.channels]])[-30:]
    expected = stored["last_30"][sample.name]
    assert [[each.sample, each.label] for each in decisions] == [row[:2] for row in expected]
    assert [each.probability for each in decisions] == pytest.approx([row[2] for row in expected], abs=1e-4)


@samples("run")
def test_a_run_is_scored_as_it_was_and_gives_its_report(sample, tmp_path):
    folder = unpacked(sample, tmp_path / "run")
    (folder / "metrics.json").unlink()
    gaitloop.replay(folder, report=True)
    assert_holds(*(json.loads((each / "metrics.json").read_text()) for each in (sample, folder)))
    assert "true positive rate" in (folder / "report.html").read_text(encoding="utf-8").casefold()


@samples("training")
def test_a_training_session_gives_its_summary_and_counts_in_the_progress(sample, tmp_path):
    first, second = (unpacked(sample, tmp_path / day) for day in ("day-1", "day-2"))
    assert gaitloop.replay(second, report=True) == [second / "report.html", second / "summary.html"]
    assert_holds(*(json.loads((each / "training.json").read_text()) for each in (sample, second)))
    assert [name for name, _ in participant_sessions(second, read_progress(second))] == [
        first.name,
        second.name,
    ]
    assert first.name in (second / "summary.html").read_text(encoding="utf-8")
    assert gaitloop.load_model(second / "decoder.model").decoder_name == "fbcsp"


@samples("sweep")
def test_a_sweep_with_other_settings_is_read_and_its_runs_stay(sample, tmp_path):
    def runs():
        with closing(sqlite3.connect(folder / "sweep.db")) as database:
            return database.execute("SELECT * FROM runs").fetchall()

    folder = unpacked(sample, tmp_path / "sweep")
    before = runs()
    with pytest.raises(GaitloopError, match=f"{len(before)} of its {len(before)} runs differ"):
        gaitloop.sweep("turn", folder, subjects=1, decoder="oracle", body="kinematic")
    assert runs() == before
    assert (folder / "results.csv").read_bytes() == (sample / "results.csv").read_bytes()


@samples("patient.toml")
def test_every_key_of_a_subject_file_is_understood(sample):
    stored = tomllib.loads(sample.read_text(encoding="utf-8"))
    del stored["format_version"]
    assert_holds(stored, load_subject(sample).model_dump(mode="json"))


@samples("obstacle.toml")
def test_every_key_of_a_scenario_file_is_understood(sample):
    stored = merge({}, tomllib.loads(sample.read_text(encoding="utf-8")))
    assert_holds(stored, load_scenario(sample).model_dump(mode="json"))


@samples("surface.json")
def test_every_public_name_parameter_and_flag_is_still_there(sample):
    lost = {}
    for name, promised in json.loads(sample.read_text()).items():
        if name.startswith("gaitloop "):
            present = WRITER["flags"](name.split()[1])
        else:
            present = WRITER["parameters"](resolve_name(name))
            # A keyword-only parameter may become positional.
            present += [each.partition("@")[0] for each in present]
        if missing := set(promised) - set(present):
            lost[name] = missing
    assert lost == {}
