import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError
from gaitloop.core.presentation import Stimulus


class Tremor:
    def __init__(self, name="tremor", rows=slice(None)):
        self.name, self.rows, self.spans = name, rows, []

    def start(self, head, rng):
        pattern = head.dipole("C3")[self.rows]

        def render(span):
            self.spans.append(span)
            return np.outer(pattern, 10 * np.sin(2 * np.pi * 5 * span.times) * (span.intent == "imagery"))

        return render


def test_a_users_component_is_added_and_kept_as_ground_truth(make):
    alert = {"behaviour.lapse_rate": 0}
    plain, shaking = make(alert), make(alert, components=[Tremor()], keep_truth=True)
    begins = [subject.notice(Stimulus(1.0, "imagery")) for subject in (plain, shaking)][-1]
    added = np.hstack([shaking.read(until).eeg for until in (0.7, 1.5, 6)]) - plain.read(6).eeg
    np.testing.assert_allclose(added, shaking.truth().signals["tremor"], atol=1e-9)
    assert plain.info.channels[added.std(axis=1).argmax()] == "C3"
    assert np.flatnonzero(np.abs(added[11]) > 1e-6)[0] / 250 == pytest.approx(begins, abs=0.01)


def test_a_users_component_gets_the_bodys_motion(simulate, body_states):
    tremor = Tremor()
    simulate(states=body_states(), components=[tremor])
    speed = np.concatenate([span.speed for span in tremor.spans])
    assert speed[[250, 20 * 250, 29 * 250]] == pytest.approx([0, 0.7, 0], abs=0.02)
    assert {"heel_strike", "slip", "turn"} <= {event.label for span in tremor.spans for event in span.events}


@pytest.mark.parametrize(
    ("component", "words"),
    [(Tremor("mu"), "already"), (Tremor(rows=slice(3)), "shape"), (print, "is not a component")],
)
def test_a_faulty_component_is_refused(make, component, words):
    with pytest.raises(GaitloopError, match=words):
        make(components=[component]).read(1)
