import numpy as np
import pytest
from hypothesis import given, strategies as st

from gaitloop.streams.triggers import TriggerChannel, recorded_triggers

RATE = 100


def signal(*parts):
    """Times and levels from (level, samples)."""
    values = np.concatenate([np.full(samples, float(level)) for level, samples in parts])
    return np.arange(len(values)) / RATE, values


def pulses(idle, first, second, after=()):
    return [(idle, 100), (first, 2), *after, (idle, 198 - len(after)), (second, 2), *after, (idle, 100)]


STATUS = 0x1C0000
DEVICES = {
    "plain": ("STI 014", pulses(0, 1, 2), ["1", "2"]),
    "LiveAmp": ("Markers", pulses(-1, 1, 2, after=[(0, 1)]), ["1", "2"]),
    "unused lines high": ("Status", pulses(65280, 65281, 65282), ["65281", "65282"]),
    "other lines high": ("Trigger", pulses(200, 201, 202), ["201", "202"]),
    "all lines high": ("Trigger", pulses(255, 254, 253), ["254", "253"]),
    "status bits": ("Trig1", [(STATUS, 50), (0, 50), *pulses(STATUS, STATUS + 1, 2)[1:]], ["1", "2"]),
    "negative": ("Trig1", pulses(-0x630100, -0x630100 + 1, -0x630100 + 2), ["65281", "65282"]),
    "status bits under another name": ("TRIGGER", pulses(STATUS, STATUS + 1, STATUS + 2), ["1", "2"]),
    "held over high lines": (
        "Trig",
        [(0xF000, 100), (0xF001, 150), (0xF000, 50), (0xF002, 99)],
        ["61441", "61442"],
    ),
    "held again after a short gap": ("Trig", [(0, 100), (1, 190), (0, 10), (1, 100)], ["1", "1"]),
}


@pytest.mark.parametrize(("name", "parts", "labels"), DEVICES.values(), ids=DEVICES)
@given(cuts=st.lists(st.integers(0, 400), max_size=5))
def test_only_codes_are_events_in_a_file_and_in_any_blocks(name, parts, labels, cuts):
    times, values = signal(*parts)
    channel = TriggerChannel(name)
    blocks = zip(np.split(times, sorted(cuts)), np.split(values, sorted(cuts)), strict=True)
    live = [event for block in blocks for event in channel.events(*block)]
    for events in (live, recorded_triggers(name, times, values, times[-1])):
        assert [(event.onset, event.label) for event in events] == list(zip((1, 3), labels, strict=True))


def test_a_held_state_lasts_through_the_pulses_on_top_of_it():
    times, values = signal((1, 100), (9, 2), (1, 98), (2, 100), (10, 2), (2, 98))
    found = [(e.onset, round(e.duration, 2), e.label) for e in recorded_triggers("Trigger", times, values, 4)]
    assert found == [(0, 2, "1"), (1, 0.02, "9"), (2, 2, "2"), (3, 0.02, "10")]


def test_a_pulse_at_the_first_sample_is_an_event():
    times, values = signal((255, 2), (0, 100), (255, 2), (0, 100))
    assert [event.onset for event in recorded_triggers("Trigger", times, values, 2)] == [0, 1.02]
