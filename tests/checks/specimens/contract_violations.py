"""The sound decoder, with one promise of the contract broken."""

import ctypes
import os
import sys
import time

import numpy as np
from sound import Sound, Uncopyable

from gaitloop import Decision


class Raises(Sound):
    def decide(self, window):
        return 1 / 0


class RaisesLate(Sound):
    def decide(self, window):
        assert self.count < 100 * self.rate, "the buffer is full"
        return super().decide(window)


class RaisesInFit(Sound):
    def learn(self, recording):
        raise KeyError("Oz")


class ReturnsNone(Sound):
    def push(self, eeg):
        return super().push(eeg) or None


class Silent(Sound):
    def push(self, eeg):
        return []


class CallsExit(Sound):
    def decide(self, window):
        sys.exit(3)


class Crashes(Sound):
    def decide(self, window):
        ctypes.string_at(0)


class HangsOnEmptyBlocks(Sound):
    def push(self, eeg):
        while not eeg.size:
            pass
        return super().push(eeg)


class HangsAndIgnoresInterrupts(Sound):
    def decide(self, window):
        while True:
            try:
                time.sleep(1000)
            except BaseException:
                continue


class EndsProcessOnNan(Sound):
    def decide(self, window):
        return os._exit(1) if np.isnan(window).any() else super().decide(window)


class NanProbability(Sound):
    def answer(self, score):
        decision = super().answer(score)
        return Decision(self.count, "rest", np.nan) if self.count == 70 * self.rate else decision


class UnknownLabel(Sound):
    def answer(self, score):
        return Decision(self.count, "walk", 0.6) if score > 0 else super().answer(score)


class Unseeded(Sound):
    def answer(self, score):
        return super().answer(score + np.random.default_rng().normal(0, 0.05))


class OneDecisionAPush(Sound):
    def push(self, eeg):
        return super().push(eeg)[-1:]


class RefusesEmptyBlocks(Sound):
    def push(self, eeg):
        eeg.max()
        return super().push(eeg)


class BackDated(Sound):
    def push(self, eeg):
        return [Decision(old.sample - 1, old.label, old.probability) for old in super().push(eeg)]


class LooksAhead(Sound):
    def push(self, eeg):
        self.peek = eeg[1, -1] - eeg[5, -1] if eeg.size else 0.0
        return super().push(eeg)

    def answer(self, score):
        return super().answer(score + self.peek / 2000)


class HalfReset(Sound):
    trend = 0.0

    def answer(self, score):
        self.trend = 0.5 * self.trend + 0.5 * np.nan_to_num(score)
        return super().answer(self.trend)


class HalfResetAndUncopyable(HalfReset, Uncopyable):
    pass


class WritesToBlock(Sound):
    def push(self, eeg):
        eeg -= eeg[-1].copy()
        return super().push(eeg)


class WritesToCalibration(Sound):
    def learn(self, recording):
        recording.eeg[:] *= 1e-6


class KeepsBlocks(Sound):
    def reset(self):
        super().reset()
        self.waiting = []

    def push(self, eeg):
        self.waiting.append(eeg)
        if self.count % self.hop + sum(block.shape[1] for block in self.waiting) < self.hop:
            return []
        blocks, self.waiting = self.waiting, []
        return super().push(np.hstack(blocks))


class Slow(Sound):
    def decide(self, window):
        time.sleep(0.6)
        return super().decide(window)


class SlowsDown(Sound):
    def decide(self, window):
        np.sin(np.linspace(0, 1, 8 * self.count))
        return super().decide(window)


class Hoards(Sound):
    def reset(self):
        super().reset()
        self.hoard = []

    def decide(self, window):
        self.hoard.append(np.ones(500_000))
        return super().decide(window)
