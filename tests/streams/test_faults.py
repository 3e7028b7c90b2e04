from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from gaitloop.checks import SignalFault
from gaitloop.core.channel_quality import grade_channels
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Event, Recording
from gaitloop.core.signals import assemble
from gaitloop.streams.faults import Fault, SignalFaultKind, parse_fault, with_faults
from gaitloop.streams.replay import RecordingSource

CHANNELS = ("VU", "C3", "Cz", "C4", "F3", "Fz", "F4", "P3", "Pz", "P4", "Status")
TYPES = ("eog", *["eeg"] * 9, "stim")
NOISE = np.random.default_rng(0).normal(0, 20, (len(CHANNELS), 500))


def faulty(recording, text, seed=0):
    return with_faults(RecordingSource(recording), [parse_fault(text)], seed)


def arrived(blocks):
    return np.concatenate([block.start + np.arange(block.eeg.shape[1]) for block in blocks])


@pytest.mark.parametrize("kind", ["dropout", "outage"])
def test_samples_are_lost_in_the_span_and_nowhere_else(recording, drain, kind):
    blocks = drain(faulty(recording, f"{kind}:at=2,duration=1"))
    np.testing.assert_array_equal(arrived(blocks), np.r_[:500, 750:1500])
    assert sum(block.imu.shape[1] for block in blocks) == 250
    assert [event for block in blocks for event in block.markers] == list(recording.events)


def test_a_share_of_packets_is_lost_by_the_seed_whatever_the_blocks(recording, drain):
    text = "dropout:size=0.3,duration=6"
    kept = arrived(drain(faulty(recording, text)))
    assert len(kept) / 1500 == pytest.approx(0.7, abs=0.08)
    np.testing.assert_array_equal(kept, arrived(drain(faulty(recording, text), step=0.5)))
    assert kept.tolist() != arrived(drain(faulty(recording, text, seed=1))).tolist()


@pytest.mark.parametrize(
    ("text", "least", "most"),
    [("delay:size=0.3", 0.3, 0.3), ("jitter:size=0.1", 0.08, 0.1), ("drift:size=0.05", 0.29, 0.32)],
)
def test_late_samples_all_come_in_the_end(recording, drain, text, least, most):
    source = faulty(recording, text)
    blocks = drain(source)
    np.testing.assert_array_equal(assemble(source.info, blocks).eeg, recording.eeg)
    late = [tick * 0.02 - (b.start + b.eeg.shape[1]) / 250 for tick, b in enumerate(blocks, 1) if b.eeg.size]
    assert least - 0.021 <= max(late) <= most + 0.021


@pytest.mark.parametrize(("kind", "grade"), [("railed", "railed"), ("loose", "noisy")])
def test_a_bad_electrode_changes_its_channel_alone_and_is_seen(recording, drain, kind, grade):
    source = faulty(recording, f"{kind}:at=1,channel=c4,size=2000")
    result = assemble(source.info, drain(source))
    changed = result.eeg != recording.eeg
    assert changed.sum() == changed[2, 250:].sum() == 1250
    assert [quality.verdict for quality in grade_channels(result)] == ["good", "good", grade, "good"]


def read_eeg(source, drain, step=0.02):
    return assemble(source.info, drain(source, step)).eeg


@settings(max_examples=300)
@given(
    kind=st.sampled_from(get_args(SignalFaultKind)),
    at=st.floats(0, 3),
    size=st.none() | st.floats(0.001, 1),
    channel=st.sampled_from([None, "c4"]),
    rate=st.sampled_from([125, 256, 499.7]),
    steps=st.lists(st.sampled_from([0.0, 0.003, 0.02, 0.031, 0.5]), max_size=40),
)
def test_a_source_in_any_blocks_gives_the_samples_of_the_checks(kind, at, size, channel, rate, steps):
    channel = None if kind in ("dropped", "average_reference") else channel
    recording, values = Recording(NOISE, rate, CHANNELS, TYPES), {"at": at, "size": size, "channel": channel}
    source = with_faults(RecordingSource(recording), [Fault(kind=kind, **values)])
    blocks = filter(None, map(source.read, [*np.cumsum(steps), 100.0]))
    expected = SignalFault(kind=kind, **values).apply(recording).eeg
    np.testing.assert_array_equal(assemble(source.info, list(blocks)).eeg, expected)


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        *((kind, [2]) for kind in ("flat", "noisy", "railed", "loose")),
        *((kind, range(10)) for kind in ("offset", "gain", "mains", "nan_burst")),
        ("average_reference", range(1, 10)),
        ("dropped:size=0.5", range(11)),
    ],
)
def test_a_fault_changes_its_channels_in_its_span_only(drain, kind, rows):
    text = f"{kind}{',' if ':' in kind else ':'}at=1,duration=2"
    changed = read_eeg(faulty(Recording(NOISE, 125, CHANNELS, TYPES), text), drain) != NOISE
    assert np.flatnonzero(changed.any(axis=1)).tolist() == list(rows)
    assert changed.sum() == changed[:, 125:375].sum()
    assert changed[:, 125:150].any()
    assert changed[:, 350:375].any()


@pytest.mark.parametrize(
    ("check", "kind"),
    [
        ("flat_channel", "flat"),
        ("noisy_channel", "noisy"),
        ("Railed channel", "railed"),
        ("dc_offset", "offset"),
        ("gain_change", "gain"),
        ("dropped_samples", "dropped"),
    ],
)
def test_a_fault_can_be_named_by_its_check(check, kind):
    assert parse_fault(f"{check}:at=2") == Fault(kind=kind, at=2)


def test_the_seed_and_the_position_in_the_schedule_fix_the_noise(recording, drain):
    faults = [parse_fault(f"noisy:channel={name}") for name in ("C3", "C4")]
    first, second = (
        read_eeg(with_faults(RecordingSource(recording), faults, seed), drain) - recording.eeg
        for seed in (0, 1)
    )
    correlations = np.corrcoef([first[0], first[2], second[0]]) - np.eye(3)
    assert np.abs(correlations).max() < 0.1
    assert first[0].std() == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize("text", ["noisy:at=1", "mains:at=1", "dropped:at=1,size=0.3"])
def test_a_gap_in_the_source_does_not_shift_the_fault(recording, drain, text):
    with_gap = replace(recording, events=[Event(0.9, 1.0, "BAD_gap")])
    ours, expected = (read_eeg(faulty(each, text), drain) for each in (with_gap, recording))
    np.testing.assert_array_equal(ours[:, 550:], expected[:, 550:])


def test_a_stored_fault_reads_back_the_same():
    fault = parse_fault("nan_burst:duration=2")
    assert (fault.size, fault.duration) == (2, 2)
    assert Fault.parse(fault.model_dump()) == fault


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("dropuot", "'dropout'"),
        ("delay:size=500", "seconds"),
        ("delay:att=1", "'at'"),
        ("jitter:channel=Cz", "Leave channel out"),
        ("railed:channel=Czz", "'Cz'"),
        ("outage:at=-1", "at is -1"),
        ("dropped:size=5", "at most 1;"),
        ("gain:size=1e300", "at most 1e"),
        ("average_reference:channel=Cz", "Leave channel out"),
        ("nan_burst:size=1,duration=2", "only one"),
    ],
)
def test_a_mistyped_fault_is_refused_with_its_remedy(recording, text, remedy):
    with pytest.raises(GaitloopError, match=remedy):
        faulty(recording, text)
