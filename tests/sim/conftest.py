import sys
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path

import pytest

from gaitloop.sim import bodies

# The tests run the very trials that the manual reports. The benchmarks are not an installed package.
_spec = spec_from_file_location(
    "body_trials", Path(__file__).parents[2] / "benchmarks/figures/body_trials.py"
)
sys.modules["body_trials"] = module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["body_trials"])


def make_default(engine, monkeypatch):
    if not find_spec(engine):
        pytest.skip(f"{engine} is not installed")
    monkeypatch.setattr(bodies, "ENGINES", (engine,))
    return "physics"


@pytest.fixture(scope="module", params=bodies.ENGINES)
def physics(request):
    """A test that uses it runs once with each engine as the default."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        yield make_default(request.param, monkeypatch)


@pytest.fixture(params=["kinematic", *bodies.ENGINES])
def kind(request, monkeypatch):
    return "kinematic" if request.param == "kinematic" else make_default(request.param, monkeypatch)
