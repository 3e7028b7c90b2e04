"""What goes wrong with a signal, applied to a finished recording."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from gaitloop.core.channels import match
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array, Recording
from gaitloop.core.seeds import generator
from gaitloop.core.settings import Settings

Kind = Literal[
    "none", "offset", "gain", "mains", "average_reference", "dropped", "noisy", "flat", "railed", "nan_burst"
]

USUAL_SIZES: dict[Kind, float] = {
    "offset": 20_000.0,
    "gain": 2.0,
    "mains": 100.0,
    "dropped": 0.05,
    "noisy": 200.0,
    "railed": 187_500.0,
    "nan_burst": 0.5,
}
OF_ONE_CHANNEL = ("noisy", "flat", "railed")

_MAINS = 50.0


class SignalFault(Settings):
    """A fault that begins at `at` seconds. All but a burst of NaN last to the end."""

    kind: Kind = "none"
    at: float = Field(0.0, ge=0)
    size: float | None = Field(None, gt=0, le=1e9)
    """offset: the largest, µV. gain: the factor. mains: µV of 50 Hz. dropped: the share of 20 ms packets,
    over which the last sample is held, as in the loop. noisy: µV RMS. railed: µV.
    nan_burst: seconds."""
    channel: str | None = None
    """The electrode at fault. Without it a noisy, flat or railed one is Cz, and NaN is on all."""

    def apply(self, recording: Recording) -> Recording:
        """A copy of the recording with this fault. The same fault always gives the same signal."""
        whole = recording.eeg.copy()
        eeg, rate = whole[:, round(self.at * recording.rate) :], recording.rate
        size = self.size or USUAL_SIZES.get(self.kind, 0.0)
        rows, random = self._rows(recording), generator(0, "fault", self.kind)
        match self.kind:
            case "offset":
                eeg[rows] += random.uniform(-size, size, (len(rows), 1))
            case "gain":
                eeg[rows] *= size
            case "mains":
                gains, phases = (
                    random.uniform(0.5, 1.5, (len(rows), 1)),
                    random.normal(0, 0.3, (len(rows), 1)),
                )
                eeg[rows] += (
                    size * gains * np.sin(2 * np.pi * _MAINS * np.arange(eeg.shape[1]) / rate + phases)
                )
            case "average_reference":
                scalp = _of_type(recording, "eeg")
                eeg[scalp] -= eeg[scalp].mean(axis=0)
            case "dropped":
                _hold(eeg, max(1, round(TICK * rate)), size, random)
            case "noisy":
                eeg[rows] += random.normal(0, size, eeg.shape[1])
            case "flat" | "railed":
                eeg[rows] = size if self.kind == "railed" else 0.0
            case "nan_burst":
                eeg[rows, : max(1, round(size * rate))] = np.nan
        return replace(recording, eeg=whole)

    def _rows(self, recording: Recording) -> list[int]:
        if self.channel is not None:
            return match([self.channel], recording.channels, "The recording")
        if self.kind not in OF_ONE_CHANNEL:
            return _of_type(recording, "eeg", "eog")
        channels = list(recording.channels)
        return [channels.index("Cz") if "Cz" in channels else _of_type(recording, "eeg")[0]]


def _of_type(recording: Recording, *types: str) -> list[int]:
    return [row for row, kind in enumerate(recording.channel_types) if kind in types]


def _hold(eeg: Array, packet: int, share: float, random: np.random.Generator) -> None:
    for start in range(packet, eeg.shape[1], packet):
        if random.random() < share:
            eeg[:, start : start + packet] = eeg[:, start - 1 : start]
