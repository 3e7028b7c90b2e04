import pytest
from pydantic import Field

from gaitloop.core.errors import GaitloopError, GaitloopWarning, require, unknown
from gaitloop.core.settings import Settings, merge, parse_assignments, read_toml

CLEAN = 'name = "Iáñez"\nrate = 250.5\nloud = true\n\n[task]\nband = [0.5, 30.0]\n'
EXPECTED = {"name": "Iáñez", "rate": 250.5, "loud": True, "task": {"band": [0.5, 30.0]}}


class Example(Settings):
    rate: float = Field(500.0, gt=0)
    warm_up: float = 0.0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "a.toml"
    path.write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert read_toml(path) == EXPECTED


def test_a_line_added_in_a_windows_code_page_spoils_no_other(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes('unit = "µV"\n'.encode("cp1252") + CLEAN.encode())
    assert read_toml(path) == EXPECTED | {"unit": "µV"}


@pytest.mark.parametrize(("word", "encoding"), [("покой", "cp1251"), ("休息", "gbk"), ("イメージ", "cp932")])
def test_another_code_page_keeps_its_numbers_and_warns_of_its_words(tmp_path, word, encoding):
    path = tmp_path / "a.toml"
    path.write_bytes(f"rate = 250\n# {word}\n".encode(encoding))
    with pytest.warns(GaitloopWarning, match="Line 2 .* Save it as UTF-8"):
        assert read_toml(path) == {"rate": 250}


@pytest.mark.parametrize(
    "typed",
    [
        CLEAN.replace("250.5", "250,5"),
        CLEAN.replace("[0.5, 30.0]", "[0,5; 30,0]"),
        CLEAN.replace("true", "TRUE").replace("rate", "Rate").replace("[task]", "[ TASK ]"),
        f"My first scenario\n\n; a comment\n{CLEAN}",
        CLEAN.replace('"Iáñez"', "\u201cIáñez\u201d").replace(" = ", "\u00a0=  "),
    ],
)
def test_a_file_reads_the_same_however_it_was_typed(tmp_path, typed):
    path = tmp_path / "a.toml"
    path.write_text(typed, encoding="utf-8")
    assert read_toml(path) == EXPECTED


def test_a_comma_that_may_mark_thousands_is_not_guessed(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text("rate = 1,000\n")
    with pytest.raises(GaitloopError, match="point as the decimal mark"):
        read_toml(path)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text("# " + "x" * 2_000_000)
    with pytest.raises(GaitloopError, match=r"a\.toml"):
        read_toml(path)


def test_faults_are_named_with_the_nearest_choice():
    with pytest.raises(GaitloopError, match="Did you mean 'rate'"):
        Example.parse({"rat": 1})
    with pytest.raises(GaitloopError, match=r"rate is -1\. It should be greater than 0"):
        Example.parse({"rate": -1})
    assert "Choose from: one, two" in str(unknown("thing", "zzz", ["one", "two"]))


def test_a_missing_extra_says_how_to_install_it():
    with pytest.raises(GaitloopError, match=r"\[deep\]"):
        require("no_such_module", "deep", "The network")


def test_dotted_changes_keep_their_neighbours():
    changes = parse_assignments(["a.b=2", "a.list=[Cz, C3]", "Warm-Up=x y"])
    assert merge({"a": {"b": 1, "c": 3}}, changes) == {
        "a": {"b": 2, "c": 3, "list": ["Cz", "C3"]},
        "warm_up": "x y",
    }
