import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.vr.options import OperatorStatus, ViewInfo
from gaitloop.vr.windows import open_view

SMALL = (320, 180)


def wait_for_event(screen, view, kind, value):
    return screen.until(
        lambda: [event for event in view.poll() if (event.kind, event.value) == (kind, value)]
    )[0]


def settled(screen, view, frames, cue):
    """The window's picture once it has drawn up to the last of the frames."""
    for frame in frames:
        view.show(frame)
    for words in (cue, ""):
        view.show(replace(frames[-1], cue=words))
        wait_for_event(screen, view, "cue_shown", words)
    pictures = [screen.picture()]

    def is_steady():
        time.sleep(0.2)
        pictures.append(screen.picture())
        return np.array_equal(*pictures[-2:])

    screen.until(is_steady)
    return pictures[-1]


def test_a_window_moves_under_walk_is_still_under_stop_and_receives_keys(screen, walk):
    frames = walk(12, [(0, "walk", 0), (3, "stop", 0)])
    with closing(open_view(size=SMALL)) as view:
        parts = (frames[:50], frames[50:130], frames[130:450], frames[450:])
        early, later, stopped, still = (settled(screen, view, part, "Cue") for part in parts)
        assert np.abs(later - early).mean() > 5
        assert np.abs(still - stopped).mean() < 0.2
        assert still.std() > 30
        for key, name in (("space", "space"), ("Up", "arrow_up"), ("o", "o"), ("Escape", "escape")):
            screen.press(key)
            wait_for_event(screen, view, "key", name)


@pytest.mark.skipif(sys.platform == "win32", reason="it stalls a process with SIGSTOP")
def test_a_stalled_window_takes_frames_without_waiting_and_stamps_the_cue_when_drawn(screen, walk):
    frames = walk(1, channels=64)
    with closing(open_view(size=SMALL)) as view:
        (process,) = view.process_ids
        os.kill(process, signal.SIGSTOP)
        try:
            for frame in frames * 100:
                view.show(frame)
            view.show(replace(frames[-1], cue="Relax"))
            assert view.poll() == []
            woken = time.perf_counter()
        finally:
            os.kill(process, signal.SIGCONT)
        assert woken < wait_for_event(screen, view, "cue_shown", "Relax").stamp < time.perf_counter()


@pytest.mark.slow
def test_only_the_operator_sees_the_status_and_the_stop_key_counts_there(screen, walk):
    with closing(
        open_view("stereo", channels=("Cz", "Pz"), rate=200, operator=True, size=(640, 360))
    ) as view:
        corridor = settled(screen, view, walk(2, []), "Cue")
        console = screen.picture("gaitloop operator")
        view.show_status(OperatorStatus("Closed loop, trial 1 of 5", ("Accuracy 0.71",)))
        screen.until(lambda: not np.array_equal(screen.picture("gaitloop operator"), console))
        assert np.array_equal(screen.picture(), corridor)
        screen.press("space", "gaitloop operator")
        wait_for_event(screen, view, "key", "space")


@pytest.mark.slow
def test_a_window_follows_its_size_and_its_camera(screen, walk):
    frames = walk(1, [])
    with closing(open_view(size=SMALL)) as view:
        screen.xdotool("windowsize", screen.window(), 480, 400)
        first = settled(screen, view, frames[:25], "Cue")
        assert first.shape[:2] == (400, 480)
        assert first[-60:, -60:].std() > 5
        view.set_camera("exoskeleton")
        assert np.abs(settled(screen, view, frames[25:], "Cue") - first).mean() > 20


def test_a_view_that_dies_ends_the_run_with_a_warning(screen):
    with closing(open_view(size=SMALL)) as view:
        os.kill(view.process_ids[0], signal.SIGTERM)
        with pytest.warns(GaitloopWarning, match="ended by the signal 'Terminated'"):
            wait_for_event(screen, view, "closed", "")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a screen")
@pytest.mark.parametrize("kind", ["window", "headset"])
def test_with_no_screen_the_message_offers_a_video(kind, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(GaitloopError, match=r"no screen.*video=True"):
        open_view(kind)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "stero"}, "Did you mean 'stereo'"),
        ({"camera": "top"}, "Unknown camera"),
        ({"size": (10, 10)}, "even numbers"),
        ({"kind": "stereo", "beside": ViewInfo()}, 'view="window"'),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(GaitloopError, match=message):
        open_view(**options)


def test_the_process_that_runs_the_loop_loads_no_panda3d():
    code = "import sys; from gaitloop.vr import windows; sys.exit('panda3d' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
