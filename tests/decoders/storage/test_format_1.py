"""Models of format 1 are migrated. tests/released has most of the samples."""

import json
import re
import zipfile
from pathlib import Path
from runpy import run_path

import pytest

from gaitloop import load_model
from gaitloop.core.files.formats import migrate
from gaitloop.decoders.registry import DECODERS, decoder_class
from gaitloop.decoders.storage.stored import CLASSES

SAMPLES = Path(__file__).resolve().with_name("format_1")
RELEASED = SAMPLES.parents[2] / "released" / "e227919" / "models"
WRITER = run_path(str(SAMPLES / "write.py"))


def index_of(path):
    with zipfile.ZipFile(path) as file:
        return json.loads(file.read("model.json"))


@pytest.mark.parametrize("name", WRITER["MODELS"])
def test_a_model_decides_as_it_did_also_when_saved_again(name, tmp_path):
    if name == "cnn-lstm":
        pytest.importorskip("torch", reason="the networks need the extra deep")
    path, decoder = SAMPLES / f"{name}.model", WRITER["MODELS"][name][2]
    assert index_of(path)["format_version"] == 1
    load_model(path, decoder).save(tmp_path / "again.model")
    expected = json.loads((SAMPLES / "decisions.json").read_text())[name]
    for each in (path, tmp_path / "again.model"):
        assert WRITER["decisions"](load_model(each, decoder)) == [
            pytest.approx(r, abs=1e-4) for r in expected
        ]


def test_the_samples_have_every_stored_class():
    for name in DECODERS:
        decoder_class(name)
    paths = [*SAMPLES.glob("*.model"), *RELEASED.glob("*.model")]
    text = json.dumps([migrate("model", index_of(path), path) for path in paths])
    of_imus = {
        "imu",
        "ImuDecoderSettings",
        "hybrid",
        "HybridSettings",
        "StrideCleanedDecoder",
    }  # from version 2
    assert set(re.findall(r'"tag": "([\w-]+)"', text)) == set(CLASSES) - of_imus


def test_notes_that_look_like_a_stored_class_are_not_renamed():
    notes = {"table": {"kind": "Watch", "kept": {"table": {"own": 1}}, "settings": [1]}}
    assert migrate("model", {"format_version": 1, "notes": notes}, "it")["notes"] == notes
