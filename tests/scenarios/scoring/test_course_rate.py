import pytest

from gaitloop.core.event_log import EventLog, IssuedCommand, LogMessage
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.metrics import decoding_metrics


def test_false_positives_of_several_tasks_are_per_minute_of_the_whole():
    log = EventLog(duration=120.0)
    for name, start, end, false_at in (("obstacle", 0.0, 120.0, 30.0), ("slip", 60.0, 66.0, 63.0)):
        log.add(LogMessage(start, "listening", name, True))
        log.add(IssuedCommand(false_at, name, name))
        log.add(LogMessage(end, "listening", name, False))
    metrics = decoding_metrics([load_scenario(name).single_task() for name in ("obstacle", "slip")], log)
    rates = [task["scores"]["false_positives_per_min"]["value"] for task in metrics["tasks"].values()]
    assert rates == pytest.approx([0.5, 10.0])
    assert metrics["false_positives_per_min"] == pytest.approx(1.0)
