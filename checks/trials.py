"""Scores of single trials, and tests on them. A trial's windows are not independent; trials nearly are."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gaitloop.checks.playback import Playback
from gaitloop.core.recording import Array, Recording
from gaitloop.core.seeds import generator
from gaitloop.core.task import Task
from gaitloop.scenarios.scoring.scores import ScoredSpan, scored_spans_of
from gaitloop.scenarios.scoring.spans import union

SHUFFLES = 20_000
_ROUNDING = 1e-6
_LONGEST_HELD = 1.0
"""Seconds for which an event decoder's last decision stands, before its silence means idle."""


@dataclass(frozen=True)
class Trials:
    answers: Array
    """(trials, labels): the share of each trial's decisions that went to each label."""
    truth: NDArray[np.int64]
    starts: Array

    def __add__(self, other: "Trials") -> "Trials":
        return Trials(*(np.concatenate([vars(self)[key], vars(other)[key]]) for key in vars(self)))

    def __len__(self) -> int:
        return len(self.truth)

    def __getitem__(self, chosen: NDArray | slice) -> "Trials":
        return Trials(self.answers[chosen], self.truth[chosen], self.starts[chosen])

    @property
    def hits(self) -> Array:
        return self.answers[np.arange(len(self)), self.truth]

    @property
    def chance(self) -> float:
        return 1 / len(np.unique(self.truth))

    @property
    def accuracy(self) -> float:
        """Balanced."""
        return float(np.mean([self.hits[self.truth == label].mean() for label in np.unique(self.truth)]))

    def p_above_chance(self) -> float:
        """One-sided permutation test, which shuffles the labels of whole trials."""
        weights = self.chance / np.maximum(np.bincount(self.truth, minlength=self.answers.shape[1]), 1)
        shuffled = generator(0, "shuffles").permuted(np.tile(self.truth, (SHUFFLES, 1)), axis=1)
        accuracies = (self.answers * weights)[np.arange(len(self)), shuffled].sum(axis=1)
        return float((1 + np.sum(accuracies >= self.accuracy - 1e-9)) / (1 + SHUFFLES))


def score(task: Task, recording: Recording, back: Playback) -> Trials:
    """The stretches that `evaluate` scores. In one with no decision, the last one before it stands."""
    times = np.array([each.sample for each in back.heard]) / recording.rate
    said = np.array([[each.decision.label == label for label in task.labels] for each in back.heard], float)
    examples = _examples(task, recording)
    held = np.inf if task.kind == "state" else _LONGEST_HELD
    answers = np.zeros((len(examples), len(task.labels)))
    for row, example in zip(answers, examples, strict=True):
        first, last = np.searchsorted(times, (example.first - _ROUNDING, example.last + _ROUNDING))
        if last and (first < last or times[last - 1] > example.last - held):
            row[:] = said[min(first, last - 1) : last].mean(axis=0)
        else:
            row[0] = 1.0
    truth = np.array([task.labels.index(example.label) for example in examples], dtype=np.int64)
    return Trials(answers, truth, np.array([example.first for example in examples]))


def scored_spans(task: Task, recording: Recording) -> list[tuple[int, int]]:
    """The samples within which the decisions that `score` reads are made."""
    around = ((each.first - task.hop / 2, each.last + task.hop / 2) for each in _examples(task, recording))
    return [(int(start * recording.rate), int(stop * recording.rate)) for start, stop in union(around)]


def _examples(task: Task, recording: Recording) -> list[ScoredSpan]:
    examples = scored_spans_of(task, [event for event in recording.events if event.label in task.labels])
    return [each for each in examples if task.hop < each.first <= each.last <= recording.duration]


def p_below_zero(values: Array, groups: NDArray[np.int64]) -> float:
    """One-sided t test that the mean of the groups' means is below 0, with Welch's degrees of freedom."""
    parts = [values[groups == group] for group in np.unique(groups)]
    if min(map(len, parts), default=0) < 2:
        return 1.0
    # Equal values in a few trials do not show that there is no variance, so a floor stands in for it.
    spreads = np.array([max(part.var(ddof=1), 0.25 / len(part) ** 2) / len(part) for part in parts])
    freedom = spreads.sum() ** 2 / np.sum(spreads**2 / [len(part) - 1 for part in parts])
    return float(special.stdtr(freedom, sum(part.mean() for part in parts) / np.sqrt(spreads.sum())))


def worded(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
