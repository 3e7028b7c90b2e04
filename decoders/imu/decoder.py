"""The decoder of IMUs alone. docs/decoder-figures.md has its measured performance and its limits."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field

from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import ImuSamples, require_places
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.auto.threshold import ThresholdRule, fit_threshold, to_probabilities
from gaitloop.decoders.classifiers.linear import LinearClassifier
from gaitloop.decoders.epochs import bad_spans, false_alarm_spans, find_epochs, trial_folds, window_samples
from gaitloop.decoders.imu.movements import N_TRUNK_FEATURES, fit_movements, log_odds_of, movement_features
from gaitloop.decoders.imu.sensors import BodyMotion, MotionWindows, is_foot, usable_places
from gaitloop.decoders.imu.slip_signs import slip_log_odds
from gaitloop.decoders.preprocessing.cleaning import ChannelNames, DecoderSettings
from gaitloop.decoders.storage.stored import Stored

NO_EVIDENCE = -25.0
"""The log odds while a sensor is silent."""
_MOVEMENT_SECONDS = 0.5
"""After an event, or after its tolerance if that ends later, in which the movement is learnt."""
_AFTERWARDS = (1.0, 6.0)
"""Seconds after that span."""


class ImuDecoderSettings(DecoderSettings, tag="ImuDecoderSettings"):
    false_alarms_per_min: float = Field(0.25, gt=0, le=60)
    """The highest rate of commands while none is due. The threshold is set to it on calibration data."""
    places: ChannelNames = ()
    """The sensors that it may use. By default it takes the one nearest the lower back, and the feet."""


class ImuDecoder(Stored, tag="imu"):
    """Detects a movement from a sensor on the trunk and those on the feet, and ignores the EEG.

    Notes
    -----
    1. `SensorTrack` puts each sensor on a grid, and `TrunkTracker` and `FootTracker` describe its motion in
       terms that do not depend on its mounting.
    2. For slips, `slip_log_odds` scores each hop. Otherwise `fit_movements` learns `movement_features`: in a
       state task of each period, and in an event task from the start of the tolerance until 0.5 s after the
       event or the tolerance, whichever ends later. So a movement that shows too late is still detected, and
       is scored as late. A second classifier serves for a stream that has no feet.
    3. `fit_threshold` sets the threshold, on trials that the classifier had not seen.
    """

    _schema = ImuDecoderSettings
    uses_imu = True
    uses_eeg = False

    task: Task
    settings: Any
    rate_: float
    """Hz, of the EEG, whose samples are the clock."""
    places_: list[str]
    classifiers_: list[LinearClassifier]
    """Of the trunk, and then of the trunk and both feet. Slips need none."""
    thresholds_: list[float]
    """The probability from which a command is issued, for each classifier or for slips."""
    summary_: dict[str, Any]

    def __init__(self, task: Task, settings: ImuDecoderSettings, seed: int = 0) -> None:
        self.task, self.settings, self.summary_ = task, settings, {}

    def imu_places(self, offered: Sequence[str]) -> list[str]:
        known = {_plain(place): place for place in offered}
        require_places([known.get(_plain(place), place) for place in self.settings.places], offered)
        places = self._choose(offered)
        if hasattr(self, "thresholds_") and places != self.places_:
            warn(
                f"The decoder was calibrated with IMUs at {', '.join(self.places_)}, and now has "
                f"{', '.join(places)}. It may find fewer events, and later."
            )
        return places

    def fit(self, recordings: Sequence[Recording]) -> Self:
        find_epochs(self.task, recordings)  # refuses too few trials
        shared = [place for place in recordings[0].imu if all(place in each.imu for each in recordings)]
        for name in ("classifiers_", "thresholds_"):
            vars(self).pop(name, None)
        self.rate_, self.places_ = recordings[0].rate, self.imu_places(shared)
        describe = slip_log_odds if self._is_slip else movement_features
        features, labels, trials = (
            np.concatenate(parts)
            for parts in zip(*(self._labelled(each, describe) for each in recordings), strict=True)
        )
        if len(set(labels) - {-1}) < len(self.task.labels):
            raise GaitloopError(
                f"The IMUs at {', '.join(self.places_)} have no signal during the trials of some label. "
                "Check them with `gaitloop.inspect`."
            )
        self.classifiers_, held_out = [], [features]
        if not self._is_slip:
            folds = trial_folds(np.zeros(len(trials), int), np.cumsum(np.diff(trials, prepend=0) != 0))
            widths = sorted({N_TRUNK_FEATURES, features.shape[1]})
            fits = [self._learn(features[:, :width], labels, folds) for width in widths]
            self.classifiers_, held_out = [fit for fit, _ in fits], [log_odds for _, log_odds in fits]
        times, target = (
            (1 + np.arange(len(labels))) * self._hop / self.rate_,
            self.settings.false_alarms_per_min,
        )
        self.thresholds_ = [fit_threshold(self.task, each, times, labels == 0, target) for each in held_out]
        self.summary_ = {
            "imu_places": self.places_,
            "false_alarms_per_min": target,
            "command_probability": self.threshold,
        }
        self.reset()
        return self

    @property
    def threshold(self) -> float:
        return self.thresholds_[-1]

    def reset(self) -> None:
        self._samples = 0
        self._motion: BodyMotion | None = None

    def push(self, eeg: Array, imu: ImuSamples) -> list[Decision]:
        ends, log_odds = self.score(np.shape(eeg)[1], imu)
        return to_decisions(self.task, ends, log_odds)

    def score(self, samples: int, imu: ImuSamples) -> tuple[list[int], Array]:
        """After so many more EEG samples: the ends of the hops, and log odds of (n_hops, n_active_labels)."""
        if not hasattr(self, "thresholds_"):
            raise GaitloopError("The decoder has not been calibrated. Call fit before push.")
        if self._motion is None and imu:
            self._motion = BodyMotion(self._choose(list(imu)))
        first = max(self._samples + 1, window_samples(self.task, self.rate_))
        self._samples += samples
        ends = list(range(-(-first // self._hop) * self._hop, self._samples + 1, self._hop))
        scores = [np.full((0 if self._motion else len(ends), len(self.task.active)), NO_EVIDENCE)]
        if self._motion:
            self._motion.add(imu)
            scores += map(self._log_odds, self._motion.windows(np.divide(ends, self.rate_)))
        return ends, np.concatenate(scores)

    def command_rule(self) -> ThresholdRule:
        return ThresholdRule(self.task, self.threshold)

    def summary(self) -> dict[str, Any]:
        return self.summary_

    def eeg_decoder(self) -> None:
        """It has no part that decodes the EEG."""

    def validate(self) -> None:
        """Raise if a model file's values do not fit together."""
        widths = [each.weights.shape for each in self.classifiers_]
        if not (0 < self.rate_ < 1e6 and len(self.thresholds_) == max(1, len(widths))):
            raise ValueError("its IMU decoder is incomplete")
        if widths[:1] != ([] if self._is_slip else [(len(self.task.labels), N_TRUNK_FEATURES)]):
            raise ValueError("its IMU decoder is of another task")
        self.reset()

    @property
    def _is_slip(self) -> bool:
        return self.task.active == ("slip",)

    @property
    def _hop(self) -> int:
        return max(1, round(self.task.hop * self.rate_))

    def _choose(self, offered: Sequence[str]) -> list[str]:
        named = set(map(_plain, self.settings.places))
        places = usable_places([place for place in offered if not named or _plain(place) in named])
        if self._is_slip:
            return places
        if is_foot(places[0]):
            raise GaitloopError(
                f"For {self.task.name} the decoder needs an IMU on the trunk or the head, and has only: "
                f"{', '.join(places)}. Add one on the lower back."
            )
        has_feet = len(places) == 3 and len(getattr(self, "classifiers_", places)) > 1
        return places if has_feet else places[:1]

    def _log_odds(self, windows: MotionWindows) -> Array:
        if self._is_slip:
            log_odds = slip_log_odds(windows)
        else:
            used = -1 if windows.feet else 0
            log_odds = log_odds_of(self.classifiers_[used], movement_features(windows))
            log_odds += logit(self.threshold) - logit(self.thresholds_[used])
        return np.where(windows.is_fresh[:, None], log_odds, NO_EVIDENCE)

    def _labelled(self, recording: Recording, describe: Any) -> tuple[Array, np.ndarray, np.ndarray]:
        """For each hop its features, its label or -1, and how many trials have ended before it."""
        task, motion = self.task, BodyMotion(self.places_)
        times = np.arange(1, max(1, recording.samples // self._hop) + 1) * self._hop / self.rate_
        motion.add(recording.imu)
        batches = [(describe(each), each.is_fresh) for each in motion.windows(times)]
        features, is_fresh = (np.concatenate(parts) for parts in zip(*batches, strict=True))
        labels, ends, last = np.full(len(times), -1), [], max(task.tolerance[1], 0) + _MOVEMENT_SECONDS
        if task.kind == "event":
            # One movement gives one command, so what follows its beginning is idle too.
            onsets = [event.onset for event in recording.events if event.label in task.active]
            later = [(onset + last + _AFTERWARDS[0], onset + last + _AFTERWARDS[1]) for onset in onsets]
            early = [(onset + task.tolerance[0], onset + last + _AFTERWARDS[0]) for onset in onsets]
            labels[_during(times, later) & ~_during(times, early) & (not self._is_slip)] = 0
            labels[_during(times, false_alarm_spans(task, recording))] = 0
        for event in recording.events:
            span = (event.onset + task.settle + task.window, event.end)
            if task.kind == "event":
                span = (event.onset + task.tolerance[0], event.onset + last)
            if event.label in (task.labels if task.kind == "state" else task.active):
                labels[_during(times, [span])] = task.labels.index(event.label)
                ends.append(span[1])
        labels[~is_fresh | _during(times, bad_spans(recording))] = -1
        return features, labels, np.searchsorted(np.sort(ends), times)

    def _learn(
        self, features: Array, labels: np.ndarray, folds: np.ndarray
    ) -> tuple[LinearClassifier, Array]:
        """The classifier, and each hop's log odds from one that had not seen its fold."""
        is_event = self.task.kind == "event"
        classifier = fit_movements(features, labels, is_event)
        held_out = log_odds_of(classifier, features)
        for fold in np.unique(folds):
            rest = np.where(folds == fold, -1, labels)
            if len(set(rest) - {-1}) == len(self.task.labels):
                held_out[folds == fold] = log_odds_of(
                    fit_movements(features, rest, is_event), features[folds == fold]
                )
        return classifier, held_out


def to_decisions(task: Task, ends: Sequence[int], log_odds: Array) -> list[Decision]:
    if not ends:
        return []
    pairs = zip(ends, to_probabilities(log_odds), strict=True)
    return [Decision(end, task.labels[each.argmax()], round(float(each.max()), 12)) for end, each in pairs]


def logit(probability: float) -> float:
    probability = min(max(probability, 1e-12), 1 - 1e-12)
    return float(np.log(probability / (1 - probability)))


def _during(times: Array, spans: Iterable[tuple[float, float]]) -> np.ndarray:
    mask = np.zeros(len(times), bool)
    for span in spans:
        mask[slice(*np.searchsorted(times, span, side="right"))] = True
    return mask


def _plain(place: str) -> str:
    return "".join(filter(str.isalnum, place.lower()))
