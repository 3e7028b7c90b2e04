import pickle
import runpy
import shutil
import subprocess
import sys
import threading
from importlib import import_module

import cloudpickle
import pytest
from sklearn.svm import SVC

from gaitloop.core.errors import GaitloopError
from gaitloop.core.processes.packing import pack

LEVEL = 3


class InThisModule:
    def level(self):
        return LEVEL


def write(folder, level):
    folder.mkdir()
    (folder / "packed_helpers.py").write_text(f"LEVEL = {level}")
    (folder / "packed.py").write_text(
        "def level():\n    import packed_helpers\n    return packed_helpers.LEVEL"
    )
    return folder


def level_in_another_process(packed):
    code = "import pickle, sys\nwith pickle.load(sys.stdin.buffer).opened() as load: print(load()())"
    return int(subprocess.check_output([sys.executable, "-P", "-c", code], input=pickle.dumps(packed)))


def test_two_files_each_get_their_helper_module(tmp_path):
    for level in (1, 2):
        with pack(f"{write(tmp_path / str(level), level) / 'packed.py'}:level").opened() as load:
            file, _, name = load().rpartition(":")
            assert runpy.run_path(file)[name]() == level
    assert "packed_helpers" not in sys.modules


def test_an_error_names_the_original_folder_and_not_the_copy(tmp_path):
    spec = f"{write(tmp_path / 'code', 1) / 'packed.py'}:level"
    packed = pack(spec)
    shutil.rmtree(tmp_path / "code")
    with pytest.raises(GaitloopError) as caught, packed.opened() as load:
        raise GaitloopError(load())
    assert str(caught.value) == spec


def test_an_object_takes_its_module_to_another_disk(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(write(tmp_path / "code", 5))
    packed = pack(import_module("packed").level)
    del sys.modules["packed"]
    shutil.rmtree(tmp_path / "code")
    assert level_in_another_process(packed) == 5


def test_a_named_module_is_found_in_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path / "code", 1))
    (bundle,) = pack("packed:level").bundles
    assert list(bundle.files) == ["packed.py", "packed_helpers.py"]


def test_an_object_from_a_pytest_module_takes_its_code():
    assert level_in_another_process(pack(InThisModule().level)) == LEVEL
    assert not cloudpickle.list_registry_pickle_by_value()


@pytest.mark.parametrize(
    "value", [SVC(), GaitloopError, "fbcsp", "sklearn.svm:SVC", "absent.py:X", "absent:X", ":", "/:X"]
)
def test_libraries_and_absent_code_need_no_files(value):
    assert pack(value).bundles == ()


def test_what_cannot_be_pickled_is_refused():
    with pytest.raises(GaitloopError, match=r"cannot be sent.*FILE\.py:NAME"):
        pack(threading.Lock())
