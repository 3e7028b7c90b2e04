import pytest

from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.overrides import Overrides


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Saves a text, and reads it as a recording."""
    folder = tmp_path_factory.mktemp("text")

    def read(text, encoding="utf-8", name="eeg.csv", **overrides):
        (folder / name).write_bytes(text.encode(encoding))
        return read_recording(folder / name, Overrides(**overrides))

    return read


@pytest.fixture(scope="session")
def rows():
    """The text of some columns, each a sequence or one value for all rows."""

    def rows(*columns, separator=","):
        count = max(len(column) for column in columns if not isinstance(column, int | float | str))
        full = [[column] * count if isinstance(column, int | float | str) else column for column in columns]
        return "".join(separator.join(map(str, row)) + "\n" for row in zip(*full, strict=True))

    return rows
