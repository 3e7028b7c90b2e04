"""Signals on which the decoder is in doubt. Where it is sure, a small fault changes no decision.

Doubt is made, and not waited for. Two pieces of EEG that get different labels are mixed, and the mixture is
bisected to the point at which the label changes. Of the two signals just beside that point, one changes its
label under a small push in either direction. This needs no probabilities.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np

from gaitloop.checks.check import ProcessStopped, Violation
from gaitloop.checks.imu_rows import is_imu_row
from gaitloop.checks.playback import PlaybackResult
from gaitloop.checks.trials import scored_trials
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Decision, Task

_BISECTIONS = 10
"""The signals end 0.1 to 0.2 % of the way from the change, which is far more than rounding moves it."""
_GAINS = (1.0, 1.0, 1.0, 1.0, 0.25, 4.0)
"""Of each label's trials in turn. The last are for a decoder that seldom changes its label."""
_CLEAR_CHANGE = 10
"""Tolerances by which a probability must vary to count as unsaturated."""


class PlayedSignal(NamedTuple):
    eeg: Array
    """(channels, samples), µV."""
    result: PlaybackResult

    def decision_at(self, sample: float) -> Decision | None:
        return next((each.decision for each in self.result.received if each.sample == sample), None)

    def label_at(self, sample: float) -> str | None:
        """None is an answer too: a detector may be silent when idle."""
        decision = self.decision_at(sample)
        return decision.label if decision else None


@dataclass(frozen=True)
class Borderline:
    """Signals that put the earliest possible decision in doubt, and a later one. It may have none."""

    by_sample: dict[float, list[PlayedSignal]]
    """By the sample of the decision that is in doubt."""
    clear: list[Array]
    """The pieces of EEG that were mixed."""

    @property
    def signals(self) -> list[PlayedSignal]:
        return [signal for signals in self.by_sample.values() for signal in signals]


@dataclass(frozen=True)
class BorderlineSearch:
    play: Callable[[Array], PlaybackResult]
    """Plays a signal from a reset."""
    task: Task
    recording: Recording
    tolerance: float
    """Probabilities this close are the same."""

    def find(self, first: int, lengths: tuple[int, ...], cut: Callable[[float], int]) -> Borderline:
        """Look among the decisions up to each of `lengths` samples in turn, of which one comes at `first`.

        `cut` gives the length of a signal for the decision at a sample.
        """
        for last in dict.fromkeys(lengths):
            try:
                pieces = self._pieces(first, last, cut(last))
                if samples := _where(_labels_differ, pieces, last):
                    earliest, early_pair = self._earliest(samples[0], _pair(pieces, samples[0]))
                    late_pair = _pair(pieces, samples[-1])
                    pairs = {earliest: early_pair, samples[-1]: late_pair}
                    return Borderline(
                        {sample: self._bisect(pair, sample, cut(sample)) for sample, pair in pairs.items()},
                        [piece.eeg for piece in late_pair],
                    )
                if samples := _where(self._probabilities_differ, pieces, last):
                    ends = (samples[0], samples[-1])
                    return Borderline({sample: [_least_sure(pieces, sample)] for sample in ends}, [])
            except ProcessStopped:
                raise
            except Violation:
                # What the decoder cannot take is for the checks of the clean signal and of faults to say.
                break
        return Borderline({}, [])

    def _pieces(self, first: int, last: int, length: int) -> list[PlayedSignal]:
        """Play pieces of EEG until their labels differ in both the first and the last decision."""
        pieces: list[PlayedSignal] = []
        for (middle, gain), decision in product(self._trials(), dict.fromkeys((first, last))):
            start = max(0, min(middle - decision, self.recording.samples - length))
            eeg = self.recording.eeg[:, start : start + length]
            # Offsets would make a filter ring, which pins the first decisions.
            centred = gain * (eeg - eeg.mean(axis=1, keepdims=True))
            pieces.append(self._played(np.where(is_imu_row(self.recording)[:, None], eeg, centred)))
            samples = _where(lambda *_: True, pieces, last)
            if samples and _labels_differ(pieces, samples[0]) and _labels_differ(pieces, samples[-1]):
                break
        return pieces

    def _trials(self) -> Iterator[tuple[int, float]]:
        """The middle sample of a trial of each label in turn, with a gain."""
        trials = scored_trials(self.task, self.recording)
        by_label = ([each for each in trials if each.label == label] for label in self.task.labels)
        for gain, one_of_each in zip(_GAINS, zip_longest(*by_label), strict=False):
            for trial in filter(None, one_of_each):
                yield round((trial.first + trial.last) / 2 * self.recording.rate), gain

    def _earliest(self, sample: float, pair: list[PlayedSignal]) -> tuple[float, list[PlayedSignal]]:
        """A detector that is silent when idle does not show how soon it can decide, so that is tried."""
        if all(piece.decision_at(sample) for piece in pair):
            return sample, pair
        hop = max(1, round(self.task.hop * self.recording.rate))
        for power in reversed(range(int(sample // hop).bit_length())):
            if (dropped := hop * 2**power) < sample:
                shorter = [self._played(piece.eeg[:, dropped:]) for piece in pair]
                if samples := _where(_labels_differ, shorter, sample - 1):
                    sample, pair = samples[0], shorter
        return sample, pair

    def _bisect(self, pair: list[PlayedSignal], sample: float, length: int) -> list[PlayedSignal]:
        one, other = pair

        def mixed(share: float) -> PlayedSignal:
            # These weights keep the power of independent EEG, and the gravity of an IMU.
            angle, is_imu = share * np.pi / 2, is_imu_row(self.recording)[:, None]
            first, second = np.where(is_imu, 1 - share, np.cos(angle)), np.where(is_imu, share, np.sin(angle))
            return self._played(first * one.eeg[:, :length] + second * other.eeg[:, :length])

        low, width, ends = 0.0, 1.0, list(pair)
        for _ in range(_BISECTIONS):
            width /= 2
            middle = mixed(low + width)
            if middle.label_at(sample) == one.label_at(sample):
                low, ends[0] = low + width, middle
            else:
                ends[1] = middle
        # Either end may lie within rounding of the change, so one step further out is safer.
        below, above = mixed(low - width), mixed(low + 2 * width)
        return [below, above] if _labels_differ([below, above], sample) else ends

    def _played(self, eeg: Array) -> PlayedSignal:
        return PlayedSignal(eeg, self.play(eeg))

    def _probabilities_differ(self, pieces: list[PlayedSignal], sample: float) -> bool:
        values = [decision.probability for piece in pieces if (decision := piece.decision_at(sample))]
        return max(values) - min(values) > _CLEAR_CHANGE * self.tolerance


def _where(
    holds: Callable[[list[PlayedSignal], float], bool], pieces: list[PlayedSignal], last: float
) -> list[float]:
    """The samples up to `last` at which any piece got a decision, and the condition holds."""
    samples = {each.sample for piece in pieces for each in piece.result.received if each.sample <= last}
    return [sample for sample in sorted(samples) if holds(pieces, sample)]


def _labels_differ(pieces: list[PlayedSignal], sample: float) -> bool:
    return len({piece.label_at(sample) for piece in pieces}) > 1


def _pair(pieces: list[PlayedSignal], sample: float) -> list[PlayedSignal]:
    return [pieces[0], next(each for each in pieces if each.label_at(sample) != pieces[0].label_at(sample))]


def _least_sure(pieces: list[PlayedSignal], sample: float) -> PlayedSignal:
    return min(pieces, key=lambda piece: getattr(piece.decision_at(sample), "probability", 1.0))
