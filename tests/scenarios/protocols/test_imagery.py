"""Who moves the walker, and what the person's visual cortex makes of it."""

import numpy as np
import pytest
from scipy.signal import welch

from gaitloop import Decision, GaitloopError
from gaitloop.decoders.command_rules import RuleSettings, make_rule
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.scenarios.loop.online_decoder import LocalDecoder
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.sim.bodies import make_body

RATE = 100
SHORT = {
    "rate": RATE,
    "montage": ["PO7", "PO3", "PO4", "PO8"],
    "protocol": {"periods": 2, "preparation": 0.5, "rest": 4, "imagery": 4, "free": 1, "warm_up": 1},
    "subject.alpha": {"rms": 20.0, "waxing": 0.0},
    "subject.reactivity": 1.0,
    "subject.vision": {"flow_erd": 0.8, "patchiness": 0.0},
    "subject.imagery.posterior_erd": 0.0,
}


class Contrary:
    """Walks at rest, and stops in imagery."""

    def __init__(self, events):
        self.events = events

    def reset(self):
        self.samples = 0

    def push(self, eeg):
        self.samples += eeg.shape[1]
        return [Decision(self.samples, "imagery" if self.events[-1].label == "rest" else "rest", 1.0)]


def periods(walker, trials=2, seed=0, closed=False):
    """For each period: whether it is imagery, whether the walker moves at its end, and alpha then."""
    experiment = Experiment(load_scenario("imagery", SHORT | {"protocol.walker": walker}), seed=seed)
    scenario, subject, task = experiment.scenario, experiment.subject(0), experiment.scenario.single_task()
    loop = Loop(scenario, subject, make_body("kinematic", scenario.body, seed), subject=subject, seed=seed)
    if closed:
        decoder = Contrary(loop.event_log.events)
        rule = make_rule(RuleSettings(kind="mean", span=0.5, pause=0), task, decoder)
        loop.attach([LocalDecoder(task, decoder, rule, RATE)])
    loop.follow_protocol(trials)
    blocks, moving = [], []
    while (block := loop.step()) is not None:
        blocks.append(block.eeg)
        moving += [loop.context.state.speed > 0.1] * block.eeg.shape[1]
    eeg, rows = np.hstack(blocks), []
    for event in (each for each in loop.event_log.events if each.label in task.labels):
        end = round(event.end * RATE) - 1
        alpha = welch(eeg[:, end - 2 * RATE : end], nperseg=RATE)[1][:, 8:14].sum()
        rows.append((event.label == "imagery", moving[end], alpha))
    return tuple(map(np.array, zip(*rows, strict=True)))


@pytest.mark.parametrize(
    ("walker", "moves"), [("cued", [False, True]), ("opposite", [True, False]), ("still", [False, False])]
)
def test_in_open_loop_the_walker_moves_as_it_is_set_to(walker, moves):
    assert periods(walker, trials=1)[1].tolist() == 2 * moves


def test_an_independent_walker_moves_in_half_of_each_labels_periods_in_an_order_that_the_seed_sets():
    (imagines, moves, alpha), again, other = (periods("independent", seed=seed) for seed in (0, 0, 1))
    assert (moves[imagines].mean(), moves[~imagines].mean()) == (0.5, 0.5)
    assert again[1].tolist() == moves.tolist() != other[1].tolist()
    assert alpha[moves].max() < alpha[~moves].min()


@pytest.mark.parametrize("walker", ["cued", "still"])
def test_in_closed_loop_posterior_alpha_follows_the_walker_and_not_the_intent(walker):
    imagines, moves, alpha = periods(walker, closed=True)
    assert (moves != imagines).all()
    assert alpha[moves].mean() < alpha[imagines].mean() / 2


def test_an_unknown_walker_is_refused_with_the_choices():
    with pytest.raises(GaitloopError, match="independent"):
        load_scenario("imagery", {"protocol.walker": "random"})
