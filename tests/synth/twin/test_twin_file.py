import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError
from gaitloop.synth.twin.twin_file import read_twin, write_twin


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return target


def test_a_twin_is_written_again_as_it_was_read(small_twin, tmp_path):
    write_twin(read_twin(small_twin), tmp_path / "again.twin")
    assert (tmp_path / "again.twin").read_bytes() == small_twin.read_bytes()


def test_the_file_is_versioned_json_and_plain_numbers(small_twin):
    with zipfile.ZipFile(small_twin) as file:
        index = json.loads(file.read("twin.json"))
        arrays = [np.load(io.BytesIO(file.read(name))) for name in file.namelist() if name != "twin.json"]
    assert (index["format"], index["format_version"]) == ("gaitloop twin", 1)
    assert {array.dtype.kind for array in arrays} == {"f", "i"}
    # The longest axis is that of a mean over trials, which lasts 3 s.
    assert max(max(array.shape) for array in arrays) <= 3 * 128


@pytest.mark.parametrize(
    "damage",
    [
        lambda ongoing: replace(ongoing, groups=ongoing.groups + 1),
        lambda ongoing: replace(ongoing, patterns=ongoing.patterns[:, :, 1:]),
        lambda ongoing: replace(ongoing, spectra=ongoing.spectra * np.nan),
        lambda ongoing: replace(ongoing, waxing=replace(ongoing.waxing, skew=np.zeros(3))),
    ],
)
def test_parts_that_do_not_fit_together_are_refused(small_twin, tmp_path, damage):
    twin = read_twin(small_twin)
    write_twin(replace(twin, ongoing=damage(twin.ongoing)), tmp_path / "bad.twin")
    with pytest.raises(GaitloopError, match="not a gaitloop twin, or it is damaged"):
        read_twin(tmp_path / "bad.twin")


def test_a_pickle_is_never_loaded(small_twin, tmp_path):
    np.save(pickled := io.BytesIO(), np.array([{}], object), allow_pickle=True)
    path = rewritten(
        small_twin, tmp_path / "bad.twin", lambda name, data: pickled.getvalue() if name == "0.npy" else data
    )
    with pytest.raises(GaitloopError, match="not the array of numbers"):
        read_twin(path)
