import pytest

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Event
from gaitloop.scenarios.markers.labels import MarkerMap
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.streams.files.bids_events import read_events
from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.files.writing import write_recording

CLEAN = "onset\tduration\ttrial_type\tvalue\n0.5\t1.25\tfeet up\t1\n2.125\tn/a\tn/a\t7\n"
EVENTS = [Event(0.5, 1.25, "feet up"), Event(2.125, 0.0, "7")]


@pytest.mark.parametrize(
    "text", [CLEAN, "Run 1\n\n" + CLEAN.replace("\t", " ; ").replace(".", ",").replace("onset", "Onset")]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_events_read_the_same_however_they_were_saved(tmp_path, text, encoding):
    (tmp_path / "events.tsv").write_text(text, encoding=encoding, newline="\r\n")
    assert read_events(tmp_path / "events.tsv") == EVENTS


@pytest.mark.parametrize("listed", ["sub-1_task-a_events.tsv", "events.tsv"])
def test_the_file_beside_a_recording_gives_its_events(tmp_path, recording, listed):
    path = write_recording(recording, tmp_path / "sub-1_task-a_eeg.edf")
    (tmp_path / listed).write_text(CLEAN)
    assert list(read_recording(path).events) == EVENTS


def test_a_file_that_could_belong_to_either_recording_goes_to_neither(tmp_path, recording):
    paths = [write_recording(recording, tmp_path / name) for name in ("a.edf", "b.fif")]
    (tmp_path / "events.tsv").write_text(CLEAN)
    assert read_recording(paths[0]).events == recording.events


def test_a_bad_onset_is_named_with_its_line(tmp_path):
    (tmp_path / "events.tsv").write_text(CLEAN.replace("2.125", "soon"))
    with pytest.raises(GaitloopError, match=r"Line 3 .*'soon'"):
        read_events(tmp_path / "events.tsv")


def test_values_and_trial_types_can_both_be_mapped_however_a_row_is_spelt(tmp_path):
    rows = ["onset,duration,trial_type,value", "1,2,cue,11", "4,2,CUE,12", "7,2,cue.,11.0", "9,2,rest,closed"]
    (tmp_path / "events.tsv").write_text("\n".join(rows))
    marker_map = MarkerMap("11=rest,12=imagery", load_scenario("imagery").tasks())
    labels = [marker_map(event).label for event in read_events(tmp_path / "events.tsv")]
    assert labels == ["rest", "imagery", "rest", "rest"]
