"""The events of a file: its annotations or marker streams, its trigger channels, or a table beside it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitloop.core.notices import note
from gaitloop.core.recording import Event, Recording
from gaitloop.streams.files.bids_events import read_events
from gaitloop.streams.markers import GAP, chosen_events
from gaitloop.streams.triggers import TriggerChannel, recorded_triggers

_MAX_TRIGGER_HZ = 20


def all_events(
    recording: Recording, path: Path, listed: Path | None, *, has_triggers: bool, markers: str | None
) -> list[Event]:
    """A `listed` table takes the place of the recording's own events, unless `markers` names those."""
    own = [*recording.events, *(_trigger_events(recording) if has_triggers else [])]
    if markers is not None:
        return chosen_events(
            own + (read_events(listed, each_column=True) if listed else []), markers, path.name
        )
    if listed is None:
        return _without_repeats(own, recording.rate)
    note(f"The events come from {listed.name}" + f", instead of the recording's {len(own)}" * bool(own) + ".")
    return [*read_events(listed), *(event for event in own if event.label == GAP)]


def with_triggers(recording: Recording) -> Recording:
    """With the codes of its trigger channels as further events."""
    events = [*recording.events, *_trigger_events(recording)]
    return replace(recording, events=_without_repeats(events, recording.rate))


def _trigger_events(recording: Recording) -> list[Event]:
    """The codes of the trigger channels, as moments: a pulse's length says nothing about its period."""
    events: list[Event] = []
    times = np.arange(recording.samples) / recording.rate
    for name, kind, values in zip(recording.channels, recording.channel_types, recording.eeg, strict=True):
        if kind != "stim":
            continue
        steps = np.count_nonzero(np.diff(TriggerChannel(name).codes(values)))
        if steps > 2 * _MAX_TRIGGER_HZ * max(recording.duration, 5):
            note(f"{name} changes too often to hold triggers, so no events were taken from it.")
        else:
            events += recorded_triggers(name, times, values, recording.duration)
    return [replace(event, duration=0.0) for event in events]


def _without_repeats(events: list[Event], rate: float) -> list[Event]:
    """Some formats hold each trigger twice: in a channel, and as an annotation."""
    first: dict[tuple[int, str], str] = {}
    return [e for e in events if first.setdefault((round(e.onset * rate), e.label), e.origin) == e.origin]
