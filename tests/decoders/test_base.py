"""What holds for every built-in decoder."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

from gaitloop.decoders.model import Model, load_model

SAMPLES = 750
few = settings(max_examples=5, suppress_health_check=list(HealthCheck))


def stream(bench, scenario):
    """Six seconds, with a trial's onset after four."""
    test, active = bench.test(scenario), bench.task(scenario).active
    onset = [event.onset for event in test.events if event.label in active][1]
    return test.eeg[:, round(onset * test.rate) - 500 :][:, :SAMPLES].copy()


@few
@given(cuts=st.lists(st.integers(0, SAMPLES), min_size=1, max_size=40))
def test_decisions_do_not_depend_on_the_blocks(bench, case, cuts):
    decoder, eeg = bench.fitted(*case), stream(bench, case[1])
    whole = bench.decode(decoder, eeg)
    decoder.reset()
    assert [each for block in np.split(eeg, sorted(cuts), axis=1) for each in decoder.push(block)] == whole
    assert len({each.probability for each in whole}) > 1


@few
@given(moment=st.integers(300, 490))
def test_later_samples_change_later_decisions_alone(bench, case, moment):
    decoder, eeg = bench.fitted(*case), stream(bench, case[1])
    before = bench.decode(decoder, eeg)
    eeg[:, moment:] = 0
    after = bench.decode(decoder, eeg)
    assert [each for each in after if each.sample <= moment] == [e for e in before if e.sample <= moment]
    assert after != before


def test_a_loaded_model_decides_alike(bench, case, tmp_path):
    (name, scenario), decoder = case, bench.fitted(*case)
    one = bench.calibration(scenario)
    model = Model(
        scenario, one.channels, one.channel_types, one.rate, {"t": decoder.task}, {"t": decoder}, name
    )
    model.save(tmp_path / "model")
    loaded, eeg = load_model(tmp_path / "model").decoders["t"], stream(bench, scenario)
    assert loaded.push(eeg) == bench.decode(decoder, eeg)
    assert loaded.patterns() == decoder.patterns()


def test_without_a_signal_it_answers_idle_and_then_recovers(bench, case):
    decoder, eeg = bench.fitted(*case), bench.test(case[1]).eeg[:, :1500].copy()
    eeg[:, 400:800] = np.nan
    decisions = bench.decode(decoder, eeg)
    assert {(d.label, d.probability) for d in decisions if 470 < d.sample <= 800} == {
        (decoder.task.idle, 1.0)
    }
    assert any(each.probability < 1 for each in decisions if each.sample > 800)


def test_it_finds_a_clear_signal_in_another_session(bench, case):
    assert bench.accuracy(bench.fitted(*case), bench.test(case[1]))["p_value"] < 0.01


@pytest.mark.slow
def test_the_null_subject_is_at_chance(bench, case):
    found = bench.accuracy(bench.fit(*case, "null"), bench.test(case[1], "null"))
    assert found["p_value"] > 0.005
    assert abs(found["value"] - found["chance"]) < 0.2


def deficient(recording):
    """A flat channel, two bridged ones, an average reference and a channel of zeros, in single precision."""
    eeg = recording.eeg.copy()
    eeg[1], eeg[3] = 0, eeg[4]
    eeg[:9] -= eeg[:9].mean(axis=0)
    eeg[9] = 0
    return replace(recording, eeg=eeg.astype(np.float32))


@pytest.mark.slow
def test_rank_deficient_data_just_work(bench, case):
    decoder = bench.make(*case).fit([deficient(bench.calibration(case[1]))])
    assert bench.accuracy(decoder, deficient(bench.test(case[1])))["p_value"] < 0.05
