"""The joint torques of the person and of the exoskeleton."""

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.report.colours import BLUE, FAINT, ORANGE
from gaitloop.report.enough import FEWEST_FOR_MEANS, Need
from gaitloop.report.formatting import number
from gaitloop.report.page import Section
from gaitloop.scenarios.experiments.session import BodyTrace
from gaitloop.scenarios.loop.log_format import MODES

_JOINTS = ("hip", "knee", "ankle")
_SOURCES = {"person": BLUE, "device": ORANGE}
_BINS = 25


def has_torques(body: BodyTrace) -> bool:
    return bool(np.isfinite(body["device_left_hip_torque"]).any())


def over_stride(body: BodyTrace, source: str, joint: str) -> Array | None:
    """The left leg's mean torque in equal parts of the stride, or None if no whole stride was walked."""
    torque, phase = body[f"{source}_left_{joint}_torque"], body["phase"]
    walking = (body["mode"] == MODES.index("walking")) & np.isfinite(torque + phase)
    bins = (phase[walking] * _BINS).astype(int) % _BINS
    counts = np.bincount(bins, minlength=_BINS)
    return np.bincount(bins, torque[walking], _BINS) / counts if counts.all() else None


def add_torque_chart(section: Section, body: BodyTrace) -> None:
    curves = {(source, joint): over_stride(body, source, joint) for source in _SOURCES for joint in _JOINTS}
    if any(curve is None for curve in curves.values()):
        return
    has_ended = (np.diff(body["phase"]) < -0.5) & (body["mode"][1:] == MODES.index("walking"))
    if not section.can_draw("Torques over a stride", Need(FEWEST_FOR_MEANS, int(has_ended.sum()), "stride")):
        return
    caption = "The left leg's mean while walking, from heel strike. Flexion and dorsiflexion are positive."
    with section.chart("Torques over a stride", caption, ncols=len(_JOINTS), sharey=True) as panels:
        for axes, joint in zip(panels, _JOINTS, strict=True):
            axes.axhline(0, color=FAINT)
            for (source, colour), dashes in zip(_SOURCES.items(), ("-", "--"), strict=True):
                shares = (np.arange(_BINS) + 0.5) * 100 / _BINS
                axes.plot(shares, curves[source, joint], dashes, color=colour, label=source)
            axes.set(xlabel=f"{joint}\n% of stride", xticks=(0, 50, 100))
        panels[0].set_ylabel("N·m")
        panels[0].figure.legend(handles=panels[0].lines[1:], loc="outside upper center", ncols=len(_SOURCES))


def add_torque_table(section: Section, body: BodyTrace, settings: dict[str, float]) -> None:
    rows = []
    for joint in _JOINTS:
        row = [joint.capitalize()]
        for source in _SOURCES:
            both = np.concatenate([body[f"{source}_{side}_{joint}_torque"] for side in ("left", "right")])
            both = both[np.isfinite(both)].astype(float)
            row += [number(float(size), "N·m") for size in (np.sqrt(np.mean(both**2)), np.abs(both).max())]
        rows.append([*row, number(settings.get(f"{joint}_torque"), "N·m")])
    harness = number(round(float(np.fmax.reduce(body["harness"])), 1), "N")
    section.heading("Torques")
    section.table(
        ("Joint", "Person, RMS", "Person, peak", "Device, RMS", "Device, peak", "Device's limit"),
        rows,
        f"Both legs over the whole run, with assistance set to {settings['assistance']:g}. The harness "
        f"carried at most {harness}.",
    )
