"""The events of a file: its annotations or marker streams, its trigger channels, or a table beside it."""

from pathlib import Path

import numpy as np

from gaitloop.core.notices import note
from gaitloop.core.recording import Event, Recording
from gaitloop.streams.files.bids_events import read_events
from gaitloop.streams.markers import GAP, trigger_codes, trigger_events

_MAX_TRIGGER_HZ = 20


def all_events(
    recording: Recording, path: Path, listed: Path | None, *, has_triggers: bool, markers: str | None
) -> list[Event]:
    events = [*recording.events, *(_triggers(recording) if has_triggers else [])]
    if listed is not None:
        note(f"The events come from {listed.name}, instead of the recording's {len(events)}.")
        events = [*read_events(listed), *(event for event in events if event.label == GAP)]
    return events


def _triggers(recording: Recording) -> list[Event]:
    """The steps of trigger channels that the annotations do not already hold."""
    known = {(round(event.onset * recording.rate), event.label) for event in recording.events}
    events = []
    for name, kind, values in zip(recording.channels, recording.channel_types, recording.eeg, strict=True):
        if kind != "stim":
            continue
        codes = trigger_codes(name, values)
        if np.count_nonzero(np.diff(codes)) > 2 * _MAX_TRIGGER_HZ * max(recording.duration, 5):
            note(f"{name} changes too often to hold triggers, so no events were taken from it.")
            continue
        events += trigger_events(codes, recording.rate)
    return [event for event in events if (round(event.onset * recording.rate), event.label) not in known]
