import numpy as np
import pytest

from gaitloop.core.presentation import Stimulus

CHANNELS = "Cz Pz PO7 PO8"
STEADY = {"behaviour.lapse_rate": 0, "behaviour.fatigue": 0, "imagery.chance": 1}


@pytest.fixture
def watching(make):
    """The components of a person whose corridor moves from 5 to 15 s."""

    def watching(changes=(), speed=0.7, stimuli=(), preset="typical"):
        subject = make(STEADY | dict(changes), preset, CHANNELS, keep_truth=True)
        subject.watch(5.0, speed, is_feedback=True)
        subject.watch(15.0, 0.0, is_feedback=True)
        for stimulus in stimuli:
            subject.notice(stimulus)
        subject.read(25)
        return subject.truth().signals

    return watching


def power(signal, start, end):
    return signal[2:, 250 * start : 250 * end].var()


@pytest.mark.parametrize("changes", [{}, {"imagery.scale": 0}])
def test_posterior_rhythms_follow_the_corridor_whatever_the_person_intends(watching, changes):
    moving, still = watching(changes), watching(changes, speed=0.0)
    for rhythm in ("alpha", "low_beta"):
        assert power(moving[rhythm], 0, 5) == power(still[rhythm], 0, 5)
        assert power(moving[rhythm], 6, 15) < 0.9 * power(still[rhythm], 6, 15)
        assert power(moving[rhythm], 18, 25) == pytest.approx(power(still[rhythm], 18, 25), rel=0.01)
    for rhythm in ("mu", "beta"):
        np.testing.assert_array_equal(moving[rhythm], still[rhythm])


def test_attention_lowers_them_too_when_nothing_moves(watching):
    imagining, resting = watching(speed=0.0, stimuli=[Stimulus(5, "imagery")]), watching(speed=0.0)
    assert power(imagining["alpha"], 7, 25) < 0.95 * power(resting["alpha"], 7, 25)


@pytest.mark.parametrize(("preset", "changes"), [("typical", {"vision.scale": 0}), ("null", {})])
def test_vision_can_be_switched_off(watching, preset, changes):
    seeing, blind = watching(changes, 0.7, [Stimulus(2, "rest")], preset), watching(changes, 0.0, (), preset)
    np.testing.assert_array_equal(sum(seeing.values()), sum(blind.values()))


def test_every_cue_evokes_the_same_potential_at_the_back_of_the_head(watching):
    exact = {"vision.size_jitter": 0, "vision.latency_jitter": 0}
    rest, imagery, free = (
        watching(exact, stimuli=[Stimulus(2, kind)])["vision"] for kind in ("rest", "imagery", "free")
    )
    np.testing.assert_array_equal(rest, imagery)
    np.testing.assert_array_equal(rest, free)
    assert not rest[:, :500].any()
    assert not rest[:, 750:].any()
    assert rest[2].argmin() / 250 - 2 == pytest.approx(0.17, abs=0.02)
    assert rest[1].argmax() / 250 - 2 == pytest.approx(0.35, abs=0.03)
    assert 3 < rest[1].max() < 15
