"""A decoder as labs write them, from SciPy's filters and an LDA, and the mistakes that labs make in it."""

import numpy as np
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from gaitloop import Decision

LABELS = ("rest", "imagery")


class BandPower:
    def fit(self, recordings):
        rate = recordings[0].rate
        self.channels = len(recordings[0].channels)
        self.window, self.hop = round(rate), round(rate / 2)
        self.sos = signal.butter(4, (8, 30), "bandpass", fs=rate, output="sos")
        features, labels = [], []
        for recording in recordings:
            filtered = signal.sosfilt(self.sos, recording.eeg)
            for event in (event for event in recording.events if event.label in LABELS):
                for end in range(round((event.onset + 3) * rate), round(event.end * rate), self.hop):
                    features.append(self.features(filtered[:, end - self.window : end]))
                    labels.append(LABELS.index(event.label))
        lda = self.train(np.array(features), np.array(labels))
        self.weights, self.bias = lda.coef_[0], lda.intercept_[0]
        return self

    def train(self, features, labels):
        return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(features, labels)

    def features(self, window):
        return np.log(window.var(axis=1) + 1e-9)

    def reset(self):
        self.state = np.zeros((len(self.sos), self.channels, 2))
        self.buffer, self.seen = np.zeros((self.channels, 0)), 0

    def filter(self, eeg):
        filtered, self.state = signal.sosfilt(self.sos, eeg, zi=self.state)
        return filtered

    def push(self, eeg):
        if not eeg.shape[1]:
            return []
        self.buffer = np.hstack([self.buffer, self.filter(eeg)])
        before, self.seen = self.seen, self.seen + eeg.shape[1]
        first = max(self.window, (before // self.hop + 1) * self.hop)
        decisions = [self.decide(end) for end in range(first, self.seen + 1, self.hop)]
        self.buffer = self.buffer[:, -self.window :]
        return decisions

    def cut(self, end):
        stop = self.buffer.shape[1] - (self.seen - end)
        return self.buffer[:, stop - self.window : stop]

    def score(self, end):
        return self.features(self.cut(end)) @ self.weights + self.bias

    def decide(self, end):
        score = self.score(end)
        return Decision(end, LABELS[int(score > 0)], float(1 / (1 + np.exp(-abs(score)))))


class FiltersEachBlockAfresh(BandPower):
    def filter(self, eeg):
        return signal.sosfilt(self.sos, eeg)


class AdaptsOncePerPush(BandPower):
    """Only after a minute of warming up."""

    def reset(self):
        super().reset()
        self.drift = 0.0

    def push(self, eeg):
        self.drift += 1e-3 * (self.seen > 60 * self.window)
        return super().push(eeg)

    def score(self, end):
        return super().score(end) + self.drift


class OneSampleAhead(BandPower):
    def cut(self, end):
        return super().cut(min(end + 1, self.seen))


class StampsTheWindowsCentre(BandPower):
    def decide(self, end):
        decision = super().decide(end)
        return Decision(end - self.window // 2, decision.label, decision.probability)


class SmoothsWithTheNextDecision(BandPower):
    """It gives labels alone, so that most changes of the signal change nothing that can be seen."""

    def push(self, eeg):
        found = super().push(eeg)
        following = [*found[1:], *found[-1:]]
        return [
            Decision(now.sample, now.label if now.label == then.label else "rest", 1.0)
            for now, then in zip(found, following, strict=True)
        ]


class KeepsFilterState(BandPower):
    def reset(self):
        state = getattr(self, "state", None)
        super().reset()
        self.state = self.state if state is None else state


class RecentresEveryMinute(BandPower):
    def score(self, end):
        if end % (60 * self.window) == 0:
            self.bias -= 0.1 * super().score(end)
        return super().score(end)


class Bootstraps(BandPower):
    def train(self, features, labels):
        chosen = np.random.choice(len(labels), len(labels))  # noqa: NPY002
        return super().train(features[chosen], labels[chosen])


class KeepsAViewOfTheLastSample(BandPower):
    def reset(self):
        super().reset()
        self.last = np.zeros((self.channels, 1))

    def filter(self, eeg):
        smooth, self.last = (eeg + np.hstack([self.last, eeg[:, :-1]])) / 2, eeg[:, -1:]
        return super().filter(smooth)


class ReplacesNanInPlace(BandPower):
    def filter(self, eeg):
        return super().filter(np.nan_to_num(eeg, copy=False))


class AsksForInput(BandPower):
    def train(self, features, labels):
        input("Press Enter")
