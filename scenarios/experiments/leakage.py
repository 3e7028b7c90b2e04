"""Finding test signal that a decoder was fitted to, which would flatter its scores."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from gaitloop.core.body import BodyState
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Recording
from gaitloop.core.signals import Block
from gaitloop.decoders.storage.fingerprint import Fingerprint
from gaitloop.scenarios.loop.loop import Observer

_SECONDS_KEPT = 1200


def refuse_overlap(recordings: Sequence[Recording], names: Sequence[str]) -> None:
    """Leaving one out tests nothing if another holds its signal."""
    prints = [Fingerprint([recording]) for recording in recordings]
    for one, other in permutations(range(len(recordings)), 2):
        if prints[one].is_in(recordings[other].eeg[prints[one].row]):
            raise GaitloopError(
                f"{names[one]} and {names[other]} hold the same EEG, wholly or in part, so the decoder would "
                "be tested on what it was fitted to. Leave one out. Synthetic files of one `seed` each need "
                "their own `session`."
            )


def is_repeated(test: Recording, training: Sequence[Recording]) -> bool:
    """Whether a recording's held-out part lies in its other parts too, as when a player loops a file."""
    known = Fingerprint([test])
    return any(known.is_in(part.eeg[known.row]) for part in training)


class LeakageDetector(Observer):
    """Keeps the start of one channel to compare it with the calibration."""

    def __init__(self, calibration: Fingerprint) -> None:
        self._calibration = calibration
        self._kept, self._end = np.zeros(round(_SECONDS_KEPT * calibration.rate), np.float32), 0

    def on_tick(self, body: BodyState, block: Block) -> None:
        room = self._kept[block.start : block.start + block.eeg.shape[1]]
        if len(room):
            room[:] = block.eeg[self._calibration.row, : len(room)]
            # Lost samples are held, since a step from an electrode's offset would ring in the filter.
            self._kept[self._end : block.start] = room[0]
            self._end = block.start + len(room)

    def has_seen_calibration(self) -> bool:
        return self._calibration.is_in(self._kept[: self._end].astype(float))
