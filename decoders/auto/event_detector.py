"""`auto` for events: a potential and falling rhythms, matched against their course at every lag."""

from itertools import pairwise

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.auto.bad_channels import Bank
from gaitloop.decoders.auto.beamformer import steps
from gaitloop.decoders.auto.calibration_data import Lesson, Tape, too_little_signal
from gaitloop.decoders.auto.matched_filter import Lags, TemplateLearner, Templates
from gaitloop.decoders.auto.source_time_courses import CourseLearner, Courses
from gaitloop.decoders.epochs import idle_spans, quiet_spans
from gaitloop.decoders.preprocessing.steps import Band, BandPass
from gaitloop.decoders.storage.stored import Stored

MEMORY = 2
"""The windows of signal behind a decision."""

_BINS, _SEGMENTS = 24, 6
"""Into which that signal is cut, for the potential and for the rhythms."""
_LEVEL_SECONDS, _FIRST_LEVEL_SECONDS = 30.0, 3.0


class Moments(Stored, tag="Moments"):
    """Asks at each hop whether an event is now due, at any of the lags at which a command would be right."""

    length: int
    seconds: float
    """Of a hop."""
    courses: Courses
    templates: Templates
    usual: Array
    """Each course's log level in calibration."""

    def learn(self, task: Task, tape: Tape, bands: list[Band]) -> Lesson:
        width = max(1, int(MEMORY * task.window * tape.rate / _BINS + 0.5))
        self.length, self.seconds = _BINS * width, tape.seconds
        lags = Lags(task, min(tape.seconds, width / tape.rate))
        events = [event for event in tape.events if event.label in task.active]
        events = [
            e
            for e in events
            if tape.during([(e.onset + lags.last, e.onset + lags.last + tape.seconds)]).any()
        ]
        idle, quiet = (
            tape.during((start + a, start + b) for start, one in tape.recordings for a, b in spans(task, one))
            for spans in (idle_spans, quiet_spans)
        )
        idle = idle if idle.sum() >= _BINS else quiet
        if idle.sum() < _BINS or len({event.label for event in events}) < len(task.active):
            raise too_little_signal()
        onsets = np.array([event.onset for event in events])
        labels = np.array([task.active.index(event.label) for event in events])
        folds = tape.folds(events)
        own = folds[tape.hops_at(onsets)]

        signals = [tape.filtered(Bank()), *(tape.filtered(BandPass(band)) for band in bands)]
        learner = CourseLearner(task, tape, signals, onsets, labels, idle, lags.last)
        self.courses = learner.fit(own >= 0)
        # Templates are learnt from filters that had not seen the trial, or they would promise too much.
        good = np.ones(len(tape.rows), bool)
        courses = self.courses(signals, good)
        for fold in np.unique(folds):
            samples = np.repeat(folds == fold, tape.hop)
            courses[:, samples] = learner.fit(own != fold)(signals, good)[:, samples]

        features, levels = self._at(tape, courses, tape.times)
        self.usual = np.median(levels[idle], axis=0)
        # Events come far more often in calibration than in use, so they must not move the level here.
        levels = self._replay(tape, levels, quiet)
        features = self._scaled(features, levels)
        times = (onsets[:, None] + lags.values).ravel()
        trials = self._scaled(self._at(tape, courses, times)[0], levels[tape.hops_at(times)])
        groups = [
            trials.reshape(len(events), len(lags.values), -1)[labels == k] for k in range(len(task.active))
        ]

        matcher = TemplateLearner(
            features[idle], lags, quiet.sum() * tape.seconds / len(events), 2 * width / tape.rate
        )
        self.templates = matcher.fit(groups)
        evidence = np.full((len(folds), len(task.active)), -1.0)
        for fold in np.unique(folds):
            hops = (folds == fold) & tape.usable
            templates = matcher.fit([group[own[labels == k] != fold] for k, group in enumerate(groups)])
            evidence[hops] = templates(features[hops])
        return Lesson(evidence, quiet, learner.maps(self.courses, bands), {})

    def reset(self) -> None:
        self._level, self._weight = self.usual, _FIRST_LEVEL_SECONDS

    def push(self, window: Array, good: np.ndarray, gain: float) -> Array:
        """`window` is (1 + bands, channels, length), with the broadband signal first."""
        features, levels = self._features(self.courses(window / np.sqrt(gain), good))
        return self.templates(self._scaled(features, self._follow(levels)))

    def _follow(self, levels: Array) -> Array:
        """Events are rare, so the running level of each course is that of idle."""
        self._weight = min(self._weight + self.seconds, max(_LEVEL_SECONDS, self.seconds))
        self._level = self._level + np.tanh(levels - self._level) * (self.seconds / self._weight)
        return self._level

    def _replay(self, tape: Tape, levels: Array, followed: np.ndarray) -> Array:
        running = np.empty_like(levels)
        for first, last in pairwise(tape.firsts):
            self.reset()
            for hop in range(first, last):
                running[hop] = self._follow(levels[hop]) if followed[hop] else self._level
        return running

    def _features(self, courses: Array) -> tuple[Array, Array]:
        """The potentials' steps from bin to bin and the rhythms' amplitudes; and each course's log level."""
        count, width = self.courses.potential_count, self.length // _BINS
        stepped = courses[..., :count, :] @ steps(self.length, width, width)
        rhythms = courses[..., count:, :]
        powers = rhythms.reshape(*rhythms.shape[:-1], _SEGMENTS, self.length // _SEGMENTS).sum(axis=-1)
        levels = np.log(np.concatenate([(stepped**2).sum(axis=-1), powers.sum(axis=-1)], axis=-1) + 1e-100)
        flat = [part.reshape(*courses.shape[:-2], -1) for part in (stepped, np.sqrt(powers))]
        return np.concatenate(flat, axis=-1), levels

    def _scaled(self, features: Array, levels: Array) -> Array:
        count = self.courses.potential_count
        sizes = [_BINS - 1] * count + [_SEGMENTS] * (levels.shape[-1] - count)
        return features * np.exp(-levels / 2).repeat(sizes, axis=-1)

    def _at(self, tape: Tape, courses: Array, times: Array) -> tuple[Array, Array]:
        found = tape.windows(courses, times, self.length, lambda windows: np.hstack(self._features(windows)))
        return found[:, : -len(courses)], found[:, -len(courses) :]
