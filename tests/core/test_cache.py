import numpy as np
import pytest

from gaitloop.core.files import cache


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "user_cache_path", lambda name: tmp_path / name)
    return tmp_path / "gaitloop"


def read(key, value):
    return cache.cached_arrays("a.npz", key, lambda: {"x": np.array([value])})["x"][0]


def test_arrays_are_kept_until_the_key_changes(folder):
    assert [read("old", 1), read("old", 2), read("new", 3), read("new", 4)] == [1, 1, 3, 3]


def test_a_damaged_file_is_made_again(folder):
    read("key", 1)
    (folder / "a.npz").write_bytes(b"PK")
    assert [read("key", 2), read("key", 3)] == [2, 2]


def test_a_folder_that_cannot_be_made_only_costs_time(folder):
    folder.write_text("a file is in the way")
    assert [read("key", 1), read("key", 2)] == [1, 2]
