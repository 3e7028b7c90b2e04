import io
import json
import zipfile

import numpy as np
import pytest

from gaitloop import GaitloopError
from gaitloop.decoders.model import fit_model, load_model


@pytest.fixture(scope="module")
def members(bench, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model"
    fit_model("imagery", "fbcsp", [(bench.task("imagery"), [bench.calibration("imagery")])]).save(path)
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def array_bytes(array):
    np.save(buffer := io.BytesIO(), array, allow_pickle=True)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("0.npy", lambda _: array_bytes(np.array([{}], dtype=object)), "not the array of numbers"),
        ("0.npy", lambda old: old[:-8], "damaged"),
        ("1.npy", lambda _: array_bytes(np.zeros(3)), "damaged"),
        ("model.json", lambda old: old.replace(b'"tag": "fbcsp"', b'"tag": "pathlib.Path"'), "damaged"),
        ("model.json", lambda old: json.dumps(json.loads(old) | {"format_version": 99}), "Upgrade gaitloop"),
    ],
    ids=["pickled", "cut short", "wrong shape", "foreign class", "newer"],
)
def test_a_model_file_holds_only_numbers_and_known_parts(members, tmp_path, member, change, message):
    with zipfile.ZipFile(tmp_path / "model", "w") as file:
        for name, content in members.items():
            file.writestr(name, change(content) if name == member else content)
    with pytest.raises(GaitloopError, match=message):
        load_model(tmp_path / "model")
