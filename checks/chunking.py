"""Cutting a stream into blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array


@dataclass(frozen=True)
class Chunking:
    """Block sizes in samples, used in turn and then again from the first. A size of 0 is an empty block."""

    sizes: tuple[int, ...]

    def __post_init__(self) -> None:
        if min(self.sizes, default=0) < 0 or not any(self.sizes):
            raise GaitloopError(
                f"The block sizes are {list(self.sizes)}. Give none below 0, and at least one above."
            )

    def blocks(self, eeg: Array) -> Iterator[Array]:
        """Copies of consecutive parts of (channels, samples), which together make the whole."""
        start = 0
        for size in cycle(self.sizes):
            if start >= eeg.shape[1]:
                return
            yield eeg[:, start : start + size].copy()
            start += size
