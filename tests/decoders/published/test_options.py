"""The studies' variants, and users' own decoders."""

from dataclasses import replace

import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

from gaitloop import Event, GaitloopError
from gaitloop.decoders.epochs import examples
from gaitloop.decoders.model import fit_model, load_model
from gaitloop.decoders.published.polynomial import resembling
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
    answered = np.arange(40) % 3 > 0
    trials = np.outer(answered, np.sin(np.linspace(0, 6, 50))) + np.random.default_rng(0).normal(
        0, 0.3, (40, 50)
    )
    assert resembling(trials).tolist() == answered.tolist()


def test_training_a_network_is_seeded_and_leaves_torch_alone(bench):
    torch = pytest.importorskip("torch", reason="the networks need the extra deep")
    state, eeg = torch.get_rng_state(), bench.test("slip").eeg[:, :200]
    first, second = (bench.fit("cnn", "slip", epochs=2).push(eeg) for _ in range(2))
    assert first == second
    assert torch.equal(state, torch.get_rng_state())


def test_spans_marked_bad_give_no_examples(bench):
    recording = bench.calibration("imagery")
    marked = replace(recording, events=[*recording.events, Event(20.0, 40.0, "BAD_cable")])
    every, kept = (examples(bench.task("imagery"), [each]).ends / 125 for each in (recording, marked))
    assert kept.tolist() == every[(every <= 20) | (every >= 61)].tolist() != every.tolist()


def test_a_pipeline_is_wrapped_and_its_model_needs_it_named_again(bench, tmp_path):
    pipeline, test = make_pipeline(Covariances(), MDM()), bench.test("imagery").crop(0, 90)
    calibration = [(bench.task("imagery"), [bench.calibration("imagery")])]
    model = fit_model("imagery", pipeline, calibration, {"cleaning": ["h-infinity"]})
    assert bench.accuracy(model.decoders["imagery"], test)["p_value"] < 0.01
    model.save(tmp_path / "model")
    with pytest.raises(GaitloopError, match="Name it again with --decoder"):
        load_model(tmp_path / "model")
    loaded = load_model(tmp_path / "model", pipeline).decoders["imagery"]
    assert loaded.push(test.eeg) == bench.decode(model.decoders["imagery"], test.eeg)


def test_a_streaming_decoder_gets_cleaned_signal(bench):
    class Listener:
        def fit(self, recordings):
            self.heard = [recordings[0].eeg]

        def reset(self):
            pass

        def push(self, eeg):
            self.heard.append(eeg)
            return []

    decoder = bench.make(Listener, "imagery", cleaning="average-reference")
    decoder.fit([bench.calibration("imagery")]).push(bench.test("imagery").eeg[:, :200])
    assert [np.abs(eeg[:10].sum(axis=0)).max() < 1e-6 for eeg in decoder._decoder.heard] == [True, True]


def test_a_fault_in_a_users_file_is_given_with_its_line(bench, tmp_path):
    (tmp_path / "mine.py").write_text("def make():\n    return 1 / 0\n")
    with pytest.raises(GaitloopError, match=r"mine\.py, line 2: ZeroDivisionError"):
        bench.make(f"{tmp_path / 'mine.py'}:make", "imagery")
