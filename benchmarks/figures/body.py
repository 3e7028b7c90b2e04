"""The tables and pictures of docs/body-figures.md: python -m benchmarks.figures.body DATA [PART...]

DATA is the folder of real recordings. The parts are gait, imu, endurance, responses, slips and
other_slips. They need both engines.
"""

import json
import math
import sys
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gaitloop
from benchmarks.figures import body_trials as trials
from benchmarks.figures.body_trials import BODIES, CYCLE, LEG, SPEEDS
from gaitloop.core.recording import Array
from gaitloop.sim.bodies import ENGINES

IMAGES = Path(__file__).parents[2] / "docs" / "images"
BLUE, ORANGE, GREY = "#1f6fb2", "#e07b1a", "#9a9a9a"
PERCENT = 100 * CYCLE
SLIP_SEEDS = range(100, 124)
"""The recovery was tuned on seeds under 12."""
DELAYS = {"both": (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6), "step": (0.15, 0.3)}
COLOURS = {"pybullet": BLUE, "mujoco": "#2a9d5c"}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def span(values: Array, digits: int) -> str:
    low, high = (f"{value:.{digits}f}" for value in (min(values), max(values)))
    return low if low == high else f"{low}-{high}"


def save(figure: Figure, name: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGES / f"body-{name}.png", dpi=90)


def gait(data: Path) -> None:
    bands, moments, figure = (
        trials.norms(data),
        trials.moment_norms(data),
        Figure((10, 5.4), layout="constrained"),
    )
    angles, torques = figure.subplots(2, 3, sharex=True)
    for name, above, below in zip(LEG, angles, torques, strict=True):
        for axes, band in ((above, bands[name]), (below, moments[name])):
            axes.fill_between(PERCENT, *band, color=GREY, alpha=0.35, lw=0, label="real children, ±1 SD")
        above.set_title(name.title())
    real = [band.mean(axis=0) for band in moments.values()]
    _torque_row("real", real, real)
    for engine, dashes in zip(ENGINES, ("-", "--"), strict=True):
        for speed in (0.44, 0.7, 1.1):
            states = trials.steady_walk("physics", 15, speed=speed, engine=engine)
            curves = [*trials.leg_angles(states).values(), *trials.leg_torques(states).values()]
            _torque_row(f"{engine}, {speed}", curves[3:], real)
            for axes, curve in zip((*angles, *torques), curves, strict=True) if speed == 0.7 else ():
                axes.plot(PERCENT, curve, dashes, color=COLOURS[engine], label=engine)
    states = trials.steady_walk("kinematic", 15)
    row("kinematic", *np.round(trials.correlations(states, bands), 2))
    for axes, curve in zip(angles, trials.leg_angles(states).values(), strict=True):
        axes.plot(PERCENT, curve, color=ORANGE, lw=1, label="kinematic body")
    angles[0].set_ylabel("Flexion, degrees")
    torques[0].set_ylabel("Flexing torque, N·m/kg")
    torques[1].set_xlabel("% of the stride from heel strike")
    figure.legend(*angles[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    save(figure, "gait")


def _torque_row(name: str, curves: list[Array], real: list[Array]) -> None:
    """For hip, knee and ankle: the peak, the ripple, and the correlation with the real mean."""
    peaks, ripples = [abs(curve).max() for curve in curves], [*map(trials.ripple, curves)]
    agreement = [np.corrcoef(pair)[0, 1] for pair in zip(curves, real, strict=True)]
    row(name, *(", ".join(f"{value:.2f}" for value in cell) for cell in (peaks, ripples, agreement)))


def real_stride(path: Path) -> Array:
    """(3, CYCLE): upward and forward acceleration, and yaw rate, on the way to the turn."""
    sensor = gaitloop.read_recording(path).imu["lower_back"]
    labels = json.loads(path.with_name(path.name.replace("_lb.txt", ".json")).read_text())
    strikes = [strike for _, strike in labels["LeftFootEvents"] if strike < labels["UTurnBoundaries"][0]][1:]
    force = sensor.acceleration
    up = np.nanmean(force[:, strikes[0] : strikes[-1]], axis=1)
    up /= np.linalg.norm(up)
    # The sensor's Z points out of the back.
    ahead = up[2] * up - np.array([0, 0, 1])
    signals = up @ force, ahead @ force / np.linalg.norm(ahead), up @ sensor.angular_velocity
    samples = np.arange(force.shape[1])
    strides = [[np.interp(a + CYCLE * (b - a), samples, s) for s in signals] for a, b in pairwise(strikes)]
    return np.nanmean(strides, axis=0)


def imu(data: Path) -> None:
    figure = Figure((10, 3.2), layout="constrained")
    panels = figure.subplots(1, 3)

    def draw(curves: Array, **style: object) -> Array:
        for axes, curve in zip(panels, curves, strict=True):
            axes.plot(PERCENT, curve - curve.mean(), **style)
        return np.std(curves, axis=1)

    paths = sorted((data / "imu_uturn_voisard").glob("*-1_lb.txt"))
    real = [
        draw(real_stride(path), color=GREY, lw=0.8, label=None if index else f"{len(paths)} real people")
        for index, path in enumerate(paths)
    ]
    row("real", *(span(spread, 2) for spread in np.transpose(real)))
    for kind, colour in (("physics", BLUE), ("kinematic", ORANGE)):
        states = trials.steady_walk(kind, 15, speed=1.1)
        force, spin = trials.lower_back(states)
        curves = np.array([trials.mean_stride(states, signal) for signal in (force[2], force[0], spin[2])])
        row(kind, *draw(curves, color=colour, label=f"{kind}, 1.1 m/s").round(2))
    for axes, title in zip(panels, ("Upward, m/s²", "Forward, m/s²", "Yaw rate, rad/s"), strict=True):
        axes.set_title(title)
    panels[1].set_xlabel("% of the stride from left heel strike")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    save(figure, "imu")


def endurance(data: Path) -> None:
    bands = trials.norms(data)
    for engine, speed in product(ENGINES[::-1], SPEEDS):
        falls, found = 0, []
        for body in BODIES:
            states = trials.steady_walk("physics", 300, speed=speed, engine=engine, **body)
            falls += len(trials.times(states, "fall"))
            found.append((*trials.stride(states), *trials.correlations(states, bands)))
        speeds, cadence, stance, bounce, *correlations = np.transpose(found)
        shape = span(100 * stance, 0), span(100 * bounce, 1), *(f"{min(r):.2f}" for r in correlations)
        rhythm = f"{span(cadence, 0)} ({trials.typical_cadence(speed):.0f})"
        row(engine, speed, falls, f"{100 * max(abs(speeds / speed - 1)):.1f} %", rhythm, *shape)


def responses(_: Path) -> None:
    for engine in ENGINES:
        _responses(engine)


def _responses(engine: str) -> None:
    for speed in (0.7, 1.1):
        moments = [(3.6 + 0.06 * k, body | {"engine": engine}) for k in range(13) for body in BODIES]
        stops = [trials.emergency_stop("physics", after, speed=speed, **body) for after, body in moments]
        row(engine, f"emergency stop from {speed}", *(span(values, 2) for values in np.transpose(stops)))
    for action, value in (("stop", 0), ("turn", math.pi / 4), ("turn", -math.pi / 2), ("recovery_step", 0)):
        seconds = []
        for k in range(6):
            with trials.walker(engine=engine) as wearer:
                wearer.submit("walk")
                start = wearer.wait(3 + 0.24 * k)[-1].time
                wearer.submit(action, value)
                seconds.append(wearer.until("standing", "walking")[-1].time - start)
        row(engine, action, round(value, 2), span(np.array(seconds), 1))


def outcomes(delay: float | None, *options: str, count: int = 24, **settings: float | str) -> Array:
    found = np.array([trials.slip(seed, delay, *options, **settings) for seed in SLIP_SEEDS[:count]])
    row(delay, options, settings, f"{found[:, 0].sum():.0f}/{count}", *np.median(found, 0)[1:].round(2))
    return found


def slips(_: Path) -> None:
    figure = Figure((10, 3.8), layout="constrained")
    falls, drops = figure.subplots(1, 2)
    for engine, colour in COLOURS.items():
        outcomes(None, engine=engine)
        for response, label, style in (("both", "step and harness", "o-"), ("step", "step alone", "x")):
            delays = DELAYS[response]
            found = np.array([outcomes(delay, response, engine=engine) for delay in delays])
            falls.plot(delays, found[:, :, 0].sum(axis=1), style, color=colour, label=f"{engine}, {label}")
            low, middle, high = 100 * np.percentile(found[:, :, 1], (25, 50, 75), axis=1)
            if response == "both":
                drops.plot(delays, middle, style, color=colour)
                drops.fill_between(delays, low, high, color=colour, alpha=0.2, lw=0)
    for axes in (falls, drops):
        axes.axvspan(0.25, 0.4, color=GREY, alpha=0.2, lw=0, label="usual latency of EEG decoders")
        axes.set_xlabel("Seconds from heel strike to command")
    falls.set_ylabel(f"Falls in {len(SLIP_SEEDS)} slips")
    drops.set_ylabel("Pelvis drop, cm: median, quartiles")
    figure.legend(*falls.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    save(figure, "slips")


def other_slips(_: Path) -> None:
    for engine, delay in product(ENGINES, (None, 0.15, 0.3, 0.6)):
        for settings in ({"speed": 0.44}, {"speed": 1.1}, BODIES[0], BODIES[2]):
            outcomes(delay, count=12, engine=engine, **settings)
        outcomes(delay, "both", "rope", count=12, engine=engine)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (gait, imu, endurance, responses, slips, other_slips)}
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(parts):
        sys.exit(__doc__)
    for chosen in sys.argv[2:] or parts:
        parts[chosen](Path(sys.argv[1]))
