"""The studies' variants."""

from dataclasses import replace

import numpy as np
import pytest

from gaitloop.decoders.published.polynomial import upgrade_trials
from gaitloop.decoders.published.riemann import BANDS, chance_level, rank_electrodes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scenario", "settings"),
    [
        *[("riemann", "turn", {"classifier": name}) for name in ("mdm", "lda", "svm")],
        ("riemann", "turn", {"band": (8, 14)}),
        ("riemann", "turn", {"electrodes": 5}),
        ("riemann", "turn", {"side": "left"}),
        ("hjorth", "turn90", {"classifier": "gradient-boosting"}),
        ("hjorth", "turn90", {"window": 1.0, "lag": 0.25, "features": 20}),
        ("polynomial", "obstacle", {"upgrade": True}),
        ("cnn", "slip", {"input": "ica"}),
        ("gru", "slip", {"channels": ["Cz"]}),
        ("lstm", "slip", {"channels": "Fz,Cz", "input": "ica"}),
    ],
    ids=str,
)
def test_each_variant_differs_and_still_decodes(bench, name, scenario, settings):
    decoder, test = bench.fit(name, scenario, **settings), bench.test(scenario)
    assert bench.decode(decoder, test.eeg[:, :600]) != bench.decode(
        bench.fitted(name, scenario), test.eeg[:, :600]
    )
    assert bench.accuracy(decoder, test)["p_value"] < 0.05


@pytest.mark.slow
def test_the_personal_choice_finds_the_band_that_holds_the_signal(bench):
    null = bench.calibration("turn", "null")
    times = np.arange(null.samples) / null.rate
    before = np.any(
        [(times - e.onset > -1.5) & (times < e.onset) for e in null.events if e.label == "turn"], axis=0
    )
    marked = replace(
        null, eeg=null.eeg + np.outer(np.eye(14)[5], 3 * before * np.sin(2 * np.pi * 36 * times))
    )
    chosen = bench.make("riemann", "turn", choice="personal").fit([marked]).summary()
    assert tuple(chosen["band"]) in [band for band in BANDS if band[1] == 40]
    assert chosen["passed_chance_and_balance"]


def test_electrodes_rank_by_the_change_of_their_covariance():
    change = np.diag([0.1, 0.0, 2.0, 0.0])
    change[1, 3] = change[3, 1] = -1
    assert rank_electrodes(change) == [2, 1, 3, 0]
    assert chance_level(80) == pytest.approx(0.607, abs=1e-3)


def test_a_lag_hides_the_newest_samples(bench):
    decoder = bench.fit("hjorth", "turn90", cleaning=[], window=0.5, lag=1.0)
    eeg = bench.test("turn90").eeg[:, :600].copy()
    last = bench.decode(decoder, eeg)[-1]
    eeg[:, -125:] += 50
    assert bench.decode(decoder, eeg)[-1] == last
    eeg[:, -150:] += 50
    assert bench.decode(decoder, eeg)[-1] != last


def test_upgrading_keeps_the_trials_that_hold_the_response():
    responded = np.arange(40) % 3 > 0
    trials = np.outer(responded, np.sin(np.linspace(0, 6, 50))) + np.random.default_rng(0).normal(
        0, 0.3, (40, 50)
    )
    assert upgrade_trials(trials).tolist() == responded.tolist()


def test_training_a_network_is_seeded_and_leaves_torch_alone(bench):
    torch = pytest.importorskip("torch", reason="the networks need the extra deep")
    state, eeg = torch.get_rng_state(), bench.test("slip").eeg[:, :200]
    first, second = (bench.fit("cnn", "slip", epochs=2).push(eeg) for _ in range(2))
    assert first == second
    assert torch.equal(state, torch.get_rng_state())
