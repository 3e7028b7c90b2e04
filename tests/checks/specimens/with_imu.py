"""Decoders that use an IMU: a sound one, and one for each mistake."""

import numpy as np

from gaitloop import Decision


class Jolt:
    """A slip when the lower back's acceleration has varied much, up to the end of each hop."""

    uses_imu = True
    imu_places = ("lower_back",)

    def fit(self, recordings):
        self.rate = recordings[0].rate
        return self

    def reset(self):
        self.samples, self.recent = 0, []

    def push(self, eeg, imu):
        self.keep(imu["lower_back"])
        first, self.samples = self.samples // 6 * 6 + 6, self.samples + eeg.shape[1]
        decisions = [self.decide(end) for end in range(first, self.samples + 1, 6)]
        self.recent = self.recent[-60:]
        return decisions

    def keep(self, sensor):
        self.recent += [
            (sensor.start + n / sensor.rate, x) for n, x in enumerate(sensor.acceleration.T.copy())
        ]

    def window(self, end):
        return [x for time, x in self.recent if time < end / self.rate - 1e-6][-20:]

    def decide(self, end):
        odds = np.var(self.window(end) or [0], axis=0).sum() / 0.6
        return Decision(end, "slip" if odds > 1 else "walk", float(max(odds, 1) / (1 + odds)))


class ImuLookAhead(Jolt):
    def window(self, end):
        return [x for _, x in self.recent][-20:]


class ImuKept(Jolt):
    def keep(self, sensor):
        self.recent += [(sensor.start + n / sensor.rate, x) for n, x in enumerate(sensor.acceleration.T)]


class ImuWritten(Jolt):
    def keep(self, sensor):
        sensor.acceleration[2] -= 9.81
        super().keep(sensor)


class ImuAlwaysThere(Jolt):
    def push(self, eeg, imu):
        if eeg.shape[1] > 1:
            self.newest = imu["lower_back"].acceleration[:, -1].copy()
        return super().push(eeg, imu)
