"""A sound decoder for `imagery`, and versions of it that are each broken in one way."""

import ctypes
import os
import sys
import threading
import time
from collections import deque

import numpy as np

from gaitloop import Decision

SETTINGS = {
    "rate": 150,
    "montage": ["Cz", "C1", "C2", "FCz", "CPz", "C3", "C4", "Fz", "Pz", "Fp1", "T7"],
    "subject.preset": "strong",
    "subject.task_scale": 2.5,
    "subject.background.scale": 0.5,
    "protocol.calibration_trials": 3,
}


class Sound:
    """The rhythms' share of the power around Cz, whatever the gain, the reference or the offsets."""

    centre, ring = ("C1", "C2", "FCz", "CPz"), ("C3", "C4", "Fz", "Pz")

    def fit(self, recordings):
        (recording,) = recordings
        self.rate, self.channels = round(recording.rate), list(recording.channels)
        self.hop, self.taper = self.rate // 2, np.hanning(self.rate)
        rest, imagery = (self.examples(recording, label) for label in ("rest", "imagery"))
        self.middle = (np.median(rest) + np.median(imagery)) / 2
        self.scale = np.median(imagery) - self.middle
        self.learn(recording)
        return self

    def learn(self, recording):
        pass

    def examples(self, recording, label):
        events = [event for event in recording.events if event.label == label]
        starts = [int(self.rate * time) for e in events for time in np.arange(e.onset + 2, e.end - 1, 0.5)]
        return [self.feature(recording.eeg[:, start : start + self.rate]) for start in starts]

    def signal(self, window):
        centre, ring = (
            window[[self.channels.index(name) for name in names]] for names in (self.centre, self.ring)
        )
        return centre.sum(axis=0) / len(centre) - ring.sum(axis=0) / len(ring)

    def spectrum(self, signal):
        return np.abs(np.fft.rfft((signal - signal.mean()) * self.taper)) ** 2 + 1e-9

    def feature(self, window):
        power = self.spectrum(self.signal(window))
        return np.log(power[9:28].sum() / power[32:46].sum())

    def reset(self):
        self.count, self.window = 0, np.zeros((len(self.channels), self.rate))

    def push(self, eeg):
        decisions = []
        while eeg.shape[1]:
            part, eeg = np.hsplit(eeg, [self.hop - self.count % self.hop])
            self.window = np.concatenate([self.window[:, part.shape[1] :], part], axis=1)
            self.count += part.shape[1]
            if self.count % self.hop == 0 and self.count >= self.rate:
                decisions.append(self.decide(self.window))
        return decisions

    def decide(self, window):
        return self.answer((self.feature(window) - self.middle) / self.scale)

    def answer(self, score):
        if not np.isfinite(score):
            return Decision(self.count, "rest", 1.0)
        return Decision(
            self.count, "imagery" if score > 0 else "rest", 0.5 + abs(score) / (2 + 2 * abs(score))
        )


class Chatty(Sound):
    def fit(self, recordings):
        print("fitting")
        os.write(1, b"from C\n")
        return super().fit(recordings)


class Uncopyable(Sound):
    def learn(self, recording):
        self.lock = threading.Lock()


class BoundedHistory(Sound):
    """Sound, though it slows down and grows until its history is full."""

    def reset(self):
        super().reset()
        self.history = deque(maxlen=60)

    def decide(self, window):
        self.history.append(window)
        np.median(self.history)
        return super().decide(window)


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


class EndsProcess(Sound):
    def decide(self, window):
        os._exit(7)


class Crashes(Sound):
    def decide(self, window):
        ctypes.string_at(0)


class Hangs(Sound):
    def decide(self, window):
        while True:
            pass


class HangsDeafly(Sound):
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


class UnseededWhenMade(Sound):
    def __init__(self):
        self.bias = np.random.default_rng().uniform(0.9, 1.1, 8)

    def answer(self, score):
        return super().answer(score * self.bias[self.count // self.hop % 8])


unseeded_instance = UnseededWhenMade()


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
        np.sin(np.linspace(0, 1, self.count // 2))
        return super().decide(window)


class Hoards(Sound):
    def reset(self):
        super().reset()
        self.hoard = []

    def decide(self, window):
        self.hoard.append(window)
        return super().decide(window)


class LeansOnCz(Sound):
    def signal(self, window):
        return window[0] - window[self.channels.index("Fz")] / 2 - window[self.channels.index("Pz")] / 2

    def decide(self, window):
        return super().decide(window) if window[0].std() else self.answer(np.nan)


class PoisonedByNan(Sound):
    def reset(self):
        super().reset()
        self.trend = 0.0

    def answer(self, score):
        self.trend = 0.2 * self.trend + 0.8 * score
        return super().answer(self.trend)


class PassesNanOn(Sound):
    def answer(self, score):
        return Decision(self.count, "rest", score) if np.isnan(score) else super().answer(score)


class NoHighPass(Sound):
    def spectrum(self, signal):
        return np.abs(np.fft.rfft(signal * self.taper)) ** 2


class AbsolutePower(Sound):
    def feature(self, window):
        return np.log(self.spectrum(self.signal(window))[9:28].sum())


class HearsMains(Sound):
    def feature(self, window):
        power = self.spectrum(self.signal(window))
        return np.log(power[9:28].sum() / power[32:60].sum())


class NeedsItsReference(Sound):
    """It takes the common signal for a sign that the cap is on."""

    def decide(self, window):
        return super().decide(window) if window.mean(axis=0).std() > 1 else self.answer(np.nan)


class RejectsHeldSamples(Sound):
    def decide(self, window):
        return super().decide(window) if np.diff(window[1]).all() else self.answer(np.nan)


class NarrowPotato(Sound):
    """It rejects every window once the spatial pattern of the last minute strays from the calibration's."""

    def learn(self, recording):
        self.whitener = np.linalg.inv(np.linalg.cholesky(self.pattern(recording.eeg)))

    def pattern(self, eeg):
        return np.cov(np.diff(eeg[:9]))

    def reset(self):
        super().reset()
        self.recent = deque(maxlen=120)

    def decide(self, window):
        self.recent.append(self.pattern(window))
        distance = np.std(
            np.log(np.linalg.eigvalsh(self.whitener @ np.mean(self.recent, axis=0) @ self.whitener.T))
        )
        return super().decide(window) if distance < 0.3 else self.answer(np.nan)


class KnowsItsCap(Sound):
    """It rejects windows in which the hum of a source in the head has not the calibration's pattern."""

    def learn(self, recording):
        self.usual = self.fingerprint(recording.eeg[:, : 20 * self.rate])

    def fingerprint(self, eeg):
        first, second = (np.diff(eeg[self.channels.index(name)]) for name in ("C3", "T7"))
        return first @ second / (second @ second)

    def decide(self, window):
        is_usual = abs(self.fingerprint(window) / self.usual - 1) < 0.04
        return super().decide(window) if is_usual else self.answer(np.nan)


class KnowsItsDay(KnowsItsCap):
    """It rejects windows whose mains hum is not as large as in the calibration."""

    def fingerprint(self, eeg):
        return np.sqrt(self.spectrum(eeg[1, -self.rate :])[48:53].sum())


class AlwaysRest(Sound):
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


class TakesStrongSignalForOutlier(Sound):
    def answer(self, score):
        return super().answer(score if score < 1.2 else -1.0)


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


class Latches(Sound):
    def reset(self):
        super().reset()
        self.streak = 0

    def answer(self, score):
        self.streak = self.streak + 1 if score > 0 or self.streak > 5 else 0
        return super().answer(1.0 if self.streak > 5 else score)
