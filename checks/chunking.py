"""Cutting a stream into blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array


@dataclass(frozen=True)
class Chunking:
    """A way to cut a stream into blocks.

    Parameters
    ----------
    sizes : tuple of int
        Block sizes in samples, used in turn and then again from the first. Each is 0 or more, and at least
        one is above 0. A size of 0 gives an empty block.

    Attributes
    ----------
    sizes : tuple of int
        As given.

    Examples
    --------
    >>> import numpy as np
    >>> from gaitloop.checks import Chunking
    >>> [block.shape[1] for block in Chunking((4, 0, 1)).blocks(np.zeros((3, 11)))]
    [4, 0, 1, 4, 0, 1, 1]
    """

    sizes: tuple[int, ...]

    def __post_init__(self) -> None:
        if min(self.sizes, default=0) < 0 or not any(self.sizes):
            raise GaitloopError(
                f"The block sizes are {list(self.sizes)}. Give none below 0, and at least one above."
            )

    def blocks(self, eeg: Array) -> Iterator[Array]:
        """Cut a signal into consecutive blocks, which together make the whole.

        Parameters
        ----------
        eeg : ndarray, shape (channels, samples)
            The signal, in µV.

        Yields
        ------
        ndarray, shape (channels, size)
            A copy of each block. The last may be shorter than its size.
        """
        start = 0
        for size in cycle(self.sizes):
            if start >= eeg.shape[1]:
                return
            yield eeg[:, start : start + size].copy()
            start += size
