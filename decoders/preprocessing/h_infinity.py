"""The H-infinity filter for eye artifacts and drift (Kilicarslan et al. 2016)."""

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.decoders.preprocessing import kernels
from gaitloop.decoders.preprocessing.steps import Layout, Signals, Step

GAMMA, DRIFT, START = 1.15, 1e-9, 0.1


class HInfinity(Step, tag="HInfinity"):
    """Regresses vertical EOG, horizontal EOG and a constant out of each EEG channel, sample by sample."""

    rows: np.ndarray
    derivations: Array

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        self.rows, self.derivations = layout.rows("eeg"), eog_derivations(layout)
        if not len(self.derivations):
            raise GaitloopError(
                "The H-infinity filter needs EOG channels, and the recordings have none. Record EOG and name "
                "it VU, VD, HL and HR, or choose other cleaning, as in --set decoder.cleaning=[asr] or []."
            )
        return layout

    def reset(self) -> None:
        count = len(self.derivations) + 1
        self._weights = np.zeros((count, len(self.rows)))
        self._spread = START * np.eye(count)

    def push(self, hops: Array) -> Array:
        reference = np.concatenate([self.derivations @ hops, np.ones_like(hops[:, :1])], axis=1)
        out = hops.copy()
        out[:, self.rows] = kernels.h_infinity(
            hops.take(self.rows, axis=1), reference, self._weights, self._spread, GAMMA, DRIFT
        )
        return out


def eog_derivations(layout: Layout) -> Array:
    """(references, channels): VU - VD and HL - HR where both are there, and other EOG as it is."""
    identity = np.eye(len(layout.channels))
    single = list(layout.rows("eog"))
    derivations = []
    for pair in (("VU", "VD"), ("HL", "HR")):
        rows = [row for row in layout.named(pair) if row in single]
        if len(rows) == 2:
            derivations.append(identity[rows[0]] - identity[rows[1]])
            single = [row for row in single if row not in rows]
    return np.array([*derivations, *identity[single]]).reshape(-1, len(identity))
