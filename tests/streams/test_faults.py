import numpy as np
import pytest

from gaitloop.core.channel_quality import grade_channels
from gaitloop.core.errors import GaitloopError
from gaitloop.core.signals import assemble
from gaitloop.streams.faults import parse_fault, with_faults
from gaitloop.streams.replay import RecordingSource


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


@pytest.mark.parametrize(("kind", "verdict"), [("railed", "railed"), ("loose", "noisy")])
def test_a_bad_electrode_spoils_its_channel_alone_and_is_seen(recording, drain, kind, verdict):
    source = faulty(recording, f"{kind}:at=1,channel=c4,size=2000")
    spoilt = assemble(source.info, drain(source))
    changed = spoilt.eeg != recording.eeg
    assert changed.sum() == changed[2, 250:].sum() == 1250
    assert [quality.verdict for quality in grade_channels(spoilt)] == ["good", "good", verdict, "good"]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("dropuot", "'dropout'"),
        ("delay:size=500", "seconds"),
        ("delay:att=1", "'at'"),
        ("jitter:channel=Cz", "Leave channel out"),
        ("railed:channel=Czz", "'Cz'"),
        ("outage:at=-1", "at is -1"),
    ],
)
def test_a_mistyped_fault_is_refused_with_its_remedy(recording, text, remedy):
    with pytest.raises(GaitloopError, match=remedy):
        faulty(recording, text)
