import pytest

from gaitloop.checks.check import Skip, Violation
from gaitloop.checks.sequential import Measurement, sequential_test


def test_an_undecided_look_brings_more_sessions_and_is_never_a_pass():
    undecided = Measurement("Low.", False, 0.1)
    assert sequential_test({1: undecided, 3: Measurement("Fine.", True, 0.7)}.get, 0.002) == "Fine."
    with pytest.raises(Violation, match="Bad"):
        sequential_test({1: undecided, 3: Measurement("Bad.", False, 0.0005)}.get, 0.002)
    with pytest.raises(Skip, match="Undecided"):
        sequential_test({1: undecided, 3: Measurement("Low.", False, 0.0015)}.get, 0.002)
