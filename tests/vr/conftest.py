import os
import shutil
import subprocess
import time
from dataclasses import dataclass

import numpy as np
import pytest
from PIL import ImageGrab

from gaitloop.core.body import Command
from gaitloop.core.interfaces import TICK
from gaitloop.core.presentation import Frame
from gaitloop.core.world import Hall, World
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings

STRAIGHT = World((Hall((-10.0, 0.0), 0.0, 200.0),))


def _walk(seconds, commands=((0.0, "walk", 0.0),), world=STRAIGHT, cue="", channels=2):
    body, random = make_body("kinematic", BodySettings()), np.random.default_rng(0)
    body.enter(world)
    frames = []
    for tick in range(round(seconds / TICK)):
        for command in commands:
            if round(command[0] / TICK) == tick:
                body.obey(Command(*command))
        frames.append(Frame(body.step(), world, cue, "rest", "stop", 0.3, random.normal(0, 8, (channels, 4))))
    return frames


@pytest.fixture(scope="session")
def walk():
    """Makes the frames of a kinematic body under (time, action, value) commands, with EEG at 200 Hz."""
    return _walk


@dataclass
class Screen:
    name: str

    def xdotool(self, *words):
        done = subprocess.run(
            ["xdotool", *map(str, words)],
            env=os.environ | {"DISPLAY": self.name},
            capture_output=True,
            text=True,
        )
        return done.stdout

    def window(self, title="gaitloop"):
        return self.until(lambda: self.xdotool("search", "--onlyvisible", "--name", f"^{title}$").split())[0]

    def press(self, key, title="gaitloop"):
        # With no window manager, keys go to the window under the pointer.
        self.xdotool(
            "windowraise", window := self.window(title), "mousemove", "--window", window, 9, 9, "key", key
        )

    def picture(self, title="gaitloop"):
        lines = self.xdotool("getwindowgeometry", "--shell", self.window(title)).split()
        x, y, width, height = (int(line.partition("=")[2]) for line in lines[1:5])
        return np.asarray(ImageGrab.grab((x, y, x + width, y + height), xdisplay=self.name), float)

    @staticmethod
    def until(condition, longest=120):
        deadline = time.monotonic() + longest
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.05)
        return found


@pytest.fixture(scope="session")
def _xvfb():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("a real window needs Xvfb and xdotool")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "2560x1440x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip()
            assert number, "Xvfb did not start"
            yield Screen(f":{number}")
        finally:
            server.terminate()


@pytest.fixture
def screen(_xvfb, monkeypatch):
    """A virtual screen of the tests' own, on which views open."""
    monkeypatch.setenv("DISPLAY", _xvfb.name)
    return _xvfb
