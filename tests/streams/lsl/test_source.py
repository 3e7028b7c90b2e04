"""Real liblsl on loopback, with both ends in this process."""

import time
import warnings
from contextlib import closing, nullcontext
from dataclasses import replace

import numpy as np
import pytest

from gaitloop.checks import SignalFault
from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.signals import assemble
from gaitloop.streams.faults import parse_fault
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.inlets import MarkerInlet, RecoveringInlet, by_name
from gaitloop.streams.lsl.outlets import Outlets
from gaitloop.streams.lsl.player import play
from gaitloop.streams.lsl.source import LslSource
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.replay import RecordingSource
from gaitloop.streams.stream_spec import marker_spec

SIGNAL = np.random.default_rng(0).normal(0, 20, (500, 2))


def outlet(name, labels=("CZ", "EEG T5-REF"), unit="mV", rate=250, kind="EEG", source_id="amp 1"):
    """Another program's stream."""
    pylsl = liblsl.library()
    info = pylsl.StreamInfo(name, kind, len(labels), rate, "double64" if rate else "string", source_id)
    channels = info.desc().append_child("channels")
    for label in labels:
        channels.append_child("channel").append_child_value("label", label).append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


def send(stream, values, stamps):
    stream.wait_for_consumers(30)
    stream.push_chunk(values, list(stamps))


def gather(source, samples):
    """Blocks until so many samples have come, however slow the machine is."""
    blocks = []
    while sum(block.eeg.shape[1] for block in blocks) < samples:
        blocks.append(source.read((len(blocks) + 1) * 0.02))
    return blocks


def test_a_played_file_arrives_bit_for_bit_with_its_events_and_ends(recording, name, background, drain):
    name += " 'or' \"<&>\" é"
    background(play, RecordingSource(recording), name, speed=50)
    with closing(LslSource(name)) as source:
        blocks = drain(source)
    live = assemble(source.info, blocks, [event for block in blocks for event in block.markers])
    assert (live.channels, live.channel_types, source.cut_short) == (
        recording.channels,
        recording.channel_types,
        "",
    )
    np.testing.assert_array_equal(live.eeg, recording.eeg)
    assert [replace(event, onset=round(event.onset, 6)) for event in live.events] == list(recording.events)
    sensor = live.imu["lower_back"].acceleration
    assert sensor.shape[1] > 250
    np.testing.assert_array_equal(sensor, recording.imu["lower_back"].acceleration[:, : sensor.shape[1]])


def test_a_dropout_at_the_sender_leaves_its_gap(recording, name, background, drain):
    background(play, RecordingSource(recording), name, speed=50, faults=[parse_fault("dropout:at=2")])
    with closing(LslSource(name)) as source:
        blocks = drain(source)
    indices = np.concatenate([block.start + np.arange(block.eeg.shape[1]) for block in blocks])
    np.testing.assert_array_equal(indices, np.r_[:500, 550:1500])


def test_the_faults_of_the_checks_are_sent_on_the_wire(recording, name, background):
    kinds = ("mains", "nan_burst")
    faults = [parse_fault(f"{kind}:at=2") for kind in kinds]
    background(play, RecordingSource(recording), name, speed=50, faults=faults)
    chunks = []
    with closing(RecoveringInlet(by_name(name), liblsl.wait_for(name, 30)[0])) as inlet:
        while sum(len(chunk.stamps) for chunk in chunks) < recording.samples:
            time.sleep(0.02)
            chunks += inlet.drain()
    for kind in kinds:
        recording = SignalFault(kind=kind, at=2).apply(recording)
    np.testing.assert_array_equal(np.vstack([chunk.values for chunk in chunks]).T, recording.eeg)


def test_another_programs_eeg_markers_and_imu_are_understood(name, background):
    fields = [f"{sensor}_{axis}" for sensor in ("Acc", "Gyr") for axis in "XYZ"]
    cues, imu = (
        outlet(f"{name} cues", [""], rate=0, kind="Markers"),
        outlet(f"{name} back", fields, "", 50, "IMU"),
    )
    eeg, began = outlet(name), liblsl.clock()

    def session():
        send(cues, [["go"]], [began + 0.4])
        send(imu, np.tile([0, 0, 1.0, 90, 0, 0], (100, 1)), began + np.arange(100) / 50)
        send(eeg, SIGNAL / 1000, began + np.arange(500) / 250)

    background(session)
    with closing(LslSource(name, Overrides(unit="deg/s"))) as source:
        blocks = gather(source, 500)
        blocks.append(source.read(2.1))
    live = assemble(source.info, blocks)
    assert live.channels == ("Cz", "P7")
    np.testing.assert_allclose(live.eeg, SIGNAL.T)
    assert [(e.label, round(e.onset, 4)) for block in blocks for e in block.markers] == [("go", 0.4)]
    np.testing.assert_allclose(live.imu["lower_back"].acceleration[:, -1], [0, 0, 9.80665])
    np.testing.assert_allclose(live.imu["lower_back"].angular_velocity[:, -1], [np.pi / 2, 0, 0])


def test_a_unicorns_imu_comes_with_its_eeg(name, background):
    values = np.hstack([*[SIGNAL] * 4, np.tile([0, 0, 1.0, 90, 0, 0, 80, 0, 1], (500, 1))])
    values[:, 15] = np.arange(500)
    amplifier = outlet(name, [""] * 17, "", kind="Data")
    background(send, amplifier, values, liblsl.clock() + np.arange(500) / 250)
    with closing(LslSource(name)) as source:
        live = assemble(source.info, gather(source, 200))
    head = live.imu["head"]
    assert (head.rate, head.start, head.acceleration.shape[1]) == (250, 0, live.samples)
    np.testing.assert_allclose(head.acceleration[:, -1], [0, 0, 9.80665])
    np.testing.assert_allclose(head.angular_velocity[:, -1], [np.pi / 2, 0, 0])


@pytest.mark.parametrize(
    ("axes", "unit", "warning"), [(3, None, ""), (6, None, "gyroscope .* no unit"), (6, "deg/s", "gravity")]
)
def test_an_unusable_imu_among_the_channels_leaves_the_eeg(name, background, axes, unit, warning):
    labels = ["C3", "C4", "AccX", "AccY", "AccZ", "GyroX", "GyroY", "GyroZ"][: 2 + axes]
    values = np.hstack([SIGNAL, np.zeros((500, axes))])
    amplifier = outlet(name, labels, "uV")
    background(send, amplifier, values, liblsl.clock() + np.arange(500) / 250)
    expected = pytest.warns(GaitloopWarning, match=warning) if warning else nullcontext()
    with expected, closing(LslSource(name, Overrides(unit=unit))) as source:
        blocks = gather(source, 200)
    assert all(block.imu is None for block in blocks)
    np.testing.assert_array_equal(assemble(source.info, blocks).eeg[:2, :200], SIGNAL.T[:, :200])


def test_a_wrong_rate_and_a_dead_imu_are_named_and_triggers_still_come(name, background):
    fields = [f"{sensor}_{axis}" for sensor in ("Acc", "Gyr") for axis in "XYZ"]
    imu, eeg = outlet(f"{name} back", fields, "", 50, "IMU"), outlet(name, ("Cz", "C3", "Status"), "uV", 30)
    status, began = np.where(np.arange(500) < 60, 2**20, 2**21), liblsl.clock()
    status[90:95] += 7

    def session():
        send(imu, np.zeros((100, 6)), began + np.arange(100) / 50)
        for at in range(0, 500, 50):
            send(eeg, np.column_stack([SIGNAL, status])[at : at + 50], began + np.arange(at, at + 50) / 36)
            time.sleep(0.05)

    background(session)
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        closing(LslSource(name, Overrides(unit="deg/s"))) as source,
    ):
        blocks = gather(source, 500)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "time stamps show 36.0 Hz" in messages
    assert "does not show gravity" in messages
    assert [(event.onset, event.label) for block in blocks for event in block.markers] == [(3.0, "7")]


@pytest.mark.parametrize("unit", ["", "V"])
def test_a_missing_or_implausible_unit_is_asked_for(name, background, unit):
    eeg = outlet(name, unit=unit)
    if unit:
        background(send, eeg, SIGNAL, liblsl.clock() + np.arange(500) / 250)
    with pytest.raises(GaitloopError, match="`unit`"):
        LslSource(name).check_signal()


def test_two_streams_of_one_name_are_listed_and_one_can_be_chosen(name, background):
    streams = [outlet(name, source_id="left"), outlet(name, ["Pz", "Oz"], "uV", source_id="right")]
    with pytest.raises(GaitloopError, match="2 LSL streams") as caught:
        LslSource(name)
    assert all(f"source id {side}" in str(caught.value) for side in ("left", "right"))
    background(send, streams[1], SIGNAL, liblsl.clock() + np.arange(500) / 250)
    with closing(LslSource(f"{name}@right")) as source:
        assert source.info.channels == ("Pz", "Oz")
        np.testing.assert_allclose(source.read(0.1).eeg, SIGNAL[:25].T)


def test_no_sample_queues_while_the_rest_of_a_run_is_prepared(name, background):
    eeg = outlet(name)
    with closing(LslSource(name)) as source:
        assert not eeg.have_consumers()
        background(send, eeg, SIGNAL / 1000, liblsl.clock() + np.arange(500) / 250)
        assert source.read(0.1).eeg.shape == (2, 25)


def test_a_stream_that_never_appears_is_named_with_those_found(name):
    other = outlet(name)
    with pytest.raises(GaitloopError, match=f"No LSL stream named 'absent'.*{other.get_info().name()}"):
        LslSource("absent", timeout=0.1)


def test_a_stream_on_the_unix_clock_is_named_and_aligned(name, background):
    eeg = outlet(name)
    background(send, eeg, SIGNAL / 1000, time.time() + np.arange(500) / 250)
    with closing(LslSource(name)) as source:
        with pytest.warns(GaitloopWarning, match="does not stamp by the LSL clock"):
            source.check_signal()
        assert abs(source.stamp_of(2.0) - liblsl.clock()) < 30


@pytest.mark.parametrize(("labels", "returns"), [(("CZ", "EEG T5-REF"), True), (("T5", "Cz"), False)])
def test_a_stream_that_returns_is_taken_only_if_it_is_the_same(name, background, labels, returns):
    streams, began = [outlet(name)], liblsl.clock()
    background(send, streams[0], SIGNAL / 1000, began + np.arange(500) / 250)
    with closing(LslSource(name)) as source:
        gather(source, 500)
        streams.clear()
        assert source.read(2.1).eeg.size == 0
        streams.append(outlet(name, labels))
        send(streams[0], SIGNAL / 1000, began + 3 + np.arange(500) / 250)
        block = source.read(5.0)
        while block is not None and not block.eeg.size:
            block = source.read(5.0)
    if returns:
        assert block.start == 750
    else:
        assert block is None
        assert "other channels" in source.cut_short


def test_the_last_value_is_held_over_nan(name, background):
    eeg, signal = outlet(name), SIGNAL / 1000
    signal[10:20, 0] = np.nan
    background(send, eeg, signal, liblsl.clock() + np.arange(500) / 250)
    with closing(LslSource(name)) as source, pytest.warns(GaitloopWarning, match="NaN or infinity"):
        np.testing.assert_allclose(source.read(0.4).eeg[0, 9:21], [SIGNAL[9, 0]] * 11 + [SIGNAL[20, 0]])


def test_a_stream_that_stays_away_ends_the_source(name, background, drain):
    eeg = outlet(name)
    background(send, eeg, SIGNAL / 1000, liblsl.clock() + np.arange(500) / 250)
    with closing(LslSource(name, give_up=0.5)) as source:
        drain(source)
    assert "sent nothing" in source.cut_short


def test_a_marker_inlet_finds_a_stream_that_starts_later(name):
    with closing(MarkerInlet(name)) as inlet, closing(Outlets()) as outlets:
        stream = outlets.add(marker_spec(name))
        assert outlets.wait_for_consumer(stream, 30)
        outlets.write(stream, ["Füße"], [12.5])
        while not (received := inlet.poll()):
            time.sleep(0.01)
    assert received == [(12.5, "Füße")]
