"""A real resting recording in place of the synthetic background."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from gaitloop.core.channels import EOG_CHANNELS, cap_label, electrodes, site_of
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array, Recording
from gaitloop.synth.noise import CHUNK

MIN_DURATION = 20.0
"""Seconds."""

_SEGMENT = (3.0, 7.0)  # s
_FADE = 0.25  # s
_HIGH_PASS = 0.1  # Hz


def usable_channels(recording: Recording) -> Recording:
    """The recording's good EEG and EOG channels at 10-05 sites. An unusable recording is an error."""
    known = (*electrodes(), *EOG_CHANNELS)
    kinds = zip(recording.channels, recording.channel_types, strict=True)
    names = [name for name, kind in kinds if kind in ("eeg", "eog") and name not in recording.bads]
    placed = [name for name in names if site_of(name) in known]
    if not any(site_of(name) in electrodes() for name in placed):
        raise GaitloopError(
            f"The background has no channel with a 10-05 name, only {', '.join(recording.channels[:8])}. "
            "Task signals need electrode positions, so name its channels."
        )
    if recording.duration < MIN_DURATION:
        raise GaitloopError(
            f"The background lasts {recording.duration:.1f} s. Give at least {MIN_DURATION:g} s of rest, "
            "and better several minutes."
        )
    recording = recording.pick(placed, "The background")
    invalid = [name for name, row in zip(placed, recording.eeg, strict=True) if not np.isfinite(row).all()]
    if invalid:
        raise GaitloopError(
            f"The background has missing values in {', '.join(invalid[:8])}. Crop it or drop these channels."
        )
    if not all(np.ptp(half, axis=1).any() for half in np.array_split(recording.eeg, 2, axis=1)):
        raise GaitloopError("Half or more of the background is flat. Crop it to the part that holds EEG.")
    if len(placed) < len(names):
        unplaced = [name for name in names if name not in placed]
        left_out = ", ".join(unplaced[:8]) + f" and {len(unplaced) - 8} more" * (len(unplaced) > 8)
        warn(f"The background's {left_out} have no known position in the 10-05 system, and are left out.")
    return replace(recording, channels=[site_of(name) if cap_label(name) else name for name in placed])


class RealBackground:
    """Plays a resting recording without end: its first half in session 0, and its second half in later ones.

    Notes
    -----
    The method is gaitloop's own.

    1. Subtract each channel's mean, and apply a zero-phase high-pass at 0.1 Hz with mirrored ends. Slow
       drift would otherwise make a step between segments.
    2. Cut the half into segments of about 3 to 7 s, shuffle them, and give each a random sign.
    3. Join them with sine and cosine cross-fades of 0.25 s, which keep the power, and add the means again.
    4. When all segments have been played, repeat from step 2.

    The order does not depend on the cues, so recognising a segment gives no information on its label.
    """

    def __init__(self, recording: Recording, session: int, rng: np.random.Generator) -> None:
        half = recording.samples // 2
        eeg = recording.eeg[:, half:] if session else recording.eeg[:, :half]
        self._rate, self._rng = recording.rate, rng
        self._offsets = eeg.mean(axis=1, keepdims=True)
        high_pass = scipy.signal.butter(2, _HIGH_PASS, "highpass", fs=self._rate, output="sos")
        self._eeg = scipy.signal.sosfiltfilt(
            high_pass, eeg - self._offsets, padtype="even", padlen=eeg.shape[1] - 1
        )

    def projector(self) -> Array:
        """The (channels, channels) projector onto the subspace in which the recording has variance.

        An average reference or a flat channel removes a dimension. A task signal there would be free of
        noise.
        """
        powers, axes = np.linalg.eigh(self._eeg @ self._eeg.T)
        basis = axes[:, powers > 1e-4 * np.median(powers) + 1e-12 * powers[-1]]
        return basis @ basis.T

    def chunks(self) -> Iterator[Array]:
        """Yield chunks of shape (CHUNK, channels) in µV, without end."""
        fade = round(_FADE * self._rate)
        rise = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade)
        segments = self._segments(fade)
        ready = next(segments)
        while True:
            while ready.shape[1] < CHUNK + fade:
                segment = next(segments)
                segment[:, :fade] = segment[:, :fade] * rise + ready[:, -fade:] * rise[::-1]
                ready = np.hstack([ready[:, :-fade], segment])
            yield (ready[:, :CHUNK] + self._offsets).T
            ready = ready[:, CHUNK:]

    def _segments(self, fade: int) -> Iterator[Array]:
        samples, rng = self._eeg.shape[1], self._rng
        shortest, longest = (round(seconds * self._rate) for seconds in _SEGMENT)
        while True:
            cuts = np.cumsum(rng.integers(shortest, longest, samples // shortest))
            cuts = np.array([0, *cuts[cuts < samples - 2 * fade], samples])
            for index in rng.permutation(len(cuts) - 1):
                yield rng.choice((-1.0, 1.0)) * self._eeg[:, cuts[index] : cuts[index + 1]]
