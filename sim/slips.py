"""Slips that have been requested, and begin at the next heel strike."""

import math
from dataclasses import dataclass

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.seeds import generator

MAX_STRENGTH = 5.0


@dataclass(frozen=True, slots=True)
class SlipRequest:
    kind: str
    size: float
    """About 1 for a typical slip."""


class SlipQueue:
    """Holds at most one slip. Its size is the strength times exp(u), with u uniform from -0.35 to 0.35."""

    def __init__(self, seed: int) -> None:
        self._rng = generator(seed, "body", "slips")
        self.pending: SlipRequest | None = None

    def request(self, kind: str, strength: float) -> None:
        if kind not in ("friction", "rope"):
            raise unknown("kind of slip", kind, ("friction", "rope"))
        if not 0 <= strength <= MAX_STRENGTH:
            raise GaitloopError(
                f"The slip's strength is {strength}. Give 0 to {MAX_STRENGTH:g}; 1 is typical."
            )
        size = strength * math.exp(self._rng.uniform(-0.35, 0.35))
        self.pending = SlipRequest(kind, size) if size else None

    def take(self) -> SlipRequest | None:
        slip, self.pending = self.pending, None
        return slip
