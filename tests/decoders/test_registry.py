import pytest

from gaitloop import GaitloopError


def test_a_fault_in_a_users_file_is_given_with_its_line(bench, tmp_path):
    (tmp_path / "mine.py").write_text("def make():\n    return 1 / 0\n")
    with pytest.raises(GaitloopError, match=r"mine\.py, line 2: ZeroDivisionError"):
        bench.make(f"{tmp_path / 'mine.py'}:make", "imagery")
