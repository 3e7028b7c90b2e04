from dataclasses import replace

import numpy as np
import pytest

from gaitloop.core.interfaces import TICK
from gaitloop.vr.history import History, Playhead


@pytest.mark.parametrize(("speed", "refresh"), [(1, 60), (1, 90), (0.25, 60), (4, 30)])
def test_the_playhead_moves_evenly_though_ticks_and_refreshes_beat(speed, refresh):
    playhead, clock = Playhead(), np.arange(0, 5, 1 / refresh)
    newest = np.floor(clock * speed / TICK) * TICK
    drawn = np.array([playhead.advance(*pair) for pair in zip(newest, clock, strict=True)])
    assert (drawn <= newest).all()
    assert (newest - drawn)[2 * refresh :].max() < 0.06
    np.testing.assert_allclose(np.diff(drawn)[2 * refresh :] * refresh, speed, rtol=0.4)


def test_a_second_without_samples_is_silence(walk):
    history, silent = History(("Cz", "Pz"), 200), []
    for frame in walk(3):
        history.add(frame if frame.body.time < 1.01 else replace(frame, eeg=frame.eeg[:, :0]))
        silent.append(history.is_silent())
    assert silent.index(True) == 99
    assert all(silent[99:])


def test_the_playhead_follows_a_jump_either_way():
    playhead = Playhead()
    assert [playhead.advance(newest, now) for now, newest in enumerate((5.0, 60.0, 2.0))] == [5, 60, 2]


def test_history_keeps_the_last_seconds_and_forgets_them_on_going_back(walk):
    frames, history = walk(6), History(("Cz", "Pz"), 200)
    for frame in frames:
        history.add(frame)
    np.testing.assert_array_equal(history.eeg(), np.hstack([frame.eeg for frame in frames[-200:]]))
    history.add(frames[0])
    np.testing.assert_array_equal(history.eeg(), frames[0].eeg)
