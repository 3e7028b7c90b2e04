"""One person's recordings, joined end to end, with the times at which their signal can be used."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.fft import next_fast_len
from scipy.ndimage import binary_dilation, binary_opening
from scipy.signal import butter, resample_poly, sosfiltfilt

from gaitloop.core.recording import Array, Event, Recording
from gaitloop.decoders.epochs import Intervals, bad_spans
from gaitloop.streams.markers import GAP
from gaitloop.synth.twin.model import Course

Mask = NDArray[np.bool_]

_MAX_RATE = 512.0  # Hz
_HIGH_PASS = 0.02  # Hz
_MIN_DROPOUT = 0.1  # s


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each recording begins at a whole second. Signal that cannot be used is constant."""

    eeg: Array
    """(channels, samples) µV, without offsets. The parts of a twin are taken out of it, one by one."""
    rate: float
    is_usable: Mask
    """(samples,)."""
    events: Sequence[Event]
    starts: Sequence[float]
    """Seconds at which each recording begins."""

    @property
    def seconds(self) -> int:
        return round(self.eeg.shape[1] / self.rate)

    def within(self, spans: Iterable[tuple[float, float]], rate: float) -> Mask:
        """Which bins, of which there are `rate` a second, are usable and have their centre in a span."""
        inside = np.zeros(round(self.seconds * rate), bool)
        for start, stop in spans:
            inside[max(0, round(start * rate)) : max(0, round(stop * rate))] = True
        edges = np.minimum(np.arange(len(inside)) * self.rate / rate, len(self.is_usable) - 1).astype(int)
        return inside & np.logical_and.reduceat(self.is_usable, edges)

    def holds(self, start: float, stop: float) -> bool:
        """Whether all of a span is usable."""
        first, last = round(start * self.rate), round(stop * self.rate) + 1
        return first >= 0 and last < len(self.is_usable) and bool(self.is_usable[first:last].all())

    def usable_until(self, time: float) -> float:
        first = max(0, round(time * self.rate))
        return (
            first + int(np.argmin(self.is_usable[first:]) if first < len(self.is_usable) else 0)
        ) / self.rate

    def only(self, is_kept: Sequence[bool]) -> "Timeline":
        """The same signal, with the events of only some recordings."""
        owners = np.searchsorted(self.starts, [event.onset for event in self.events], "right") - 1
        pairs = zip(self.events, np.maximum(owners, 0), strict=True)
        return replace(self, events=[event for event, owner in pairs if is_kept[owner]])

    def subtract(self, potential: Course, onset: float) -> None:
        first, last = (round((onset + lag) * self.rate) for lag in (potential.start, potential.stop))
        samples = np.arange(max(first, 0), min(last + 1, self.eeg.shape[1]))
        self.eeg[:, samples] -= potential.maps.T @ potential.at(samples / self.rate - onset)

    def shifted(self, spans_of_each: Iterable[Intervals]) -> Intervals:
        """The spans of each recording, on this timeline."""
        pairs = zip(self.starts, spans_of_each, strict=True)
        return [(start + first, start + last) for start, spans in pairs for first, last in spans]


def join(recordings: Sequence[Recording]) -> Timeline:
    """The recordings must have the same channels and rate. A rate above 512 Hz is lowered."""
    factor = int(np.ceil(recordings[0].rate / _MAX_RATE - 0.01))
    rate = recordings[0].rate / factor
    starts = np.cumsum([0, *(int(each.duration) + 1 for each in recordings)])
    samples = round(next_fast_len(int(starts[-1]), real=True) * rate)
    # Joining differences leaves no step where a recording or a gap ends.
    steps, is_usable = np.zeros((len(recordings[0].channels), samples)), np.zeros(samples, bool)
    events = []
    for start, recording in zip(starts.tolist(), recordings, strict=False):
        usable = _usable(recording)
        own = np.where(usable, np.diff(recording.eeg, prepend=recording.eeg[:, :1]), 0.0)
        if factor > 1:
            own = resample_poly(own.cumsum(axis=1), 1, factor, axis=1, padtype="edge")
            own, usable = np.diff(own, prepend=own[:, :1]), usable[::factor]
        place = slice(first := round(start * rate), first + len(usable))
        steps[:, place], is_usable[place] = own[:, : samples - first], usable[: samples - first]
        events += [replace(event, onset=event.onset + start) for event in recording.events]
    high_pass = butter(2, _HIGH_PASS, "highpass", fs=rate, output="sos")
    eeg = sosfiltfilt(high_pass, steps.cumsum(axis=1), padlen=min(samples - 1, round(rate / _HIGH_PASS)))
    return Timeline(np.ascontiguousarray(eeg), rate, is_usable, events, starts[:-1].astype(float).tolist())


def _usable(recording: Recording) -> Mask:
    """Not in a gap, marked bad, missing, or constant in all channels, as where a file was padded."""
    rate = recording.rate
    is_still = (np.diff(recording.eeg, prepend=recording.eeg[:, :1]) == 0).all(axis=0)
    is_lost = binary_opening(is_still, np.ones(max(2, round(_MIN_DROPOUT * rate))))
    is_lost |= ~np.isfinite(recording.eeg).all(axis=0)
    gaps = [(event.onset, event.end) for event in recording.events if event.label == GAP]
    for start, stop in (*bad_spans(recording), *gaps):
        is_lost[max(0, int(start * rate)) : int(stop * rate) + 1] = True
    return ~binary_dilation(is_lost, iterations=2)
