"""How these samples were written, with the release e227919 installed. All signals are synthetic.

They hold what the samples in tests/released lack: some stored classes, and a model of a user's own decoder.
"""

import json
from pathlib import Path

import numpy as np
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

import gaitloop

HERE = Path(__file__).resolve().parent
SMALL = {"rate": 125, "montage": ["C3", "Cz", "C4"], "imu_rate": 0}
TURNS = {"calibration_trials": 20, "interval": [3, 4]}
IMAGERY = {"calibration_trials": 2, "periods": 1, "rest": 4, "imagery": 4, "free": 0, "warm_up": 1}
MODELS = {
    "three-labels": ("turn90", TURNS, "riemann", {"cleaning": []}),
    "boosted-trees": ("slip", TURNS, "hjorth", {"cleaning": [], "classifier": "gradient-boosting"}),
    "cnn-lstm": ("slip", TURNS, "cnn-lstm", {"hidden": 2, "epochs": 2}),
    "own-decoder": ("imagery", IMAGERY, make_pipeline(Covariances(), MDM()), {"cleaning": ["highpass"]}),
}


def decisions(model):
    (decoder,) = model.decoders.values()
    time = np.arange(400) / 125
    eeg = 10 * np.sin(np.outer([1.0, 1.3, 1.7], 30 * time + 15 * time**2))
    return [[each.sample, each.label, round(each.probability, 5)] for each in decoder.push(eeg)[-3:]]


if __name__ == "__main__":
    expected = {}
    for name, (scenario, protocol, decoder, settings) in MODELS.items():
        path, changes = HERE / f"{name}.model", SMALL | {"protocol": protocol, "decoder": settings}
        gaitloop.calibrate(scenario, out=path, decoder=decoder, settings=changes)
        expected[name] = decisions(gaitloop.load_model(path, decoder))
    (HERE / "decisions.json").write_text(json.dumps(expected) + "\n")
