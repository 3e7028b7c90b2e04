"""A paradigm of one's own: look at one flickering light to walk, and at another to stop.

    gaitloop run examples/ssvep.py:Ssvep --out runs/ssvep

The size of the response is an assumption, so the scores show that the parts work, and not how a person does.
"""

import numpy as np

import gaitloop

FREQUENCIES = {"stop": 13.0, "walk": 17.0}  # Hz
LATENCY = 0.3  # s from the cue until the gaze is on the light


class Flicker:
    """The visual cortex follows the light that is looked at, with a weaker second harmonic."""

    name = "ssvep"

    def __init__(self, amplitude):
        self.amplitude = amplitude

    def start(self, head, rng):
        pattern = self.amplitude * head.dipole("Oz", width=0.02)

        def render(span):
            wave = np.zeros(len(span.times))
            for label, frequency in FREQUENCIES.items():
                phase = 2 * np.pi * frequency * span.times
                is_seen = (span.label == label) & (span.since > LATENCY)
                wave += is_seen * (np.sin(phase) + 0.4 * np.sin(2 * phase))
            return np.outer(pattern, wave)

        return render


class Ssvep(gaitloop.UserParadigm):
    """Steady-state visual evoked potentials start and stop the walker"""

    labels = ("stop", "walk")
    defaults = {  # noqa: RUF012
        "montage": ["Cz", "Pz", "PO7", "POz", "PO8", "O1", "Oz", "O2"],
        "rate": 125,
        "task": {"kind": "state", "window": 2.0, "hop": 0.2, "band": [10.0, 40.0]},
        "protocol": {"calibration_trials": 2, "trials": 6, "period": [6.0, 10.0], "amplitude": 4.0},
        "rule": {"kind": "run", "count": 3},
        "decoder": {"name": f"{__file__}:Cca"},
    }

    @classmethod
    def components(cls, settings):
        return [Flicker(settings.amplitude)]

    def trial(self):
        for label in ("walk", "stop"):
            if not self.closed_loop:
                self.move(label)
            seconds = self.random.uniform(*self.settings.period)
            yield from self.period(label, f"Look at the {label} light", seconds)

    def on_command(self, label):
        self.move(label)


class Cca:
    """Canonical correlation of the last window with each light's sines. It needs no calibration."""

    def __init__(self, task):
        self.task = task

    def fit(self, recordings):
        rate, self.channels = recordings[0].rate, len(recordings[0].channels)
        self.size, self.hop = round(self.task.window * rate), round(self.task.hop * rate)
        phases = 2 * np.pi * np.outer(np.arange(self.size) / rate, [1, 2])
        self.sines = {
            label: np.linalg.qr(np.hstack([np.sin(frequency * phases), np.cos(frequency * phases)]))[0]
            for label, frequency in FREQUENCIES.items()
        }
        return self

    def reset(self):
        self.samples, self.recent = 0, np.zeros((self.channels, self.size))

    def push(self, eeg):
        first, self.samples = self.samples, self.samples + eeg.shape[1]
        signal = np.hstack([self.recent, np.nan_to_num(eeg)])
        self.recent = signal[:, -self.size :]
        ends = range(first - first % self.hop + self.hop, self.samples + 1, self.hop)
        return [
            self.decide(signal[:, end - first :][:, : self.size], end) for end in ends if end >= self.size
        ]

    def decide(self, window, end):
        basis, sizes, _ = np.linalg.svd(window.T - window.mean(axis=1), full_matrices=False)
        basis = basis * (sizes > 1e-6)  # without flat channels
        fits = {label: np.linalg.norm(basis.T @ sines, 2) for label, sines in self.sines.items()}
        label = max(fits, key=fits.get)
        return gaitloop.Decision(end, label, (fits[label] + 1e-9) / (sum(fits.values()) + 2e-9))


if __name__ == "__main__":
    for subject in ("typical", "null"):
        metrics = gaitloop.run(f"{__file__}:Ssvep", subject=subject, body="kinematic").metrics
        accuracy, against_will = metrics["balanced_accuracy"], metrics["outcomes"]["distance_against_will_m"]
        print(
            f"Synthetic {subject} subject: accuracy {accuracy:.2f}, {against_will:.1f} m against their will"
        )
