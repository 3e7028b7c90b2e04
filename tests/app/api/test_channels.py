"""Only good electrodes are decoded, from a file, a Raw or a stream."""

import threading
from contextlib import closing
from dataclasses import replace

import edfio
import numpy as np
import pytest

import gaitloop
from gaitloop import Event, GaitloopError, Recording
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.source import LslSource

RATE = 100
NAMES = ("Fz", "C3", "Cz", "C4", "EXG1")
EVENTS = [Event(10.0 * n, 10.0, ("rest", "imagery")[n % 2]) for n in range(16)]
SIGNAL = np.random.default_rng(0).normal(0, 10, (5, 160 * RATE))
SIGNAL[[1, 4]] *= 1 + 4 * (np.arange(160 * RATE) // (10 * RATE) % 2)
"""Noise, but C3 and EXG1 show the task."""


def accuracy(source):
    result = gaitloop.evaluate("imagery", source, decoder="fbcsp", settings={"folds": 3})
    return result.metrics["balanced_accuracy"]


def test_an_emg_and_a_bad_channel_change_no_score(tmp_path):
    expected = accuracy(Recording(SIGNAL[[0, 2, 3]], RATE, ("Fz", "Cz", "C4"), events=EVENTS))
    everything = Recording(SIGNAL, RATE, NAMES, events=EVENTS)
    assert expected < 0.65 < 0.9 < accuracy(everything)
    raw = replace(everything, bads=["C3"]).to_mne()
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    names = (*NAMES[:4], "TA_R")
    signals = [
        edfio.EdfSignal(row, RATE, label=name, physical_dimension="uV")
        for name, row in zip(names, SIGNAL, strict=True)
    ]
    notes = [edfio.EdfAnnotation(event.onset, event.duration, event.label) for event in EVENTS]
    edfio.Edf(signals, annotations=notes).write(tmp_path / "sub-01_task-w_eeg.edf")
    (tmp_path / "sub-01_task-w_channels.tsv").write_text(
        "name\ttype\tstatus\nFz\tEEG\nC3\tEEG\tbad\nCz\tEEG\nC4\tEEG\nTA_R\tEMG\n"
    )
    for source in (raw, tmp_path / "a_raw.fif", tmp_path / "sub-01_task-w_eeg.edf"):
        assert accuracy(source) == pytest.approx(expected, abs=0.01)


def test_bad_channels_stay_bad_in_xdf_and_on_lsl(tmp_path):
    path = gaitloop.write_recording(Recording(SIGNAL[:, :200], RATE, NAMES, bads=["C3"]), tmp_path / "a.xdf")
    player = threading.Thread(target=gaitloop.stream, args=[path], kwargs={"name": "marked", "speed": 20})
    player.start()
    with closing(LslSource("marked")) as source:
        source.read(2.0)
    player.join()
    assert source.info.bads == ("C3",)


@pytest.mark.parametrize("width", [17, 16])
def test_a_live_unicorn_is_known_and_another_stream_with_a_counter_is_refused(width):
    pylsl, name = liblsl.library(), f"unnamed-{width}"
    rows = np.vstack([SIGNAL[:4, :500], SIGNAL[:4, 500:1000], np.ones((9, 500))])
    rows[15] = np.arange(500)
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Data", width, 250, "float32", name))

    def send():
        outlet.wait_for_consumers(30)
        outlet.push_chunk(rows[:width].T.tolist(), list(liblsl.clock() + np.arange(500) / 250))

    threading.Thread(target=send, daemon=True).start()
    if width == 17:
        assert gaitloop.inspect(f"lsl:{name}", duration=1)["channel_types"] == ["eeg"] * 8 + ["misc"] * 9
    else:
        with pytest.raises(GaitloopError, match="a counter in channel 16"):
            gaitloop.inspect(f"lsl:{name}", duration=1, unit="uV")
