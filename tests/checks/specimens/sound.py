"""A sound decoder for `imagery`, and variations that are odd but break no promise."""

import os
import threading
from collections import deque

import numpy as np

from gaitloop import Decision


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


class Sensorimotor(Sound):
    """The Laplacian of Cz, with no posterior electrode."""

    centre, ring = ("Cz",), ("C1", "C2", "FCz", "CPz")


class Chatty(Sound):
    def fit(self, recordings):
        print("fitting")
        os.write(1, b"from C\n")
        return super().fit(recordings)


class SlightlyUnsteady(Sound):
    """As sums in single precision on several threads are."""

    def answer(self, score):
        return super().answer(score + np.random.default_rng().normal(0, 1e-7))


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


class Template:
    """A sound classifier for `obstacle`: a matched filter, behind gaitloop's band-pass."""

    def fit(self, windows, labels):
        self.shape = windows[labels == 1].mean(axis=0) - windows[labels == 0].mean(axis=0)
        return self

    def size(self, windows):
        return np.tensordot(windows, self.shape) / np.sum(self.shape**2)

    def predict(self, windows):
        return self.size(windows) > 0.5
