"""The channels that a decoder is calibrated on, and why the others are left out."""

from collections.abc import Sequence

from gaitloop.core.channels import canonical, find
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Recording
from gaitloop.core.signals import SignalInfo
from gaitloop.scenarios.scenario import Scenario
from gaitloop.synth.montages import montage

_DECODED_TYPES = ("eeg", "eog")
_UNUSED_TYPES = {"ecg": "ECG", "emg": "EMG", "stim": "trigger"}


def choose_channels(
    scenario: Scenario, signals: Sequence[Recording | SignalInfo], names: Sequence[str]
) -> list[str]:
    """The scenario's montage if the first signal has all of it, or else all of that signal's electrodes.

    A channel is left out if any signal marks it bad, or has it as neither EEG nor EOG.
    `names` are what messages call the signals.
    """
    for signal, name in zip(signals, names, strict=True):
        if "eeg" not in signal.channel_types:
            raise GaitloopError(f"{name} holds no EEG channel. Name its electrodes with `channels`.")
    first = signals[0]
    wanted: Sequence[str] = electrodes_of(first)
    if scenario.file_channels == "montage":
        if all(len(rows) == 1 for rows in find(montage(scenario.montage), first.channels)):
            wanted = montage(scenario.montage)
        else:
            note(f"{names[0]} lacks part of the scenario's montage, so all its electrodes are used.")
    unusable: set[str] = set()
    for signal, name in zip(signals, names, strict=True):
        unusable.update(faults := _faults(wanted, signal))
        if faults and len(signals) > 1:
            note(f"Left out because of {name}: {_listed(faults)}.")
    chosen = [channel for channel in wanted if channel not in unusable]
    if not any(first.channel_types[rows[0]] == "eeg" for rows in find(chosen, first.channels)):
        raise GaitloopError(
            f"No EEG channel is left, since each is marked bad or is not EEG in {' or '.join(names)}. "
            "Correct the marks, or leave that recording out."
        )
    return chosen


def electrodes_of(signal: Recording | SignalInfo) -> list[str]:
    kinds = zip(signal.channels, signal.channel_types, strict=True)
    return [channel for channel, kind in kinds if kind in _DECODED_TYPES]


def left_out(used: Sequence[str], signals: Sequence[Recording | SignalInfo]) -> dict[str, str]:
    """For each channel of the signals that is not among those `used`, a short reason."""
    unused: dict[str, str] = {}
    for signal in signals:
        taken = {row for rows in find(used, signal.channels) for row in rows}
        for row, channel in enumerate(signal.channels):
            if row not in taken:
                unused.setdefault(canonical(channel).casefold(), channel)
    channels = list(unused.values())
    reasons = dict.fromkeys(channels, "not in the montage")
    for signal in signals:
        places = zip(channels, find(channels, signal.channels), strict=True)
        reasons |= {channel: "not in every recording" for channel, rows in places if not rows}
    for signal in reversed(signals):
        reasons |= _faults(channels, signal)
    return reasons


def check_model_channels(model_channels: Sequence[str], signal: Recording | SignalInfo, name: str) -> None:
    """Warn if a model needs a channel that the source `name` marks bad, or has as neither EEG nor EOG."""
    if faults := _faults(model_channels, signal):
        warn(
            f"The model needs channels that are not good EEG in {name}: {_listed(faults)}. They are decoded "
            "all the same. To leave them out, calibrate again on recordings that mark them bad."
        )


def _faults(channels: Sequence[str], signal: Recording | SignalInfo) -> dict[str, str]:
    """Those of the channels that the signal has and that must not be decoded, each with the reason."""
    faults = {}
    for channel, rows in zip(channels, find(channels, signal.channels), strict=True):
        for row in rows:
            if (kind := signal.channel_types[row]) not in _DECODED_TYPES:
                faults[channel] = _UNUSED_TYPES.get(kind, "not EEG")
            elif signal.channels[row] in signal.bads:
                faults[channel] = "marked bad"
    return faults


def _listed(faults: dict[str, str]) -> str:
    return ", ".join(f"{channel} ({reason})" for channel, reason in faults.items())
