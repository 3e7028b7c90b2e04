"""Which parts of a twin are fitted to its person, and which are assumed."""

from gaitloop.synth.twin.model import TwinModel

_RESPONSES = {
    "imagery": "the response to imagery and its cues",
    "start": "the signals around a gait start",
    "turn left right": "the signals around a turn",
    "obstacle": "the response to an obstacle",
    "slip": "the response to a slip, with its artifacts",
}
_ALWAYS_ASSUMED = (
    "the reaction to feedback: distraction, error potentials and the moving corridor",
    "reaction times of the body, and fatigue",
    "changes between sessions and days",
    "the body and its IMU signals",
)
_IN_THE_RECORDING = ("drift", "contact", "pops", "amplifier", "ecg")
"""The population's noise, of which a twin has its own. With a `scale` above 0 it is added."""


def twin_changes(twin: TwinModel) -> dict[str, float]:
    """How a twin's settings differ from a typical person's."""
    changes = {f"{group}.scale": 0.0 for group in _IN_THE_RECORDING}
    changes["head.conduction"] = 1.0  # it would scale the fitted parts
    # The spread of the fitted trials already holds the person's lapses and misses.
    changes["behaviour.lapse_rate"] = 0.0
    if "obstacle" in twin.responses:
        changes["behaviour.miss_chance"] = 0.0
    if twin.walks or twin.gait:
        changes["walking.scale"] = 0.0
    return changes


def replaced_settings(twin: TwinModel) -> dict[str, tuple[str, ...]]:
    """The keys that have no effect, by group. No key stands for all but ``scale``."""
    replaced = {"background": (), "mains": (), "blinks": ("rate",), "emg": ("scalp_tone", "clench_rate")}
    for label, group in (("imagery", "imagery"), ("obstacle", "obstacle"), ("slip", "pep")):
        if label in twin.responses:
            replaced[group] = ()
    if twin.walks or twin.gait:
        replaced["gait"] = ("harmonics", "heel_strike", "head_motion", "rim_gain", "stride_jitter")
    return replaced


def fitted_and_assumed(twin: TwinModel) -> tuple[list[str], list[str]]:
    """Short phrases. What is assumed comes from the population."""
    fitted = [
        "the ongoing EEG",
        *["blinks"] * bool(twin.blinks),
        *["the mains"] * bool(len(twin.mains.frequencies)),
    ]
    assumed: list[str] = []
    for labels, phrase in _RESPONSES.items():
        (fitted if set(labels.split()) & set(twin.responses) else assumed).append(phrase)
    if twin.gait:
        fitted.append(f"the gait artifact at {twin.gait.speed:g} m/s")
        assumed.append("how the gait artifact changes with speed")
    elif twin.walks:
        fitted.append("the gait artifact, as noise that is not locked to the steps")
    else:
        assumed.append("everything about walking: the gait artifact, and what walking does to the rhythms")
    if twin.walks:
        assumed.append("that the ongoing EEG is the same in standing as in walking")
    return fitted, [*assumed, *_ALWAYS_ASSUMED]
