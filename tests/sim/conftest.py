import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import pytest

from gaitloop.sim.bodies import physics_available

# The tests run the very trials that the manual reports. The benchmarks are not an installed package.
_spec = spec_from_file_location(
    "body_trials", Path(__file__).parents[2] / "benchmarks/figures/body_trials.py"
)
sys.modules["body_trials"] = module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["body_trials"])


@pytest.fixture(scope="session")
def physics():
    if not physics_available():
        pytest.skip("pybullet is not installed")
    return "physics"


@pytest.fixture(params=["kinematic", "physics"])
def kind(request):
    return request.getfixturevalue("physics") if request.param == "physics" else request.param
