"""A real resting recording in place of the synthetic background."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import butter, sosfiltfilt

from gaitloop.core.channels import EOG_CHANNELS, canonical, electrodes
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array, Recording
from gaitloop.synth.noise import CHUNK

SHORTEST = 20.0
"""Seconds."""

_PIECE = (3.0, 7.0)  # seconds
_FADE = 0.25
_HIGH_PASS = 0.1  # Hz


def usable_channels(recording: Recording) -> Recording:
    """The recording's EEG and EOG channels whose places are known."""
    known = (*electrodes(), *EOG_CHANNELS)
    kinds = zip(recording.channels, recording.channel_types, strict=True)
    names = [name for name, kind in kinds if kind in ("eeg", "eog")]
    placed = [name for name in names if canonical(name) in known]
    if not any(canonical(name) in electrodes() for name in placed):
        raise GaitloopError(
            f"The background has no channel with a 10-05 name, only {', '.join(recording.channels[:8])}. "
            "Task signals need electrode positions, so name its channels."
        )
    if recording.duration < SHORTEST:
        raise GaitloopError(
            f"The background lasts {recording.duration:.1f} s. Give at least {SHORTEST:g} s of rest, "
            "and better several minutes."
        )
    recording = recording.pick(placed, "The background")
    broken = [name for name, row in zip(placed, recording.eeg, strict=True) if not np.isfinite(row).all()]
    if broken:
        raise GaitloopError(
            f"The background has missing values in {', '.join(broken[:8])}. Crop it or drop these channels."
        )
    if not all(np.ptp(half, axis=1).any() for half in np.array_split(recording.eeg, 2, axis=1)):
        raise GaitloopError("Half or more of the background is flat. Crop it to the part that holds EEG.")
    if len(placed) < len(names):
        left_out = ", ".join(name for name in names if name not in placed)
        warn(f"The background's {left_out} have no known place and are left out.")
    return recording


class RealBackground:
    """Session 0 plays the recording's first half, and later sessions its second half.

    A half is played in pieces of random length, from a random start and with a random sign. They are drawn
    without regard to the cues, so knowing a piece says nothing about the label that it meets next time.
    """

    def __init__(self, recording: Recording, session: int, rng: np.random.Generator) -> None:
        half = recording.samples // 2
        eeg = recording.eeg[:, half:] if session else recording.eeg[:, :half]
        self._rate, self._rng = recording.rate, rng
        self._offsets = eeg.mean(axis=1, keepdims=True)
        # Slow drift would turn each joint into a step. Mirrored ends keep the filter from adding its own.
        high_pass = butter(2, _HIGH_PASS, "highpass", fs=self._rate, output="sos")
        self._eeg = sosfiltfilt(high_pass, eeg - self._offsets, padtype="even", padlen=eeg.shape[1] - 1)

    def span(self) -> Array:
        """(channels, channels): the projection on the directions in which the recording has any noise.

        An average reference or a flat channel silences a direction, where a task signal would meet no noise.
        """
        powers, axes = np.linalg.eigh(self._eeg @ self._eeg.T)
        heard = axes[:, powers > 1e-4 * np.median(powers) + 1e-12 * powers[-1]]
        return heard @ heard.T

    def chunks(self) -> Iterator[Array]:
        """(CHUNK, channels) for ever."""
        fade = round(_FADE * self._rate)
        rise = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade)  # with its mirror image it keeps the power
        pieces = self._pieces(fade)
        ready = next(pieces)
        while True:
            while ready.shape[1] < CHUNK + fade:
                piece = next(pieces)
                piece[:, :fade] = piece[:, :fade] * rise + ready[:, -fade:] * rise[::-1]
                ready = np.hstack([ready[:, :-fade], piece])
            yield (ready[:, :CHUNK] + self._offsets).T
            ready = ready[:, CHUNK:]

    def _pieces(self, fade: int) -> Iterator[Array]:
        """Each pass cuts the half anew and shuffles it, so nothing repeats before all has been played."""
        samples, rng = self._eeg.shape[1], self._rng
        shortest, longest = (round(seconds * self._rate) for seconds in _PIECE)
        while True:
            cuts = np.cumsum(rng.integers(shortest, longest, samples // shortest))
            cuts = np.array([0, *cuts[cuts < samples - 2 * fade], samples])
            for index in rng.permutation(len(cuts) - 1):
                yield rng.choice((-1.0, 1.0)) * self._eeg[:, cuts[index] : cuts[index + 1]]
