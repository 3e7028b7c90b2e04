"""Fits how the power of the sources changes over a trial.

Notes
-----
The first part of a course is the contrast, with the time course that the trials have along it. That time
course is shrunk towards a smooth step or a bump, as far as noise explains their difference. The other parts
come from `reliable_parts`: what begins or ends a state, what follows a movement, and an evoked response.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gaitloop.core.recording import Array
from gaitloop.scenarios.twins.contrast import trial_power
from gaitloop.scenarios.twins.held_out import excess_spread, reliable_parts
from gaitloop.scenarios.twins.sources import POWER_RATE, Sources
from gaitloop.scenarios.twins.trials import Trials
from gaitloop.synth.twin.model import Course
from gaitloop.synth.waveforms import ramp

MOST_PARTS = 8

_SMOOTHING = 0.15  # s
_CUE_RAMP = (0.1, 0.6)  # s
_MAX_SIZE_JITTER = 0.6


class SourcePower:
    """The power of the sources, from which the responses are taken out one by one."""

    def __init__(self, sources: Sources) -> None:
        self.power, self._slow = sources.power.copy(), sources.slow_rows

    def logs(self, bins: np.ndarray) -> np.ndarray:
        """The log power at these bins, with one more axis for the rows. The slow bands have 0."""
        logs = np.log(self.power[np.clip(bins, 0, len(self.power) - 1)] + np.float32(1e-9))
        logs[..., : self._slow] = 0.0
        return logs

    def divide(self, bins: np.ndarray, logs: Array) -> None:
        inside = (bins >= 0) & (bins < len(self.power))
        self.power[bins[inside]] *= np.exp(-logs[inside])

    def fit(self, trials: Trials, contrast: Array | None) -> Course:
        """`contrast`, of shape (rows,), is that of the task's active label, if it has one."""
        lags = np.arange(round(trials.window[0] * POWER_RATE), int(trials.window[1] * POWER_RATE))
        times, task = (lags + 0.5) / POWER_RATE, trials.task
        idle_bins = np.concatenate(
            [np.arange(round(a * POWER_RATE), round(b * POWER_RATE)) for a, b in trials.idle]
        )
        epochs = self.logs(np.round(trials.onsets * POWER_RATE).astype(int)[:, None] + lags).swapaxes(1, 2)
        epochs -= self.logs(idle_bins[:: 1 + len(idle_bins) // 5000]).mean(axis=0)[:, None]
        idle = trial_power(self.power, trials.idle)
        noise = idle.std(axis=0) + 1e-3
        first, last = (task.settle, np.inf) if trials.is_state else task.active_span
        is_scored, maps, waves = (times >= first) & (times <= last), [], []
        if not task.is_evoked:
            epochs = gaussian_filter1d(epochs, _SMOOTHING * POWER_RATE)
        if contrast is not None:
            weights = contrast / noise**2
            weights /= weights @ contrast + 1e-30
            maps.append(contrast[None])
            waves.append(_profile(trials, times, is_scored, weights @ epochs)[None])
            epochs = epochs - (contrast[:, None] * waves[0]).astype(np.float32)
        if trials.is_state:
            epochs -= epochs[:, :, is_scored].mean(axis=2, keepdims=True)
        elif not task.is_evoked:
            epochs *= ramp(times, last, last + 0.3) * (1 - ramp(times, times[-1] - 0.5, times[-1]))
        scale = epochs.std(axis=0).mean(axis=1) + 1e-3
        others, theirs = reliable_parts(epochs / scale[:, None], MOST_PARTS, smoothing=0.25 * POWER_RATE)
        all_maps, all_waves = np.vstack([*maps, others * scale]), np.vstack([*waves, theirs])
        if trials.is_state:  # it lasts, so its noise would too
            all_waves[:, -1] = all_waves[:, -len(lags) // 3 :].mean(axis=1)

        weights = all_waves[:, is_scored].mean(axis=1) @ all_maps / noise**2 if is_scored.any() else 0 * noise
        own, chance = trial_power(self.power, trials.spans) @ weights, idle @ weights
        jitter = excess_spread(own, chance) / (abs(own.mean() - chance.mean()) + 1e-30)
        jitter = min(jitter, _MAX_SIZE_JITTER) * (trials.label != task.idle)
        return Course(all_maps, all_waves, float(times[0]), float(times[-1]), jitter)

    def take_out(self, trials: Trials, course: Course) -> None:
        if trials.is_state:
            spans = [(start - trials.task.settle, stop) for start, stop in trials.spans]
        else:
            spans = [(onset, onset + course.stop) for onset in trials.onsets]
        for onset, end in spans:
            bins = np.arange(round((onset + trials.window[0]) * POWER_RATE), round(end * POWER_RATE))
            lags = np.clip((bins + 0.5) / POWER_RATE - onset, course.start, course.stop)
            self.divide(bins, course.at(lags).T @ course.maps)


def _profile(trials: Trials, times: Array, is_scored: np.ndarray, projections: Array) -> Array:
    """The contrast's time course. Its mean where a decoder looks is 1, or 0 for the idle label."""
    is_active = trials.label != trials.task.idle
    if trials.is_state:
        usual = ramp(times, *_CUE_RAMP) if is_active else 0 * times
    else:
        first, last = trials.task.active_span
        usual = ramp(times, first - 0.75, first + 0.25) - ramp(times, last + 0.25, last + 1.25)
    if is_active:
        usual /= usual[is_scored].mean()
    deviations = projections - usual
    deviations -= deviations[:, is_scored].mean(axis=1, keepdims=True) if trials.is_state else 0.0
    mean, noise = deviations.mean(axis=0), deviations.var(axis=0, ddof=1).mean() / len(deviations)
    profile = usual + mean * max(1 - 1.5 * noise / ((mean**2).mean() + 1e-30), 0.0)
    if not trials.is_state:
        profile *= ramp(times, times[0], times[0] + 0.3) - ramp(times, times[-1] - 0.5, times[-1])
        profile /= max(profile[is_scored].mean(), 0.5)
    return np.clip(profile, -4.0, 4.0)
