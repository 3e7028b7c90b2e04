"""Bad input gets a message that says what to do."""

import io
import json
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from gaitloop import GaitloopError
from gaitloop.core.errors import GaitloopWarning
from gaitloop.decoders.model import fit_model, load_model
from gaitloop.decoders.registry import make_decoder


def keeping(recording, label, count):
    dropped = [event for event in recording.events if event.label == label][count:]
    return replace(recording, events=[event for event in recording.events if event not in dropped])


@pytest.mark.parametrize(
    ("count", "message"), [(1, "Too few trials of '{}'.*Record more trials"), (0, "no '{}' events.*--events")]
)
def test_too_few_trials_or_a_missing_class(bench, case, count, message):
    label = bench.task(case[1]).labels[-1]
    with pytest.raises(GaitloopError, match=message.format(label)):
        bench.make(*case).fit([keeping(bench.calibration(case[1]), label, count)])


def test_h_infinity_without_eog_is_an_error_if_asked_for_and_else_a_warning(bench):
    whole = bench.calibration("turn")
    scalp = whole.pick(whole.channels[:10])
    with pytest.raises(GaitloopError, match=r"needs EOG channels.*decoder\.cleaning"):
        bench.make("riemann", "turn", cleaning="h-infinity").fit([scalp])
    with pytest.warns(GaitloopWarning, match="needs EOG channels.*left out"):
        bench.make("riemann", "turn").fit([scalp])


@pytest.mark.parametrize(
    ("name", "settings", "module", "extra"),
    [("gru", {}, "torch", "deep"), ("hjorth", {"classifier": "xgboost"}, "xgboost", "boost")],
)
def test_a_missing_extra_is_named_before_any_fitting(bench, monkeypatch, name, settings, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(GaitloopError, match=rf"needs {module}.*install.*{extra}"):
        make_decoder(name, bench.task("slip"), settings)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("rieman", {}, "Did you mean 'riemann'"),
        ("auto", {"cleaning": "asr,icaa"}, "Did you mean 'ica'"),
        ("auto", {"cleaning": ["bandpass:40-1"]}, "as in bandpass:1-40"),
        ("auto", {"false_alarm_per_min": 1}, "false_alarms_per_min"),
        ("riemann", {"band": [30, 8]}, "low < high"),
        ("riemann", {"band": [60, 70]}, "sampling rate above 133 Hz"),
        ("riemann", {"side": "left"}, "'side:left' event"),
        ("mrcp", {"channels": "Oz"}, "Oz, which the recordings lack"),
        ("polynomial", {"reject": 0.01}, "raise the limit"),
    ],
)
def test_bad_settings(bench, name, settings, message):
    with pytest.raises(GaitloopError, match=message):
        bench.fit(name, "obstacle", **settings)


def test_misuse(bench):
    recording = bench.calibration("imagery")
    with pytest.raises(GaitloopError, match="Call fit before push"):
        bench.make("auto", "imagery").push(recording.eeg)
    with pytest.raises(GaitloopError, match=r"Give it \(14, samples\)"):
        bench.fitted("auto", "imagery").push(recording.eeg.T)
    with pytest.raises(GaitloopError, match="flat or missing"):
        bench.make("auto", "imagery").fit([replace(recording, eeg=0 * recording.eeg)])


@pytest.fixture(scope="module")
def members(bench, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model"
    fit_model("imagery", "fbcsp", [(bench.task("imagery"), [bench.calibration("imagery")])]).save(path)
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def array_bytes(array):
    np.save(buffer := io.BytesIO(), array, allow_pickle=True)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("0.npy", lambda _: array_bytes(np.array([{}], dtype=object)), "not the array of numbers"),
        ("0.npy", lambda old: old[:-8], "damaged"),
        ("1.npy", lambda _: array_bytes(np.zeros(3)), "damaged"),
        ("model.json", lambda old: old.replace(b'"Fbcsp"', b'"Path"'), "damaged"),
        ("model.json", lambda old: json.dumps(json.loads(old) | {"format_version": 2}), "Upgrade gaitloop"),
    ],
    ids=["pickled", "cut short", "wrong shape", "foreign class", "newer"],
)
def test_a_model_file_holds_only_numbers_and_known_parts(members, tmp_path, member, change, message):
    with zipfile.ZipFile(tmp_path / "model", "w") as file:
        for name, content in members.items():
            file.writestr(name, change(content) if name == member else content)
    with pytest.raises(GaitloopError, match=message):
        load_model(tmp_path / "model")
