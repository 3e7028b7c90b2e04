"""Bad input gets a message that says what to do."""

import sys
from dataclasses import replace

import pytest

from gaitloop import GaitloopError
from gaitloop.cli.options import with_flags
from gaitloop.core.errors import GaitloopWarning
from gaitloop.decoders.model import fit_model
from gaitloop.decoders.registry import make_decoder


def keeping(recording, label, count):
    dropped = [event for event in recording.events if event.label == label][count:]
    return replace(recording, events=[event for event in recording.events if event not in dropped])


@pytest.mark.parametrize(
    ("count", "message"), [(1, "Too few trials of '{}'.*Record more trials"), (0, "no '{}' events.*`events=")]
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


def test_recordings_must_exist_and_share_their_channels(bench):
    task, recording = bench.task("imagery"), bench.calibration("imagery")
    with pytest.raises(GaitloopError, match="nothing to calibrate on"):
        fit_model("imagery", "auto", [(task, [])])
    with pytest.raises(GaitloopError, match="Give a list"):
        bench.make("auto", "imagery").fit(recording)
    with pytest.raises(GaitloopError, match="recording 2 has other channels"):
        fit_model("imagery", "auto", [(task, [recording, recording.pick(["Cz"])])])


def test_the_command_line_can_reword_a_setting(bench):
    with pytest.raises(GaitloopError) as caught:
        bench.fit("polynomial", "obstacle", reject=0.01)
    assert "as in --set decoder.reject=100." in with_flags(caught.value)
