"""A Riemannian decision beside pyRiemann's, and each decoder's share of its hop."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.rows import Row, cpu_seconds
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Recording
from gaitloop.decoders.epochs import find_epochs
from gaitloop.decoders.registry import make_decoder
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario

NETWORKS = ("cnn", "lstm", "gru", "cnn-lstm")
DECODERS = {
    "imagery": ("fbcsp", "auto"),
    "gait-start": ("mrcp", "auto"),
    "turn": ("riemann", "auto"),
    "turn90": ("hjorth", "auto"),
    "obstacle": ("polynomial", "auto"),
    "slip": (*(NETWORKS if find_spec("torch") else ()), "xdawn", "auto"),
}
_SHORT = {
    "imagery": {"calibration_trials": 2},
    "turn": {"calibration_trials": 24, "baseline": 0.0, "interval": (6.0, 7.0)},
    "turn90": {"calibration_trials": 20, "interval": (3.0, 4.0)},
}
_SECONDS = 10


def measure() -> list[Row]:
    rows = []
    for name, decoders in DECODERS.items():
        protocol = _SHORT.get(name, {"calibration_trials": 10, "interval": (4.0, 5.0)})
        scenario = load_scenario(name, {"protocol": protocol, "imu_rate": 0})
        task, recording = scenario.single_task(cued=True), synthesize(Experiment(scenario))
        if name == "turn":
            rows += _beside_pyriemann(task, recording)
        for spec in decoders:
            # A network's speed does not depend on how well it was trained.
            decoder = make_decoder(spec, task, {"epochs": 1} if spec in NETWORKS else {}).fit([recording])
            cost = 1000 * _cpu_per_second(decoder, recording) * task.hop
            rows.append(
                Row(f"`{spec}` in {name}", cost, "its hop", 1000 * task.hop, "ms", "ratio under 0.25")
            )
    return rows


def _cpu_per_second(decoder: Any, recording: Recording) -> float:
    """Processor seconds for a second of signal in the loop's blocks, cleaning and filters included."""
    size = round(TICK * recording.rate)
    blocks = [recording.eeg[:, i : i + size].copy() for i in range(0, round(_SECONDS * recording.rate), size)]
    # The stream runs on from one repeat to the next, so every hop has a full window behind it.
    decoder.push(recording.eeg[:, : round(_SECONDS * recording.rate)])
    return cpu_seconds(lambda: [decoder.push(block) for block in blocks]) / _SECONDS


def _beside_pyriemann(task: Any, recording: Recording) -> list[Row]:
    from pyriemann.classification import MDM, FgMDM
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline

    peers = {
        "filtered-mdm": [FgMDM()],
        "mdm": [MDM()],
        "lda": [TangentSpace(), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")],
    }
    epochs, rows = find_epochs(task, [recording]), []
    for name, steps in peers.items():
        decoder: Any = make_decoder("riemann", task, {"classifier": name}).fit([recording])
        windows = decoder.extract(epochs)
        peer = make_pipeline(Covariances(), *steps).fit(windows, epochs.labels)
        np.testing.assert_allclose(decoder.probabilities(windows), peer.predict_proba(windows), atol=1e-4)
        ours, theirs = (
            _ms_per_window(decide, windows) for decide in (decoder.probabilities, peer.predict_proba)
        )
        rows.append(Row(f"one `{name}` decision", ours, "pyRiemann", theirs, "ms", "ratio 0.2 or less"))
    return rows


def _ms_per_window(decide: Any, windows: np.ndarray) -> float:
    return 1000 * cpu_seconds(lambda: [decide(window[None]) for window in windows], 5) / len(windows)
