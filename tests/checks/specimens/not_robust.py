"""The sound decoder, with one weakness that clean data does not show."""

import numpy as np
from sound import Sound

from gaitloop import Decision


class ReliesOnCz(Sound):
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

    def learn(self, recording):
        # So deep an ERD would still lie under the middle at twice the gain.
        self.middle += self.scale / 2


class UsesMainsBand(Sound):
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
    """It rejects every window once the alpha band's spatial pattern has strayed from the calibration's."""

    def learn(self, recording):
        starts = range(0, recording.samples - self.rate, self.hop)
        usual = np.mean([self.pattern(recording.eeg[:, start : start + self.rate]) for start in starts], 0)
        self.whitener = np.linalg.inv(np.linalg.cholesky(usual))

    def pattern(self, window):
        alpha = np.fft.rfft((window[:9] - window[:9, :1]) * self.taper)[:, 8:14]
        return (alpha @ alpha.conj().T).real

    def reset(self):
        super().reset()
        self.total = 0.0

    def decide(self, window):
        self.total += self.pattern(window)
        has_strayed = (
            self.count > 25 * self.rate
            and np.std(np.log(np.linalg.eigvalsh(self.whitener @ self.total @ self.whitener.T))) > 0.55
        )
        return self.answer(np.nan) if has_strayed else super().decide(window)
