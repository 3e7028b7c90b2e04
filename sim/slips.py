"""Slips that wait for the next heel strike, each a little different from the last."""

import math
from dataclasses import dataclass

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.seeds import generator

STRONGEST = 5.0


@dataclass(frozen=True, slots=True)
class Slip:
    kind: str
    size: float
    """About 1 for a usual slip."""


class Slips:
    def __init__(self, seed: int) -> None:
        self._random = generator(seed, "body", "slips")
        self.armed: Slip | None = None

    def arm(self, kind: str, strength: float) -> None:
        if kind not in ("friction", "rope"):
            raise unknown("kind of slip", kind, ("friction", "rope"))
        if not 0 <= strength <= STRONGEST:
            raise GaitloopError(f"The slip's strength is {strength}. Give 0 to {STRONGEST:g}; 1 is usual.")
        size = strength * math.exp(self._random.uniform(-0.35, 0.35))
        self.armed = Slip(kind, size) if size else None

    def take(self) -> Slip | None:
        slip, self.armed = self.armed, None
        return slip
