"""Decoders that keep the contract, and do not follow the brain."""

from collections import deque

import numpy as np
from sound import Sensorimotor, Sound, Template


class AlwaysRest(Sensorimotor):
    def decide(self, window):
        return self.answer(-1.0)


class Clock(Sound):
    """It has learnt when the cues come."""

    def learn(self, recording):
        self.cues = [event for event in recording.events if event.label == "imagery"]

    def decide(self, window):
        return self.answer(
            1.0 if any(cue.onset < self.count / self.rate <= cue.end for cue in self.cues) else -1.0
        )


class RejectsLargeResponses(Template):
    """It takes a potential that is much larger than the calibration's for an artifact."""

    def fit(self, windows, labels):
        self.largest = 1.1 * np.linalg.norm(windows[labels == 1], axis=(1, 2)).max()
        return super().fit(windows, labels)

    def predict(self, windows):
        return super().predict(windows) * (np.linalg.norm(windows, axis=(1, 2)) < self.largest)


class SplitsRestInTwo(Sound):
    """It centres its score on the last half minute, as if both classes were always present."""

    def reset(self):
        super().reset()
        self.recent = deque(maxlen=60)

    def answer(self, score):
        self.recent.append(np.nan_to_num(score))
        return super().answer(score - np.quantile(self.recent, 0.2))


class FeelsSteps(Sound):
    def feature(self, window):
        return np.log(self.spectrum(window[self.channels.index("T7")] - window[0])[2:12].sum())


class WatchesEyes(Sound):
    def feature(self, window):
        return np.log(
            self.spectrum(window[self.channels.index("Fp1")] - window[self.channels.index("Fz")])[1:5].sum()
        )


class MissesObstacles(Template):
    def predict(self, windows):
        return self.size(windows) > 3


class Latches(Sound):
    def reset(self):
        super().reset()
        self.streak = 0

    def answer(self, score):
        self.streak = self.streak + 1 if score > 0 or self.streak > 5 else 0
        return super().answer(1.0 if self.streak > 5 else score)


class WatchesCorridor(Sound):
    """Posterior alpha alone."""

    def feature(self, window):
        posterior = window[[name.startswith("PO") for name in self.channels]]
        return np.mean(
            [np.log(self.spectrum(each)[8:14].sum()) for each in posterior - posterior.mean(axis=0)]
        )


class TakesWhatHelps(Sensorimotor):
    """Least squares on the sensorimotor rhythms and on posterior alpha, if the cap has it."""

    def fit(self, recordings):
        self.weights = None
        (recording,) = recordings
        self.rate, self.channels = round(recording.rate), list(recording.channels)
        self.taper = np.hanning(self.rate)
        rest, imagery = (np.array(self.examples(recording, label)) for label in ("rest", "imagery"))
        scatter = np.atleast_2d(np.cov(rest.T) + np.cov(imagery.T))
        self.weights = np.linalg.solve(scatter, imagery.mean(axis=0) - rest.mean(axis=0))
        return super().fit(recordings)

    def feature(self, window):
        features = [super().feature(window)]
        if "PO7" in self.channels:
            features.append(WatchesCorridor.feature(self, window))
        return features if self.weights is None else self.weights @ features
