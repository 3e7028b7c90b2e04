"""The sensors that `imu` reads, and their newest features at each hop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import ImuSamples
from gaitloop.core.recording import Array
from gaitloop.decoders.imu.foot import FootTracker
from gaitloop.decoders.imu.motion import trunk_place
from gaitloop.decoders.imu.sampling import SensorTrack
from gaitloop.decoders.imu.trunk import TrunkTracker

HISTORY = 180
"""Rows of the grid behind one decision."""
_BATCH = 256
_LEG = ("thigh", "shank", "foot")


@dataclass(frozen=True)
class MotionWindows:
    """For some hops, features of shape (n_hops, HISTORY, n_features), with the newest row last."""

    trunk: Array | None
    feet: list[Array]
    is_fresh: np.ndarray
    """Shape (n_hops,): whether every sensor is up to date."""
    gaps: Array
    """Shape (n_hops,): the most seconds between two samples of a sensor."""


def is_foot(place: str) -> bool:
    return "foot" in place.lower()


def usable_places(offered: Sequence[str]) -> list[str]:
    """The sensor nearest the lower back, if there is one that is not on a leg, and then those on the feet."""
    upper = [place for place in offered if not any(part in place.lower() for part in _LEG)]
    places = [trunk_place(upper)] if upper else []
    if not (places := places + sorted(filter(is_foot, offered))):
        raise GaitloopError(
            f"The decoder reads IMUs on the trunk, the head or the feet, and there are only: "
            f"{', '.join(offered) or 'none'}. Put one on the lower back."
        )
    return places


class BodyMotion:
    """The features of a stream's sensors at `places`."""

    def __init__(self, places: Sequence[str]) -> None:
        self._tracks = {
            place: SensorTrack(FootTracker if is_foot(place) else TrunkTracker, HISTORY) for place in places
        }

    def add(self, imu: ImuSamples) -> None:
        for place, track in self._tracks.items():
            if place in imu:
                track.add(imu[place])

    def windows(self, times: Array) -> Iterator[MotionWindows]:
        """In batches, for these ascending times in seconds."""
        for first in range(0, len(times), _BATCH):
            found = {
                place: track.recent(times[first : first + _BATCH]) for place, track in self._tracks.items()
            }
            yield MotionWindows(
                next((rows for place, (rows, *_) in found.items() if not is_foot(place)), None),
                [rows for place, (rows, *_) in found.items() if is_foot(place)],
                np.logical_and.reduce([is_fresh for _, is_fresh, _ in found.values()]),
                np.maximum.reduce([gaps for *_, gaps in found.values()]),
            )
