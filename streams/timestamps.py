"""From time stamps to sample numbers: where samples were lost, and where an event belongs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.recording import Array

HISTORY_SECONDS = 2.0
"""The length of the history from which jitter is estimated."""
RATE_TOLERANCE = 0.02
"""If the true rate differs from the nominal one by a larger share, the nominal rate is wrong."""

_MIN_HISTORY = 0.5
_EARLY_JITTER = 0.05
_MIN_GAP = 0.03
_CONFIRM_STEADY = 0.1
_CONFIRM_SECONDS = (0.3, 1.0)
_RESET_SECONDS = 1.0
_FIT_SECONDS = 30.0


@dataclass(frozen=True)
class Break:
    """A gap or a clock reset."""

    position: int
    """Of the first sample after it."""
    lost: int
    """Samples. It is 0 where the clock jumped back, because their number is then unknown."""


def find_breaks(
    stamps: Array, rate: float, *, exact: bool, first: int = 1, final: bool = True
) -> tuple[list[Break], int]:
    r"""Find gaps and clock resets in time stamps.

    Parameters
    ----------
    stamps : ndarray, shape (samples,)
        Seconds.
    rate : float
        The nominal rate :math:`f`, in Hz.
    exact : bool
        Whether the stamps have no jitter, as those that gaitloop writes.
    first : int
        The first position at which to look for a break.
    final : bool
        Whether no more stamps follow. If more do, the search stops at a late stamp that is too new to judge.

    Returns
    -------
    breaks : list of Break
    settled : int
        The number of samples that have been judged.

    Notes
    -----
    This is gaitloop's own method. Many programs stamp samples as they send them, so a late stamp is a gap
    only if the following stamps stay late.

    1. Sample :math:`i` is a candidate if :math:`e_i = (s_i - s_{i-1}) f - 1` is over 0.5, or under
       :math:`-f`. With `exact`, each candidate is a break of :math:`\max(0, \operatorname{round}(e_i))`
       samples, and the other steps are not needed.
    2. The lateness is :math:`l_i = s_i - s_0 - i / f`. Its minimum over the previous 2 s, since the last
       break, is the floor :math:`b`, and its range is the jitter :math:`J`. With under 0.5 s of history,
       :math:`J` is at least its last estimate, or 0.05 s if there is none.
    3. A step backwards is a clock reset if :math:`l_i < b - J - 1` s.
    4. The threshold :math:`\theta` is :math:`0.5 / f` for a steady stream (:math:`J < 0.2 / f`), and
       otherwise :math:`\max(0.5 / f, 2 J, 0.03)` s.
    5. The shift is :math:`d = \min_k l_k - b`, over the samples from :math:`i` until the stamps have advanced
       by 0.1 s for a steady stream, and otherwise by :math:`4 J`, kept within 0.3 to 1 s. This wait is
       measured in stamps and not in samples, because a sender that stalled sends its samples in a burst.
    6. If :math:`d > \theta`, then :math:`\operatorname{round}(d f)` samples were lost.
    """
    excess = np.diff(stamps) * rate - 1
    candidates = np.flatnonzero((excess > 0.5) | (excess < -_RESET_SECONDS * rate)) + 1
    candidates = candidates[candidates >= first]
    if exact or not len(candidates):
        return [Break(int(at), max(0, round(excess[at - 1]))) for at in candidates], len(stamps)
    lateness = stamps - stamps[0] - np.arange(len(stamps)) / rate
    history, breaks, since = max(2, round(HISTORY_SECONDS * rate)), [], 0
    known_jitter = None
    for at in candidates.tolist():
        before = lateness[max(since, at - history) : at]
        floor, jitter = before.min(), float(np.ptp(before))
        if len(before) >= _MIN_HISTORY * rate:
            known_jitter = jitter
        else:
            jitter = max(jitter, _EARLY_JITTER if known_jitter is None else known_jitter)
        is_steady = jitter < 0.2 / rate
        threshold = 0.5 / rate if is_steady else max(0.5 / rate, 2 * jitter, _MIN_GAP)
        if excess[at - 1] < 0:
            if lateness[at] < floor - _RESET_SECONDS - jitter:
                breaks.append(Break(at, 0))
                since = at
            continue
        if lateness[at] - floor <= threshold:
            continue
        horizon = stamps[at] + (_CONFIRM_STEADY if is_steady else np.clip(4 * jitter, *_CONFIRM_SECONDS))
        reach = at + history + round(min(lateness[at] - floor, 60.0) * rate)
        beyond = np.flatnonzero(stamps[at:reach] >= horizon)
        shift = lateness[at : at + beyond[0] + 1 if len(beyond) else reach].min() - floor
        if shift <= threshold:
            continue
        if not len(beyond) and not final and reach > len(stamps):
            return breaks, at
        breaks.append(Break(at, round(shift * rate)))
        since = at
    return breaks, len(stamps)


def rate_warning(origin: str, declared: float, measured: float) -> str:
    return (
        f"{origin} declares {declared:g} Hz, but its time stamps show {measured:.1f} Hz. If so, give `rate`."
    )


def numbered(count: int, breaks: list[Break]) -> NDArray[np.int64]:
    """The index of each received sample, when the lost ones are counted too."""
    steps = np.ones(count, dtype=np.int64)
    for gap in breaks:
        steps[gap.position] += gap.lost
    return np.cumsum(steps) - 1


@dataclass(frozen=True)
class ClockMap:
    """A piecewise linear map between time stamps and signal time (sample index / rate), both in seconds."""

    stamps: Array
    times: Array

    @classmethod
    def fit(cls, stamps: Array, times: Array, breaks: list[Break]) -> "ClockMap":
        r"""Dejitter the stamps of a whole recording. `stamps` and `times` are (samples,), in seconds.

        Notes
        -----
        Each segment between breaks is cut into equal pieces of about 30 s. In each piece, the offset of the
        stamp :math:`s_i` from the signal time :math:`t_i` is fitted by least squares:

        .. math:: s_i - t_i \approx a + b\,(t_i - \bar t).

        The two ends of each line are the knots of the map. `pyxdf.load_xdf` fits one line to a whole segment.
        The shorter pieces are gaitloop's choice, to follow a drift that changes.
        """
        knots = []
        for segment in np.split(np.arange(len(stamps)), [gap.position for gap in breaks]):
            pieces = max(1, round((times[segment[-1]] - times[segment[0]]) / _FIT_SECONDS))
            for piece in np.array_split(segment, min(pieces, len(segment))):
                t, offsets = times[piece], stamps[piece] - times[piece]
                centred, mean = t - t.mean(), offsets[0] + (offsets - offsets[0]).mean()
                slope = centred @ (offsets - mean) / (centred @ centred) if len(piece) > 1 else 0.0
                knots += [(t[end] + mean + slope * centred[end], t[end]) for end in (0, -1)]
        return cls(*np.array(knots).T)

    def time_of(self, stamps: Array) -> Array:
        return _interpolate(stamps, np.maximum.accumulate(self.stamps), self.times)

    def times_in_order(self, stamps: Array) -> Array:
        """As `time_of`, for all the stamps of one stream, in the order in which they were recorded.

        After a clock reset, one stamp can stand for two times. The order then tells them apart: a stream
        moves on to the next stretch of the clock when its stamps jump back, or lie nearer to a later one.
        """
        resets = np.flatnonzero(np.diff(self.stamps) < -_RESET_SECONDS) + 1
        knots = [np.maximum.accumulate(part) for part in np.split(self.stamps, resets)]
        distances = np.array([np.abs(stamps - np.clip(stamps, part[0], part[-1])) for part in knots])
        jumps = np.diff(stamps, prepend=-np.inf) < -_RESET_SECONDS
        times, first = np.empty(len(stamps)), 0
        for index, known in enumerate(np.split(self.times, resets)):
            stop = len(stamps)
            if index < len(resets):
                leaves = distances[index, first:] > distances[index + 1 :, first:].min(axis=0)
                leaves[1:] |= jumps[first + 1 :]
                stop = first + int(np.argmax(leaves)) if leaves.any() else stop
            times[first:stop] = _interpolate(stamps[first:stop], knots[index], known)
            first = stop
        return times

    def stamp_of(self, times: Array) -> Array:
        return _interpolate(times, self.times, self.stamps)


def _interpolate(at: Array, known: Array, values: Array) -> Array:
    """Linear interpolation, extrapolated with a slope of 1."""
    return np.interp(at, known, values) + (at - np.clip(at, known[0], known[-1]))
