from functools import partial

import numpy as np
import pytest

NO_VARIATION = {
    f"{name}.{key}": value
    for name in ("imagery", "preparation", "mrcp", "pep", "obstacle")
    for key, value in (("chance", 1), ("size_jitter", 0), ("latency_jitter", 0))
} | {"behaviour.lapse_rate": 0, "behaviour.fatigue": 0, "behaviour.miss_chance": 0, "obstacle.late_share": 0}


@pytest.fixture(scope="session")
def exact(simulate):
    """Simulates a subject whose responses always occur, without jitter, lapses or fatigue."""
    return partial(simulate, NO_VARIATION)


@pytest.fixture(scope="session")
def at():
    def at(truth, component, channel, start=0.0, end=1e3):
        return truth.signals[component][truth.channels.index(channel), int(start * 250) : int(end * 250)]

    return at


@pytest.fixture(scope="session")
def rms():
    def rms(truth, component, channels=None, start=0.0, end=1e3):
        rows = slice(None) if channels is None else [truth.channels.index(name) for name in channels.split()]
        return np.sqrt(np.mean(truth.signals[component][rows, int(start * 250) : int(end * 250)] ** 2))

    return rms


@pytest.fixture(scope="session")
def change(exact, at):
    """A rhythm's power as a share of the same person's power at rest."""
    rest = exact()
    return lambda truth, *where: at(truth, *where).var() / at(rest, *where).var()
