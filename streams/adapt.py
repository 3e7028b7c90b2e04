"""Give a decoder the channels, order and rate that it was calibrated on."""

from collections.abc import Sequence
from dataclasses import replace

from gaitloop.core.channels import match
from gaitloop.core.interfaces import Source
from gaitloop.core.recording import Recording
from gaitloop.core.signals import Block, assemble
from gaitloop.streams.replay import RecordingSource
from gaitloop.streams.resample import Resampler

_BLOCK_SECONDS = 10.0


def adapt(source: Source, channels: Sequence[str], rate: float, origin: str = "The source") -> Source:
    """`source` with these channels, matched by name, and resampled causally if its rate differs."""
    if tuple(channels) == source.info.channels and rate == source.info.rate:
        return source
    return _AdaptedSource(source, channels, rate, origin)


def adapt_recording(
    recording: Recording, channels: Sequence[str], rate: float, origin: str = "The recording"
) -> Recording:
    """What `adapt` would deliver from this recording, with its events and IMUs unchanged."""
    if rate == recording.rate:
        return recording.pick(channels, origin)
    source = adapt(RecordingSource(replace(recording, imu={})), channels, rate, origin)
    blocks: list[Block] = []
    while (block := source.read((len(blocks) + 1) * _BLOCK_SECONDS)) is not None:
        blocks.append(block)
    return replace(assemble(source.info, blocks, recording.events), imu=recording.imu)


class _AdaptedSource:
    def __init__(self, source: Source, channels: Sequence[str], rate: float, origin: str) -> None:
        self._source = source
        self._rows = match(channels, source.info.channels, origin)
        types = tuple(source.info.channel_types[row] for row in self._rows)
        own = [source.info.channels[row] for row in self._rows]
        bads = tuple(asked for asked, name in zip(channels, own, strict=True) if name in source.info.bads)
        self.info = replace(
            source.info, rate=float(rate), channels=tuple(channels), channel_types=types, bads=bads
        )
        self._resampler = None if rate == source.info.rate else Resampler(source.info.rate, rate)

    def read(self, until: float) -> Block | None:
        block = self._source.read(until)
        if block is None:
            return None
        start, eeg = block.start, block.eeg[self._rows]
        if self._resampler:
            start, eeg = self._resampler.push(start, eeg)
        return Block(start, eeg, block.imu, block.imu_start, block.markers, block.lag)

    def close(self) -> None:
        self._source.close()
