"""Decoders that are nearly always sure, so that a small fault changes none of their ordinary decisions."""

import numpy as np
from common_mistakes import BandPower, KeepsFilterState
from sound import Sound, Uncopyable

from gaitloop import Decision


class Overconfident(BandPower):
    """Sound. Its probability is 1 but for a narrow range."""

    def score(self, end):
        return 50 * super().score(end)


class KeepsFilterAndWindow(Overconfident, KeepsFilterState):
    def reset(self):
        buffer = getattr(self, "buffer", None)
        super().reset()
        self.buffer = self.buffer if buffer is None else buffer


class LabelsOnly(Sound):
    """Sound, for a state task. `error` is added to a score of about -1 at rest and 1 in imagery."""

    error = 0.0

    def answer(self, score):
        return Decision(self.count, "imagery" if score + self.error > 0 else "rest", 1.0)


class Detector(Sound):
    """Sound, for `obstacle`: a matched filter that gives only labels. Its score is scaled like the above."""

    error = 0.0

    def fit(self, recordings):
        (recording,) = recordings
        self.rate, self.channels = round(recording.rate), list(recording.channels)
        self.hop = self.rate // 10
        ends = [int((e.onset + 0.7) * self.rate) for e in recording.events if e.label == "obstacle"]
        mean = np.mean([recording.eeg[:, end - self.rate : end] for end in ends], axis=0)
        shape = mean - mean.mean(axis=1, keepdims=True)
        self.shape = shape / np.sum(shape**2)
        self.learn(recording)
        return self

    def decide(self, window):
        return self.answer(2 * np.sum(window * self.shape) - 1)

    def answer(self, score):
        return Decision(self.count, "obstacle" if score + self.error > 0 else "walk", 1.0)


class SilentWhenIdle(Detector):
    """Sound."""

    def push(self, eeg):
        return [decision for decision in super().push(eeg) if decision.label == "obstacle"]


class Unsteady(LabelsOnly):
    """Sound, with the rounding errors of single precision."""

    def answer(self, score):
        return super().answer(score + np.random.default_rng().normal(0, 1e-6))


class Confirms(LabelsOnly):
    """Sound. It walks only after three windows of imagery, so its first decisions are always rest."""

    def reset(self):
        super().reset()
        self.run = 0

    def answer(self, score):
        self.run = self.run + 1 if score + self.error > 0 else 0
        return Decision(self.count, "imagery" if self.run >= 3 else "rest", 1.0)


class NeverSure(Sound):
    """Sound. Only its probability changes."""

    def answer(self, score):
        return Decision(self.count, "rest", 0.75 - np.tanh(score) / 5)


class StuckAfterNan(LabelsOnly):
    def reset(self):
        super().reset()
        self.error = 0.0

    def answer(self, score):
        self.error += 0 * score
        return super().answer(score)


# Each fault below is mixed into a sound decoder, and moves its score by about 1 % of the way between labels.
SMALL = 0.02


class DiffersAtEachFit:
    fits = 0

    def learn(self, recording):
        DiffersAtEachFit.fits += 1
        self.error = SMALL * (-1) ** self.fits / 2


class DecidesAtRandom:
    def answer(self, score):
        return super().answer(score + np.random.default_rng().normal(0, SMALL))


class DependsOnBlocks:
    def push(self, eeg):
        self.error = SMALL * (eeg.shape[1] > self.hop)
        return super().push(eeg)


class Peeks:
    def push(self, eeg):
        self.error = SMALL * np.tanh(np.diff(eeg[1, -2:]).sum() / 100)
        return super().push(eeg)


class KeepsLastScore:
    def answer(self, score):
        decision = super().answer(score)
        self.error = SMALL * np.tanh(score)
        return decision


class KeepsLastBlock:
    def reset(self):
        super().reset()
        self.kept = np.zeros(0)

    def push(self, eeg):
        self.error = SMALL * (np.abs(np.diff(self.kept.ravel()[: eeg.shape[1]])) > 1000).any()
        self.kept = eeg
        return super().push(eeg)


class KeepsItsRun(Confirms):
    run = 0

    def reset(self):
        LabelsOnly.reset(self)


class KeepsLastScoreAndUncopyable(KeepsLastScore, LabelsOnly, Uncopyable):
    pass


for fault in (DiffersAtEachFit, DecidesAtRandom, DependsOnBlocks, Peeks, KeepsLastScore, KeepsLastBlock):
    for sound in (LabelsOnly, Detector, SilentWhenIdle):
        name = sound.__name__ + fault.__name__
        globals()[name] = type(name, (fault, sound), {})
