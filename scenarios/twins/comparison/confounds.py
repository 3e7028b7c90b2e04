r"""Tests whether a person's task signal lies at the eyes, the muscles or the visual cortex.

Notes
-----
Each trial is paired with the nearest idle span, so that slow changes cancel. A measure's difference within
the pairs gives a :math:`t` for each electrode of the region. The largest :math:`|t|` is compared with the
largest ones after random changes of each pair's sign, which corrects for the number of electrodes. The
:math:`p` is then multiplied by the number of measures and labels.

A signal from the motor cortex also reaches the other electrodes, but is smaller there. So a finding needs
:math:`p < 0.01`, and a difference that is large enough beside the largest one over the motor cortex.
At the visual cortex it must also exceed what the eyes and the neck muscles would explain.
In a state task with no other finding, it also counts if tangent space on the posterior electrodes alone is
above chance, and nearly as far above it as on the central ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.seeds import generator
from gaitloop.scenarios.scoring.confidence_intervals import accuracy
from gaitloop.scenarios.twins.comparison.regions import in_region, nearest
from gaitloop.scenarios.twins.comparison.sides import BANDS, Side, span_means
from gaitloop.scenarios.twins.comparison.window_scores import state_answers
from gaitloop.scenarios.twins.designs import Design
from gaitloop.scenarios.twins.trials import Trials

SIGNIFICANCE = 0.01

_WEAK_SIGN = 0.05
_FLIPS = 5000
_FEWEST_PAIRS = 10
"""With fewer, even a difference in every pair can hardly reach the significance level."""
_DECODED_CHANNELS = 9
_PARTS = 4
"""Of a span, for the shape of a potential."""
_LONGEST_SHAPE = 2.0  # s
_BASELINE = 0.25  # s


@dataclass(frozen=True)
class _Suspect:
    name: str
    near: tuple[str, ...]
    """Regions that show it well."""
    far: tuple[str, ...]
    """Regions that show it only if it is large."""
    measures: tuple[str, ...]
    """Bands of `BANDS`, or ``potential``."""
    least_ratio: float
    """Of its size to that over the motor cortex."""
    cause: str
    remedy: str


_SUSPECTS = (
    _Suspect(
        "the eyes",
        ("eyes",),
        ("frontal",),
        ("slow", "potential"),
        1.3,
        "blinks or gaze",
        "Give the person a point to look at, and record EOG",
    ),
    _Suspect(
        "the muscles",
        ("rim",),
        ("lateral",),
        ("high",),
        1.0,
        "muscle tension",
        "Ask the person to relax jaw and neck, and compare with central electrodes below 30 Hz",
    ),
    _Suspect(
        "the visual cortex",
        ("posterior",),
        (),
        ("alpha", "beta", "potential"),
        0.8,
        "what the person saw or attended to",
        "Show the same picture in every condition, and compare with central electrodes alone",
    ),
)


@dataclass(frozen=True)
class Confound:
    place: str
    verdict: Literal["found", "not found", "cannot tell"]
    evidence: str
    """A sentence."""
    p_value: float | None = None
    warning: str = ""


@dataclass(frozen=True)
class _Difference:
    p_value: float
    label: str
    measure: str
    channel: str
    size: float
    elsewhere: float

    def __str__(self) -> str:
        band = BANDS.get(self.measure)
        what, unit = (f"power at {band[0]:g}-{band[1]:g} Hz", "dB") if band else ("the potential", "µV")
        p_value = _p_text(self.p_value)
        return (
            f"With {self.label}, {what} changes by {self.size:+.1f} {unit} at {self.channel} ({p_value}), "
            f"and by up to {self.elsewhere:.1f} {unit} over the motor cortex."
        )


def find_confounds(person: Side) -> list[Confound]:
    pairs = {each.label: _pairs(each) for each in person.active}
    level = person.binned(person.timeline.eeg)
    differences = {
        (label, measure): values
        for label, spans in pairs.items()
        for measure, values in _differences(person, level, spans)
    }
    count = min(map(len, pairs.values()))
    eyes, muscles, vision = (_judge(suspect, person, differences, count) for suspect in _SUSPECTS)
    is_open = vision.verdict == "not found" and "found" not in (eyes.verdict, muscles.verdict)
    if is_open and person.task.kind == "state":
        vision = _decodes_from_behind(person) or vision
    return [eyes, muscles, vision]


def _decodes_from_behind(person: Side) -> Confound | None:
    """A change that is too small at each electrode may still serve a decoder that has them all."""
    suspect = _SUSPECTS[-1]
    sites = {"posterior": "POz", "central": "Cz"}
    designs = [
        Design(region, channels=tuple(nearest(in_region(person.channels, region), site, _DECODED_CHANNELS)))
        for region, site in sites.items()
    ]
    scores = {name: accuracy(*each, balanced=True) for name, each in state_answers(person, designs)}
    back, motor = (scores.get(region) for region in sites)
    if not back or not motor or back["p_value"] >= SIGNIFICANCE:
        return None
    if back["value"] - 0.5 < suspect.least_ratio * (motor["value"] - 0.5):
        return None
    evidence = (
        f"A decoder on {', '.join(designs[0].channels)} alone has a balanced accuracy of {back['value']:.2f} "
        f"({_p_text(back['p_value'])}), and one over the motor cortex has {motor['value']:.2f}."
    )
    return _found(suspect, evidence, back["p_value"])


def _found(suspect: _Suspect, evidence: str, p_value: float) -> Confound:
    warning = (
        f"The task signal lies partly at {suspect.name}. {evidence} A decoder may learn {suspect.cause}, "
        f"on the twin as on the person. {suspect.remedy}."
    )
    return Confound(suspect.name, "found", evidence, p_value, warning)


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def _judge(
    suspect: _Suspect, person: Side, differences: dict[tuple[str, str], Array], pairs: int
) -> Confound:
    name, channels = suspect.name, person.channels
    near, central = in_region(channels, *suspect.near), in_region(channels, "central")
    region = in_region(channels, *suspect.near, *suspect.far)
    is_visual = "posterior" in suspect.near
    # A lasting potential is that of the gaze. The visual cortex answers only to events.
    skipped = "potential" if person.task.kind == "state" and is_visual else ""
    own = {key: each for key, each in differences.items() if key[1] in suspect.measures and key[1] != skipped}
    if not region:
        return Confound(name, "cannot tell", f"The cap has no electrode near {name}.")
    if not central:
        return Confound(
            name, "cannot tell", "The cap has no electrode over the motor cortex to compare with."
        )
    if not own:
        return Confound(name, "cannot tell", "The sampling rate is too low to show them.")
    if pairs < _FEWEST_PAIRS:
        return Confound(name, "cannot tell", f"The test needs {_FEWEST_PAIRS} trials, and has {pairs}.")
    tested, found = list[_Difference](), list[_Difference]()
    for (label, measure), values in own.items():
        means, rows = values.mean(axis=0), person.rows(region)
        inside, p_values = means[rows], np.minimum(_corrected_p(values[:, rows]) * len(own), 1.0)
        motor = float(np.abs(means[person.rows(central)]).max())
        is_found = (p_values < SIGNIFICANCE) & (np.abs(inside) >= suspect.least_ratio * motor)
        if is_visual and measure == "potential":
            # The eyes' potential is large enough to be clear at the back of the head too.
            front = means[person.rows(in_region(channels, "eyes", "frontal"))]
            is_found &= np.abs(inside) >= np.abs(front).max(initial=0.0)
        elif is_visual and (label, "high") in differences:
            # So is the neck's EMG, but that is larger at higher frequencies.
            is_found &= np.abs(inside) > np.sign(inside) * differences[label, "high"].mean(axis=0)[rows]
        shown = is_found if is_found.any() else p_values == p_values.min()
        best = np.unravel_index(np.argmax(np.abs(inside) * shown), inside.shape)
        difference = _Difference(p_values[best], label, measure, region[best[0]], inside[best], motor)
        (found if is_found.any() else tested).append(difference)
    strongest = min(found or tested, key=lambda each: each.p_value)
    if found:
        return _found(suspect, str(strongest), strongest.p_value)
    if not near:
        text = f"Nothing was found at {', '.join(region[:6])}, but the cap has no electrode nearer to {name}."
        return Confound(name, "cannot tell", text, strongest.p_value)
    if strongest.p_value < SIGNIFICANCE:
        return Confound(
            name,
            "not found",
            f"{strongest} That is better explained by a source elsewhere.",
            strongest.p_value,
        )
    if strongest.p_value < _WEAK_SIGN:
        return Confound(name, "not found", f"{strongest} That is only a weak sign.", strongest.p_value)
    text = f"No clear change at {len(region)} electrodes in {pairs} trials (p = {strongest.p_value:.2g})."
    return Confound(name, "not found", text, strongest.p_value)


def _pairs(trials: Trials) -> Array:
    """Of shape (pairs, 2, 2): each trial's span and an idle one of the same length. None is used twice."""
    free, pairs = list(trials.idle), []
    for start, stop in trials.spans[: len(free)]:
        first, last = free.pop(int(np.argmin([abs(a - start + 1e-3) for a, _ in free])))
        length = min(stop - start, last - first) or trials.task.window
        pairs.append([(start, start + length), (first, first + length)])
    return np.array(pairs)


def _differences(person: Side, level: Array, pairs: Array) -> Iterator[tuple[str, Array]]:
    """Each measure in the trial less that in its idle span, of shape (pairs, channels, parts)."""
    for name, power in person.power.items():
        ratios = span_means(power, pairs[:, 0]) / span_means(power, pairs[:, 1])
        yield name, 10 * np.log10(ratios)[:, :, None]

    is_state = person.task.kind == "state"

    def potential(spans: Array) -> Array:
        """Its shape at the start of the span. In a state, also its lasting level."""
        starts, stops = spans.T
        edges = np.linspace(starts, np.minimum(stops, starts + _LONGEST_SHAPE), _PARTS + 1).T
        before = (starts - person.task.settle * is_state)[:, None] + np.array([-_BASELINE, 0.0])
        parts = [span_means(level, edges[:, k : k + 2]) - span_means(level, before) for k in range(_PARTS)]
        return np.stack(parts + [span_means(level, spans)] * is_state, axis=2)

    yield "potential", potential(pairs[:, 0]) - potential(pairs[:, 1])


def _corrected_p(differences: Array) -> Array:
    """For each entry of a pair. With the sum of squares fixed, the sum over its root rises with t."""
    flat = differences.reshape(len(differences), -1)
    flat = flat / (np.linalg.norm(flat, axis=0) + 1e-30)
    signs = generator(0, "sign flips").choice([-1.0, 1.0], (_FLIPS, len(flat)))
    beyond = np.abs(signs @ flat).max(axis=1)[:, None] >= np.abs(flat.sum(axis=0)) - 1e-12
    return ((1 + beyond.sum(axis=0)) / (1 + _FLIPS)).reshape(differences.shape[1:])
