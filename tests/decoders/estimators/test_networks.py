"""skorch's and braindecode's classifiers, as their users write them."""

import csv
import signal
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import gaitloop
from gaitloop import Decision, GaitloopError, GaitloopWarning
from gaitloop.core.processes.packing import pack
from gaitloop.decoders.estimators.seeding import seeded
from gaitloop.decoders.user_decoders import find
from gaitloop.scenarios.sweep.digests import digest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_spec("braindecode"), reason="needs the extra braindecode"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning"),
]

NETS = """
import numpy as np
import skorch
import torch
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

module = torch.nn.Sequential(torch.nn.Dropout(0.1), torch.nn.Linear(10, 2), torch.nn.Softmax(-1))
net = make_pipeline(
    FunctionTransformer(lambda windows: np.log(windows.var(axis=2))),
    StandardScaler(),
    skorch.NeuralNetClassifier(module, lr=0.5, max_epochs=40),
)
"""


def make(name):
    """Imports are in here, so that collecting the quick tests does not wait for PyTorch."""
    import skorch
    from torch import nn

    class Power(nn.Module):
        def __init__(self, outputs=2, last=lambda: nn.Softmax(-1), is_double=False):
            super().__init__()
            self.layers = nn.Sequential(nn.BatchNorm1d(10), nn.Dropout(0.1), nn.LazyLinear(outputs), last())
            self.double() if is_double else self.float()

        def forward(self, x):
            return self.layers(x.var(dim=2).log() if x.ndim == 3 else x)

    def plain(**options):
        return skorch.NeuralNetClassifier(Power, **options)

    def braindecode(*arguments, **options):
        from braindecode import EEGClassifier

        return EEGClassifier(*arguments, max_epochs=1, **({"batch_size": 16} | options))

    def eegnet():
        from braindecode.models import EEGNet

        return EEGNet(n_chans=10, n_outputs=2, n_times=125)

    features = FunctionTransformer(lambda windows: np.log(windows.var(axis=2))), StandardScaler()
    logits = {"module__last": nn.Identity}
    return {
        "skorch": plain,
        "double": lambda: plain(module__is_double=True),
        "binary": lambda: skorch.NeuralNetBinaryClassifier(Power, module__outputs=1, **logits),
        "pipeline": lambda: make_pipeline(*features, plain()),
        "search": lambda: GridSearchCV(plain(max_epochs=2), {"lr": [0.01, 0.1]}, cv=2),
        "by name": lambda: braindecode("EEGNet"),
        "built": lambda: make_pipeline(FunctionTransformer(np.tanh), braindecode(eegnet())),
        "needs the rate": lambda: braindecode("FBCNet", module__stride_factor=5, module__n_bands=2),
        "log-softmax": lambda: braindecode(
            Power, module__last=lambda: nn.LogSoftmax(-1), criterion=nn.NLLLoss
        ),
        "logits for NLLLoss": lambda: plain(**logits),
        "three outputs": lambda: plain(module__outputs=3),
        "no batch": lambda: braindecode("EEGNet", batch_size=1000),
    }[name]


@pytest.mark.parametrize(
    "name",
    ["skorch", "double", "binary", "pipeline", "search", "by name", "built", "needs the rate", "log-softmax"],
)
def test_a_network_repeats_and_is_stored(name, trip, monkeypatch):
    import skorch
    import torch

    spec, before = make(name), torch.get_rng_state()
    model = trip.fit(spec, 1)
    decisions = trip.decisions(model)
    assert decisions == trip.decisions(trip.fit(spec, 1)) != trip.decisions(trip.fit(spec, 2))
    assert all(0.5 <= each.probability < 1 for each in decisions[:3])
    monkeypatch.setattr(skorch.NeuralNet, "fit_loop", lambda *_, **__: pytest.fail("trained again"))
    assert trip.decisions(trip.reloaded(model, spec)) == decisions
    assert not trip.holds_recordings()
    assert torch.equal(torch.get_rng_state(), before)


@pytest.mark.filterwarnings("ignore:The frozen classifier decided")
def test_a_frozen_eegnet_travels_to_another_process_with_its_weights(trip):
    windows, labels = trip.windows()
    with seeded(0):
        net = make("by name")().fit(windows, labels)
    expected = net.predict_proba(windows[:4])
    with pack(net).opened() as unpack:
        arrived = unpack()
    assert np.array_equal(arrived.predict_proba(windows[:4]), expected)
    decoder = trip.reloaded(trip.fit(arrived, frozen=True), net).decoders["imagery"]
    assert decoder.probabilities(windows[:4]) == pytest.approx(expected, abs=1e-6)
    assert digest(net) == digest(net) != digest(net.partial_fit(windows, labels))


def test_equal_weights_have_one_digest():
    import torch

    kept = [torch.ones(2), torch.ones(2), torch.zeros(2)]
    assert digest(kept[0]) == digest(kept[1]) != digest(kept[2])


def test_a_streaming_decoder_stores_tensors(trip):
    import torch

    class Streaming:
        def fit(self, recordings):
            self.layer = torch.nn.Linear(1, 1).bfloat16()

        def reset(self):
            pass

        def push(self, eeg):
            return [Decision(1, "rest", self.layer.bias.sigmoid().item())]

        def get_state(self):
            return self.layer.state_dict()

        def set_state(self, state):
            self.layer = torch.nn.Linear(1, 1)
            self.layer.load_state_dict(state, assign=True)

    model = trip.fit(Streaming)
    assert trip.decisions(trip.reloaded(model, Streaming)) == trip.decisions(model)


@pytest.mark.parametrize(
    ("name", "message"),
    [("logits for NLLLoss", "CrossEntropyLoss"), ("three outputs", "one output for each")],
)
def test_a_mistake_that_skorch_lets_pass_is_refused(name, message, trip):
    with pytest.raises(GaitloopError, match=message):
        trip.fit(make(name))


def test_a_network_that_got_no_batch_is_reported(trip):
    with pytest.warns(UserWarning, match="dropped"), pytest.warns(GaitloopWarning, match="was not trained"):
        trip.fit(make("no batch"))


def test_ctrl_c_gives_no_half_trained_network(trip):
    import skorch

    class Interrupt(skorch.callbacks.Callback):
        def on_epoch_end(self, net, **_):
            signal.raise_signal(signal.SIGINT)

    # A test that was started in the background ignores the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            trip.fit(lambda: make("skorch")(callbacks=[Interrupt()]))
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_module_that_a_file_builds_starts_alike_in_a_process_without_torch(trip, tmp_path):
    (tmp_path / "nets.py").write_text(NETS)
    spec = f"{tmp_path / 'nets.py'}:module"
    script = f"from gaitloop.decoders.user_decoders import find; print(find({spec!r})[0][1].bias.tolist())"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == str(find(spec)[0][1].bias.tolist())


def test_a_network_is_evaluated_and_swept(trip, tmp_path):
    (tmp_path / "nets.py").write_text(NETS)
    spec = f"{tmp_path / 'nets.py'}:net"
    scores = gaitloop.evaluate("imagery", trip.recording, decoder=spec, settings={"folds": 2})
    assert scores.metrics["balanced_accuracy"] > 0.7
    small = {"rate": 125, "montage": list(trip.recording.channels[:10]), "subject.task_scale": 3}
    small |= {"subject.preset": "strong", "protocol.calibration_trials": 2, "protocol.trials": 1}
    gaitloop.sweep(
        "imagery", tmp_path / "out", decoder=spec, subjects=1, jobs=1, body="kinematic", settings=small
    )
    (row,) = csv.DictReader((tmp_path / "out" / "results.csv").read_text("utf-8").splitlines())
    assert float(row["balanced_accuracy"]) > 0.6
