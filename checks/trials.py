"""Scores of single trials, and tests on them. A trial's windows are not independent; trials nearly are."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from gaitloop.checks.playback import PlaybackResult
from gaitloop.core.recording import Array, Recording
from gaitloop.core.seeds import generator
from gaitloop.core.task import Task
from gaitloop.scenarios.scoring.scores import ScoredSpan, scored_spans_of
from gaitloop.scenarios.scoring.spans import union

SHUFFLES = 20_000
_ROUNDING = 1e-6
_LONGEST_HELD = 1.0
"""Seconds for which an event decoder's last decision holds. After that, no decision means idle."""


@dataclass(frozen=True)
class TrialScores:
    answers: Array
    """(trials, labels): the share of each trial's decisions that went to each label."""
    truth: NDArray[np.int64]
    """(trials,): the index of each trial's label."""
    starts: Array
    """(trials,), seconds."""

    def __add__(self, other: "TrialScores") -> "TrialScores":
        return TrialScores(*(np.concatenate([vars(self)[key], vars(other)[key]]) for key in vars(self)))

    def __len__(self) -> int:
        return len(self.truth)

    def __getitem__(self, chosen: NDArray | slice) -> "TrialScores":
        return TrialScores(self.answers[chosen], self.truth[chosen], self.starts[chosen])

    @property
    def hits(self) -> Array:
        """(trials,): the share of each trial's decisions that were right."""
        return self.answers[np.arange(len(self)), self.truth]

    @property
    def chance(self) -> float:
        return 1 / len(np.unique(self.truth))

    @property
    def accuracy(self) -> float:
        """Balanced accuracy: the mean over the labels of their trials' mean `hits`."""
        return float(np.mean([self.hits[self.truth == label].mean() for label in np.unique(self.truth)]))

    def p_above_chance(self) -> float:
        r"""One-sided permutation test of the balanced accuracy, which shuffles the labels of whole trials.

        Notes
        -----
        With :math:`a_{ik}` the share of trial :math:`i`'s decisions for label :math:`k`, and :math:`n_k`
        trials of each of the :math:`K` labels that occur, a labelling :math:`y` has the balanced accuracy

        .. math:: B(y) = \frac{1}{K} \sum_i \frac{a_{i y_i}}{n_{y_i}}.

        If :math:`b` of :math:`m` = 20,000 random permutations of :math:`y` reach at least the true
        :math:`B`, then :math:`p = (b + 1) / (m + 1)` [1]_.

        References
        ----------
        .. [1] B. Phipson and G. K. Smyth, "Permutation P-values should never be zero: calculating exact
           P-values when permutations are randomly drawn", Statistical Applications in Genetics and Molecular
           Biology 9(1), 2010.
        """
        weights = self.chance / np.maximum(np.bincount(self.truth, minlength=self.answers.shape[1]), 1)
        shuffled = generator(0, "shuffles").permuted(np.tile(self.truth, (SHUFFLES, 1)), axis=1)
        accuracies = (self.answers * weights)[np.arange(len(self)), shuffled].sum(axis=1)
        return float((1 + np.sum(accuracies >= self.accuracy - 1e-9)) / (1 + SHUFFLES))


def score(task: Task, recording: Recording, result: PlaybackResult) -> TrialScores:
    """Score the spans that `gaitloop.evaluate` scores. In one with no decision, the previous one holds."""
    times = np.array([each.sample for each in result.received]) / recording.rate
    one_hot = np.array(
        [[each.decision.label == label for label in task.labels] for each in result.received], float
    )
    spans = scored_trials(task, recording)
    held = np.inf if task.kind == "state" else _LONGEST_HELD
    answers = np.zeros((len(spans), len(task.labels)))
    for row, span in zip(answers, spans, strict=True):
        first, last = np.searchsorted(times, (span.first - _ROUNDING, span.last + _ROUNDING))
        if last and (first < last or times[last - 1] > span.last - held):
            row[:] = one_hot[min(first, last - 1) : last].mean(axis=0)
        else:
            row[0] = 1.0
    truth = np.array([task.labels.index(span.label) for span in spans], dtype=np.int64)
    return TrialScores(answers, truth, np.array([span.first for span in spans]))


def scored_samples(task: Task, recording: Recording) -> list[tuple[int, int]]:
    """The samples within which the decisions that `score` reads are made."""
    around = (
        (each.first - task.hop / 2, each.last + task.hop / 2) for each in scored_trials(task, recording)
    )
    return [(int(start * recording.rate), int(stop * recording.rate)) for start, stop in union(around)]


def scored_trials(task: Task, recording: Recording) -> list[ScoredSpan]:
    spans = scored_spans_of(task, [event for event in recording.events if event.label in task.labels])
    return [each for each in spans if task.hop < each.first <= each.last <= recording.duration]


def p_below_zero(values: Array, groups: NDArray[np.int64]) -> float:
    r"""One-sided Welch's t test that the mean of the groups' means is below 0.

    Parameters
    ----------
    values : ndarray, shape (trials,)
        One value for each trial, such as a paired difference of hits.
    groups : ndarray of int, shape (trials,)
        The group of each trial, such as its label.

    Returns
    -------
    float
        The p-value, or 1 if a group has fewer than two trials.

    Notes
    -----
    Group :math:`k` has :math:`n_k` values, with the mean :math:`m_k` and the sample variance :math:`s_k^2`.

    .. math::
        v_k = \frac{\max(s_k^2,\ 0.25 / n_k^2)}{n_k}, \qquad
        t = \frac{\sum_k m_k}{\sqrt{\sum_k v_k}}, \qquad
        \nu = \frac{(\sum_k v_k)^2}{\sum_k v_k^2 / (n_k - 1)}

    :math:`p` is the cumulative t distribution with :math:`\nu` degrees of freedom, at :math:`t`. The lower
    bound on the variance is gaitloop's own.
    """
    parts = [values[groups == group] for group in np.unique(groups)]
    if min(map(len, parts), default=0) < 2:
        return 1.0
    # Equal values in a few trials do not show that there is no variance, so it has a lower bound.
    variances = np.array([max(part.var(ddof=1), 0.25 / len(part) ** 2) / len(part) for part in parts])
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [len(part) - 1 for part in parts])
    return float(stats.t.cdf(sum(part.mean() for part in parts) / np.sqrt(variances.sum()), freedom))


def format_p(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
