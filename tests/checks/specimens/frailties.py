"""The sound decoder, with one weakness that clean data does not show."""

from collections import deque

import numpy as np
from sound import Sound

from gaitloop import Decision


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
