"""`gaitloop label`."""

import math
from typing import Any

from gaitloop.api.inputs import RecordingLike, as_recording
from gaitloop.core.errors import unknown
from gaitloop.core.notices import collected_notes, warn
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import normalize_name
from gaitloop.decoders.imu.motion import trunk_place
from gaitloop.decoders.imu.slips import find_slips
from gaitloop.decoders.imu.steps import find_heel_strikes, find_starts
from gaitloop.decoders.imu.turns import Onset, discard_reasons, find_turns
from gaitloop.streams.overrides import Overrides


@fill_doc
def label(
    source: RecordingLike,
    *,
    sensor: str | None = None,
    onset: Onset = "ramp",
    rate: float | None = None,
    unit: str | None = None,
) -> dict[str, Any]:
    """Find turns, heel strikes, starts and slips in the IMU signals of a recording.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    dict
        ``heel_strikes``, ``starts`` and ``slips`` are seconds from the first sample. Each of ``turns``
        has ``onset`` and ``duration`` in seconds, ``angle_deg`` (left is positive), and ``discard``: why
        Quiles et al. 2022 would drop it, or an empty string. ``sensor`` is the IMU that gave the turns.

    Examples
    --------
    >>> import gaitloop
    >>> walk = gaitloop.synthesize("turn", duration=40, rate=128, settings={"protocol.baseline": 0})
    >>> found = gaitloop.label(walk)
    >>> found["sensor"], sorted(found["turns"][0])
    ('lower_back', ['angle_deg', 'discard', 'duration', 'onset'])
    """
    with collected_notes() as notes:
        recording = as_recording(source, Overrides(rate, unit))
    sensors, place = recording.imu, trunk_place(recording.imu)
    if sensor is not None:
        place = normalize_name(sensor)
        if place not in sensors:
            raise unknown("sensor", sensor, sensors)
        sensors = {place: sensors[place]}
    if place.endswith(("foot", "shank")):
        warn(f"The {place.replace('_', ' ')} turns only when it steps, so turns are only roughly timed.")
    turns, strikes = find_turns(sensors[place], onset), find_heel_strikes(sensors)
    return {
        "sensor": place,
        "turns": [
            {
                "onset": round(turn.onset, 3),
                "duration": round(turn.duration, 3),
                "angle_deg": round(math.degrees(turn.angle), 1),
                "discard": reason,
            }
            for turn, reason in zip(turns, discard_reasons(sensors[place], turns, strikes), strict=True)
        ],
        "heel_strikes": [round(time, 3) for time in strikes],
        "starts": [round(time, 3) for time in find_starts(sensors, strikes)],
        "slips": [round(time, 3) for time in find_slips(sensors, strikes)],
        "notes": notes,
    }
