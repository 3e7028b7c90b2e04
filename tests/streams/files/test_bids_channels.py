import edfio
import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.streams.files.reading import files_behind, read_recording
from gaitloop.streams.overrides import Overrides

NAMES = ("Fz", "C3", "EXG1", "C4")
SIGNAL = np.random.default_rng(0).normal(0, 20, (4, 500))
TABLE = (
    "name\ttype\tunits\tstatus\nFz\tEEG\tuV\tgood\nC3\tEEG\tuV\tbad\nEXG1\tEEG\tuV\tn/a\nC4\tEMG\tuV\tgood\n"
)
TYPES = ("eeg", "eeg", "eeg", "emg")


@pytest.fixture
def bids(tmp_path):
    def write(table=TABLE, place="sub-01/eeg/sub-01_task-w_channels.tsv", unit="uV", encoding="utf-8"):
        path = tmp_path / "set/sub-01/eeg/sub-01_task-w_eeg.edf"
        path.parent.mkdir(parents=True, exist_ok=True)
        named = zip(NAMES, SIGNAL, strict=True)
        edfio.Edf([edfio.EdfSignal(r, 100, label=n, physical_dimension=unit) for n, r in named]).write(path)
        (tmp_path / "set" / place).write_text(table, encoding=encoding)
        return path

    return write


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        (TABLE, "utf-8"),
        (TABLE.upper().replace("\n", "\r\n"), "utf-16"),
        ("My channels\n\n" + TABLE.replace("\t", "; ").replace("uV", "µV"), "cp1252"),
        ("\n".join(TABLE.splitlines()[row] for row in (0, 4, 3, 2, 1)), "utf-8-sig"),
    ],
)
def test_types_and_status_are_the_tables(bids, table, encoding):
    ours = read_recording(bids(table, encoding=encoding))
    assert (ours.channels, ours.channel_types, ours.bads) == (NAMES, TYPES, ("C3",))
    np.testing.assert_allclose(ours.eeg, SIGNAL, atol=0.01)


@pytest.mark.parametrize(
    ("place", "applies"),
    [
        ("task-w_channels.tsv", True),
        ("channels.tsv", True),
        ("sub-01/sub-01_channels.tsv", True),
        ("task-other_channels.tsv", False),
        ("sub-01/eeg/sub-01_task-w_run-2_channels.tsv", False),
        ("../task-w_channels.tsv", False),
    ],
)
def test_a_table_is_inherited_within_the_data_set(bids, place, applies):
    path = bids(place=place)
    assert read_recording(path).bads == ("C3",) * applies
    assert len(files_behind(path)) == 1 + applies


def test_the_nearest_table_wins(bids):
    bids(place="task-w_channels.tsv")
    assert read_recording(bids(TABLE.replace("bad", "good"), "sub-01/sub-01_channels.tsv")).bads == ()


@pytest.mark.parametrize(("own", "listed", "factor"), [("", "0.1uV", 0.1), ("uV", "V", 1)])
def test_the_tables_unit_counts_where_the_file_has_none(bids, own, listed, factor):
    ours = read_recording(bids(TABLE.replace("uV", listed), unit=own))
    np.testing.assert_allclose(ours.eeg, SIGNAL * factor, atol=0.01)


def test_the_users_names_win_and_a_bad_channel_stays_bad(bids):
    ours = read_recording(bids(), Overrides(channels="-,C1,Cz,C2"))
    assert (ours.channel_types, ours.bads) == (("misc", "eeg", "eeg", "eeg"), ("C1",))


def test_a_table_that_does_not_fit_is_not_passed_over(bids):
    with pytest.warns(GaitloopWarning, match="paired by their order"):
        assert read_recording(bids(TABLE.replace("C3", "left"))).bads == ("C3",)
    with pytest.warns(GaitloopWarning, match="lacks C4"):
        read_recording(bids(TABLE.partition("C4")[0]))
    with pytest.warns(GaitloopWarning, match="unknown type 'EGG'"):
        assert read_recording(bids(TABLE.replace("EEG", "EGG", 1))).channel_types[0] == "misc"
    for table, message in [(TABLE.replace("bad", "noisy"), "Line 3 .* 'noisy'"), ("Fz\tEEG", "columns name")]:
        with pytest.raises(GaitloopError, match=message):
            read_recording(bids(table))
