import numpy as np
import pytest

from gaitloop.core.body import Command
from gaitloop.core.presentation import Stimulus

ALERT = {"behaviour.lapse_rate": 0, "behaviour.fatigue": 0, "behaviour.feedback_load": 0, "errp.chance": 1}


def test_intent_follows_a_cue_after_the_reaction_time(make):
    subject = make(ALERT)
    follows = subject.notice(Stimulus(1.0, "imagery"))
    assert 1.1 < follows < 2.2
    subject.read(follows - 0.02)
    assert subject.intent == "rest"
    subject.read(follows + 0.02)
    assert subject.intent == "imagery"


def test_a_movement_is_self_paced_unless_it_is_due(make):
    subject = make()
    waits = [subject.notice(Stimulus(0.0, "start")) for _ in range(30)]
    assert min(waits) >= 2.5
    assert np.std(waits) > 0.3
    assert subject.notice(Stimulus(0.0, "left", 1.0)) == 1.0


def test_patients_react_later_and_miss_more(make):
    def reactions(preset):
        people = [make(preset=preset, channels="Cz", seed=seed) for seed in range(4)]
        times = [(person.notice(Stimulus(t, "obstacle")), t) for person in people for t in range(0, 600, 10)]
        return np.array([np.nan if reaction is None else reaction - time for reaction, time in times])

    healthy, patient = reactions("typical"), reactions("patient")
    assert 0.5 < np.nanmedian(healthy) < np.nanmedian(patient)
    assert np.isnan(healthy).mean() < np.isnan(patient).mean()


@pytest.mark.parametrize(
    ("stimulus", "command", "wrong"),
    [
        (Stimulus(0, "rest"), Command(4, "walk"), True),
        (Stimulus(0, "imagery"), Command(4, "walk"), False),
        (Stimulus(0, "imagery"), Command(4, "stop"), True),
        (Stimulus(0, "rest"), Command(4, "walk", origin="operator"), False),
        (Stimulus(0, "left", 4.2), Command(4, "turn", 0.8), False),
        (Stimulus(0, "left", 4.2), Command(4, "turn", -0.8), True),
        (Stimulus(0, "start", 4.2), Command(4, "walk"), False),
        (Stimulus(3.5, "obstacle"), Command(4, "emergency_stop"), False),
        (Stimulus(0, "free"), Command(4, "emergency_stop"), True),
    ],
)
def test_only_a_wrong_command_evokes_an_error_potential_and_distracts(simulate, stimulus, command, wrong):
    truth = simulate(ALERT, [stimulus], commands=[command], seconds=10)
    assert truth.signals["errp"].any() == wrong
    assert truth.engagement[[3 * 250, 5 * 250, 9 * 250]] == pytest.approx([1, 0.6 if wrong else 1, 1])


@pytest.mark.parametrize(("origin", "left"), [("decoder", 0.8), ("operator", 1.0)])
def test_watching_a_decoder_costs_attention_even_when_it_is_right(simulate, origin, left):
    changes, commands = ALERT | {"behaviour.feedback_load": 0.2}, [Command(4, "walk", origin=origin)]
    truth = simulate(changes, [Stimulus(0, "imagery")], commands=commands, seconds=10)
    assert truth.engagement[[3 * 250, 9 * 250]] == pytest.approx([1, left])


def test_lapses_interrupt_imagery_and_fatigue_grows(simulate):
    changes = {"behaviour.lapse_rate": 4, "behaviour.fatigue_time": 60}
    truth = simulate(changes, [Stimulus(0, "imagery")], seconds=180, channels="Cz", rate=100)
    assert {state.label for state in truth.states} == {"rest", "imagery", "lapse"}
    assert sum(state.duration for state in truth.states) == pytest.approx(180)
    assert truth.engagement[-3000:].max() == pytest.approx(0.77, abs=0.02)
