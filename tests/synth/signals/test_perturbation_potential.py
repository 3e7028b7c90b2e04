from dataclasses import replace

import pytest


def test_the_pep_grows_with_the_slip_and_shrinks_when_expected(exact, at, body_states):
    state = next(state for state in body_states() if any(event.kind == "slip" for event in state.events))
    slip = next(event for event in state.events if event.kind == "slip")

    def last_n1(*slips):
        states = [replace(state, time=t, events=(replace(slip, time=t, size=size),)) for t, size in slips]
        return -at(exact(states=states, seconds=7), "pep", "Cz", 5).min()

    typical = last_n1((5, 1.0))
    assert last_n1((5, 2.0)) == pytest.approx(typical * 2**0.5)
    assert 0.7 * typical < last_n1((3, 1.0), (5, 1.0)) < 0.8 * typical
