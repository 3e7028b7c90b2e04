import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

from gaitloop import GaitloopError
from gaitloop.decoders.model import fit_model, load_model


def test_a_pipeline_is_wrapped_and_its_model_needs_it_named_again(bench, tmp_path):
    pipeline, test = make_pipeline(Covariances(), MDM()), bench.test("imagery").crop(0, 90)
    calibration = [(bench.task("imagery"), [bench.calibration("imagery")])]
    model = fit_model("imagery", pipeline, calibration, {"cleaning": ["h-infinity"]})
    assert bench.accuracy(model.decoders["imagery"], test)["p_value"] < 0.01
    model.save(tmp_path / "model")
    with pytest.raises(GaitloopError, match=r"Name it again with `decoder='FILE\.py:NAME'`"):
        load_model(tmp_path / "model")
    loaded = load_model(tmp_path / "model", pipeline).decoders["imagery"]
    assert loaded.push(test.eeg) == bench.decode(model.decoders["imagery"], test.eeg)


def test_a_streaming_decoder_gets_cleaned_signal(bench):
    class Recorder:
        def fit(self, recordings):
            self.received = [recordings[0].eeg]

        def reset(self):
            pass

        def push(self, eeg):
            self.received.append(eeg)
            return []

    decoder = bench.make(Recorder, "imagery", cleaning="average-reference")
    decoder.fit([bench.calibration("imagery")]).push(bench.test("imagery").eeg[:, :200])
    assert [np.abs(eeg[:10].sum(axis=0)).max() < 1e-6 for eeg in decoder._decoder.received] == [True, True]
