import pytest

from gaitloop import Event, Recording
from gaitloop.synth import Stimulus, SyntheticSubject, load_subject


@pytest.fixture(scope="session")
def record():
    """Rest and imagery in turn, for 6 s each. The corridor moves during imagery."""

    def make(preset, changes=None, channels="slip", trials=24, seed=0):
        subject = SyntheticSubject(load_subject(preset, changes), channels, 128, seed)
        events = [Event(2 + 6 * index, 6, ("rest", "imagery")[index % 2]) for index in range(2 * trials)]
        for event in events:
            subject.notice(Stimulus(event.onset, event.label))
            subject.watch(event.onset, 0.7 * (event.label == "imagery"))
        return Recording(subject.read(events[-1].end + 2).eeg, 128, subject.info.channels, events=events)

    return make
