"""`gaitloop inspect`."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from typing import Any

import numpy as np

from gaitloop.api.inputs import RecordingLike, as_recording
from gaitloop.core.channel_quality import grade_channels
from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import TICK
from gaitloop.core.notices import collected_notes, warn
from gaitloop.core.parameters import fill_doc
from gaitloop.core.recording import Event, Recording
from gaitloop.core.signals import assemble
from gaitloop.streams.gaps import gaps_between
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.liblsl import stream_name
from gaitloop.streams.lsl.source import LslSource
from gaitloop.streams.markers import GAP
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.replay import intact_spans

MOST_LISTENING = 600.0


@fill_doc
def inspect(
    source: RecordingLike,
    *,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | Sequence[str] | None = None,
    duration: float = 3.0,
    markers: str | None = None,
    imu: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
) -> dict[str, Any]:
    """Show how a recording or a live stream is understood, and grade each channel.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    dict
        JSON values. ``rate`` is in Hz. ``channels``, ``channel_types``, ``std_uv`` and ``quality`` are lists
        with one item for each channel, and ``events`` counts each label. ``event_origins`` has these counts
        for each marker stream, column or trigger channel. The other keys are ``samples``, ``duration_s``,
        ``gaps``, ``lost_samples``, ``imu`` and ``notes``.

    Examples
    --------
    >>> import gaitloop
    >>> recording = gaitloop.synthesize("imagery", duration=10, rate=128, channels=["C3", "Cz", "C4"])
    >>> found = gaitloop.inspect(recording)
    >>> found["channels"], found["duration_s"], found["quality"][0]["verdict"]
    (['C3', 'Cz', 'C4'], 10.0, 'good')
    """
    if lab_network:
        liblsl.configure(lab_network=True)
    overrides = Overrides(rate, unit, channels)
    with collected_notes() as notes:
        if name := stream_name(source):
            if not 0 < duration <= MOST_LISTENING:
                raise GaitloopError(
                    f"`duration` is {duration:g}. Give it in seconds, up to {MOST_LISTENING:g}."
                )
            with closing(LslSource(name, overrides, timeout, markers, imu)) as stream:
                recording = _listen(stream, duration)
        else:
            recording = as_recording(source, overrides, markers)
    gaps = [event for event in recording.events if event.label == GAP]
    return {
        "rate": recording.rate,
        "channels": list(recording.channels),
        "channel_types": list(recording.channel_types),
        "samples": recording.samples,
        "duration_s": recording.duration,
        "std_uv": [float(row.std()) for row in recording.eeg],
        "events": dict(Counter(event.label for event in recording.events if event.label != GAP)),
        "event_origins": _by_origin(recording.events),
        "quality": [asdict(quality) for quality in grade_channels(recording, intact_spans(recording))],
        "gaps": len(gaps),
        "lost_samples": round(sum(gap.duration for gap in gaps) * recording.rate),
        "imu": {
            place: {"rate": sensor.rate, "samples": sensor.acceleration.shape[1]}
            for place, sensor in recording.imu.items()
        },
        "notes": list(dict.fromkeys(notes)),
    }


def _by_origin(events: Sequence[Event]) -> dict[str, dict[str, int]]:
    counts: dict[str, Counter[str]] = {}
    for event in events:
        if event.label != GAP:
            counts.setdefault(event.origin, Counter())[event.label] += 1
    return {origin: dict(labels) for origin, labels in counts.items()}


def _listen(stream: LslSource, duration: float) -> Recording:
    blocks = []
    for until in (*np.arange(TICK, duration, TICK), duration):
        if (block := stream.read(until)) is None:
            break
        blocks.append(block)
    markers = [marker for block in blocks for marker in block.markers]
    recording = assemble(stream.info, blocks, markers + gaps_between(blocks, stream.info.rate))
    if not recording.samples:
        raise GaitloopError(f"No sample came in {duration:g} s. Listen for longer with `duration`.")
    if recording.duration < duration - 1:
        warn(stream.cut_short or f"The stream went quiet after {recording.duration:.1f} s.")
    return recording
