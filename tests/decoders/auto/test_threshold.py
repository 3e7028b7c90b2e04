import numpy as np
import pytest

from gaitloop import Decision
from gaitloop.decoders.auto.threshold import ThresholdRule, fit_threshold, to_probabilities


@pytest.mark.parametrize("target", [0.5, 2.0, 6.0])
def test_the_threshold_keeps_its_false_alarm_rate_on_new_noise(bench, target):
    task, times = bench.task("obstacle"), np.arange(1, 60_001) / 10
    seen, new = np.random.default_rng(0).normal(-3, 2, (2, len(times), 1))
    rule = ThresholdRule(task, fit_threshold(task, seen, times, times > 0, target))
    chances = to_probabilities(new)[:, 1]
    count = sum(bool(rule.push(Decision(0, "obstacle", p), t)) for p, t in zip(chances, times, strict=True))
    assert count / 100 == pytest.approx(target, rel=0.35)
