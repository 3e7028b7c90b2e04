import numpy as np
import pytest

from gaitloop import GaitloopError, Model
from gaitloop.core.files.formats import VERSIONS
from gaitloop.core.settings import Settings
from gaitloop.decoders.auto.decoder import AutoSettings
from gaitloop.decoders.classifiers.linear import LinearClassifier
from gaitloop.decoders.registry import DECODERS, decoder_class
from gaitloop.decoders.storage.stored import CLASSES, Stored, decode, encode, stored_attributes

DECODER = "n_times patterns preprocessor seed settings summary task"
FORMAT_2 = {
    "Asr": "axes high_pass mixing n_hops picks thresholds yule_walker",
    "AutoSettings": "bands cleaning false_alarms_per_min use_artifacts",
    "AverageReference": "picks",
    "BadChannelMonitor": "crosstalk hold_hops hop_seconds power rereferenced_power residual_filters",
    "BandPass": "n_channels sos",
    "BandScore": "noise sources weights",
    "BoostedTrees": "bias children features roots thresholds tree_labels values",
    "Decimator": "n_channels sos stride",
    "EventDetector": "hop_seconds idle_log_power matched_filter n_times time_courses",
    "FbcspSettings": "bands cleaning pairs",
    "FilterBank": "n_channels sos",
    "FilteredMdm": "axes mdm space",
    "Fingerprint": "excerpts rate row",
    "HInfinity": "derivations picks",
    "HybridSettings": " ".join([*AutoSettings.model_fields, "eeg_alone places"]),
    "ImuDecoderSettings": "cleaning false_alarms_per_min places",
    "StrideCleanedDecoder": "decoder n_channels picks rate",
    "hybrid": "eeg imu is_eeg_alone is_imu_in_time settings task",
    "imu": "classifiers places rate settings summary task thresholds",
    "HighPass": "n_channels sos",
    "HjorthSettings": "classifier cleaning features lag window",
    "Ica": "matrix removed",
    "IcaSources": "matrix",
    "InterpolateFlat": "kernel min_flat_hops picks",
    "Layout": "channels hop rate types",
    "LinearClassifier": "bias weights",
    "MatchedFilter": "mean priors templates whitener",
    "Mdm": "whiteners",
    "MrcpSettings": "band channels cleaning specificity",
    "NetworkSettings": "band batch channels cleaning dropout epochs hidden input learning_rate",
    "Notch": "n_channels sos",
    "Pick": "picks",
    "PolynomialSettings": "band channels cleaning degree reject upgrade",
    "Preprocessor": "input_layout layout steps",
    "RbfSvm": "bias gamma signs vectors weights",
    "RiemannSettings": "band choice classifier cleaning electrodes side",
    "SourceFilters": "covariance filters",
    "SourceTimeCourses": "potentials power_weights rhythms",
    "SpatialFilter": "matrix",
    "StateClassifier": "hmms n_times scores",
    "StateHmm": "exponent midpoint p_shift p_switch separation std",
    "TangentClassifier": "linear space",
    "TangentSpace": "whitener",
    "Task": "active_span band hop idle_span kind labels name recovery settle tolerance window",
    "XdawnSettings": "band cleaning filters",
    "YuleWalkerFilter": "n_channels sos",
    "auto": f"{DECODER} clip_limits detector filter_bank monitor picks threshold",
    "cnn": f"{DECODER} points std weights",
    "cnn-lstm": f"{DECODER} points std weights",
    "fbcsp": f"{DECODER} classifier filters",
    "gru": f"{DECODER} points std weights",
    "hjorth": f"{DECODER} classifier mean n_used selected std",
    "lstm": f"{DECODER} points std weights",
    "mrcp": f"{DECODER} classifier",
    "polynomial": f"{DECODER} classifier picks pseudoinverse",
    "riemann": f"{DECODER} classifier",
    "xdawn": f"{DECODER} classifier filters prototypes",
}
"""Each tag with its keys. To rename or remove one, or to add an attribute, raise the format's version and add
a migration. A new tag, or a new setting with a default, needs only its entry here."""


def test_the_tags_and_their_keys_are_those_of_the_format():
    for name in DECODERS:
        decoder_class(name)
    keys = {
        tag: set(cls.model_fields if issubclass(cls, Settings) else stored_attributes(cls))
        for tag, cls in CLASSES.items()
    }
    assert (VERSIONS["model"], keys) == (2, {tag: set(text.split()) for tag, text in FORMAT_2.items()})


def test_a_class_can_be_renamed_and_moved(monkeypatch):
    arrays = []
    encoded = encode(LinearClassifier(np.eye(2), np.zeros(2)), arrays)
    monkeypatch.delitem(CLASSES, "LinearClassifier")

    class Renamed(Stored, tag="LinearClassifier"):
        weights_: np.ndarray
        bias_: np.ndarray

    decoded = decode(encoded, dict(enumerate(arrays)))
    assert isinstance(decoded, Renamed)
    assert decoded.weights_.tolist() == [[1, 0], [0, 1]]


def test_a_tag_cannot_be_used_twice():
    with pytest.raises(TypeError, match="LinearClassifier already has the tag"):

        class Other(Stored, tag="LinearClassifier"):
            pass

    assert CLASSES["LinearClassifier"] is LinearClassifier


class Subclass(LinearClassifier):
    pass


@pytest.mark.parametrize("value", [Subclass(np.eye(2), np.zeros(2)), Settings(), object()], ids=type)
def test_a_class_without_its_own_tag_cannot_be_stored(value, tmp_path):
    model = Model("imagery", ("Cz",), ("eeg",), 125.0, {}, {}, "auto", notes={"value": value})
    with pytest.raises(GaitloopError, match=f"{type(value).__name__} has no storage tag"):
        model.save(tmp_path / "model")
    assert not list(tmp_path.iterdir())
