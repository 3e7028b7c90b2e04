import pytest

from gaitloop.core.presentation import ViewEvent
from gaitloop.vr import playback
from gaitloop.vr.options import ViewInfo


class FakeView:
    """A view and a clock in one, which presses each key at its time."""

    def __init__(self, keys):
        self.now, self.shown, self._keys = 0.0, [], dict(keys)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def show(self, frame, run):
        self.shown.append((self.now, frame.body.time))

    def poll(self):
        return [ViewEvent("key", self._keys.pop(at), at) for at in list(self._keys) if at <= self.now]

    def at(self, moment):
        return [time for now, time in self.shown if now <= moment][-1]


def test_keys_pause_skip_and_change_the_speed(walk, monkeypatch):
    frames = walk(20, [])
    clip = playback.Clip(
        lambda first, last: (f for f in frames if first <= f.body.time <= last), ViewInfo(), 2, 18
    )
    view = FakeView({1: "space", 3: "space", 4: "arrow_right", 5: "arrow_down", 7: "arrow_left"})
    monkeypatch.setattr(playback, "time", view)
    playback.Playback(view, [clip], "first", slow=1).run(lambda share: None)
    seen = [view.at(moment) for moment in (0.5, 2.9, 3.5, 4.5, 6.0, 8.0)]
    assert seen == pytest.approx([2.5, 3.0, 3.5, 9.5, 10.5, 6.5], abs=0.06)
    assert view.shown[-1][1] == pytest.approx(18, abs=0.03)
