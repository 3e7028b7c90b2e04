"""The profile `rex`, and its table in docs/body-figures.md: python -m benchmarks.figures.rex_profile FOLDER

FOLDER holds the events tables of OpenNeuro ds007788 (Sarkar, Nathan and Contreras-Vidal), at any depth.
`rexcommand` has x8 for walk and x5 for stop. `rexstate` has x0 standing, x8 starting, x81 walking and x5
stopping. Each person is left out in turn: the profile that is tested on them is measured on the others.
"""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Event
from gaitloop.sim.device.phases import PhaseMachine
from gaitloop.sim.device.profile import DeviceSettings, load_device
from gaitloop.streams.files.bids_events import read_events

CODES = {
    "standing": "x0",
    "waiting": "x0",
    "starting": "x8",
    "walking": "x81",
    "last step": "x5",
    "stopping": "x5",
}
_WALK = "x8"
_REACTIONS = np.arange(0.1, 0.8, TICK)  # s


@dataclass(frozen=True)
class RexRun:
    path: Path
    commands: list[Event]
    states: list[Event]

    @property
    def person(self) -> str:
        return self.path.name.partition("_")[0]

    def table(self, name: str) -> Path:
        return self.path.with_name(self.path.name.replace("rexstate", name))


def read_runs(folder: Path) -> list[RexRun]:
    paths = sorted(folder.rglob("*acq-rexstate_events.tsv"))
    return [
        RexRun(path, read_events(RexRun(path, [], []).table("rexcommand")), read_events(path))
        for path in paths
    ]


def by_tick(rows: Sequence[Event], duration: float) -> NDArray:
    times = np.arange(round(duration / TICK)) * TICK + 1e-6
    return np.array([row.label for row in rows])[np.searchsorted([row.onset for row in rows], times) - 1]


def timings(runs: Iterable[tuple[Sequence[Event], Sequence[Event]]]) -> dict[str, list[float]]:
    """From commands and states. A run's last state is cut off, and does not count."""
    found: dict[str, list[float]] = {"delay": [], "starting": [], "stopping": [], "stop to stand": []}
    for commands, states in runs:
        for before, state in pairwise(states[:-1]):
            if state.label == "x8" and before.label == "x0":
                found["starting"].append(state.duration)
                asked = [
                    each
                    for each in commands
                    if each.label == _WALK and before.onset < each.onset < state.onset
                ]
                if len(asked) == 1:
                    found["delay"].append(state.onset - asked[0].onset)
            elif state.label == "x5":
                found["stopping"].append(state.duration)
        for before, state in pairwise(states):
            *_, last = (each for each in commands if each.onset <= state.onset)
            has_stopped = (before.label, state.label) == ("x5", "x0")
            if has_stopped and last.label != _WALK and last.onset < before.onset:
                found["stop to stand"].append(state.onset - last.onset)
    return found


def measure(runs: Sequence[RexRun]) -> DeviceSettings:
    """Medians, but for `delay_in_motion`, which is the value that explains most of the device's choices."""
    logged = timings((run.commands, run.states) for run in runs)
    triples = [each for run in runs for each in zip(run.states, run.states[1:], run.states[2:], strict=False)]
    # A stop that ends in standing is the closing movement, with or without a last step before it.
    stops = np.array(
        [state.duration for _, state, after in triples if (state.label, after.label) == ("x5", "x0")]
    )
    middle = np.mean(np.percentile(stops, (10, 90)))
    closing, with_step = np.median(stops[stops < middle]), np.median(stops[stops >= middle])
    step = with_step - closing
    # From a start, a walk lasts a whole number of steps. An even number is a multiple of the stride.
    walks = np.array(
        [state.duration for before, state, _ in triples if (before.label, state.label) == ("x8", "x81")]
    )
    stride = np.median(walks[(walks > 1.5 * step) & (walks < 2.7 * step)])
    times = {
        "delay": np.median(logged["delay"]),
        "delay_in_motion": _reaction(runs),
        "start_time": np.median(logged["starting"]),
        "stop_time": closing,
        "step_time": step,
        "stride_time": stride,
    }
    return load_device(
        {"name": "rex"} | {key: round(round(time / TICK) * TICK, 2) for key, time in times.items()}
    )


def _reaction(runs: Sequence[RexRun]) -> float:
    """At the end of a movement the device walks on or not, by the command that it has noticed by then."""
    right = np.zeros(len(_REACTIONS))
    for run in runs:
        onsets, walks = [each.onset for each in run.commands], [each.label == _WALK for each in run.commands]
        for state in run.states[1:]:
            if state.label != "x8":
                noticed = np.array(walks)[np.searchsorted(onsets, state.onset - _REACTIONS + 1e-6) - 1]
                right += noticed == (state.label == "x81")
    return float(np.median(_REACTIONS[right == right.max()]))


def simulate(device: DeviceSettings, run: RexRun) -> list[Event]:
    """The states of a profile that is given the logged commands."""
    machine, codes = PhaseMachine(device), []
    for tick, command in enumerate(by_tick(run.commands, run.states[-1].end)):
        machine.ask(command == _WALK, tick * TICK)
        machine.advance(tick * TICK)
        codes.append(CODES[machine.phase])
    states, onset = [], 0.0
    for code, ticks in groupby(codes):
        states.append(Event(onset, len(list(ticks)) * TICK, code))
        onset = states[-1].end
    return states


def agreement(run: RexRun, states: Sequence[Event]) -> float:
    """The share of the time in which both stand, or both move."""
    ours, real = (by_tick(each, run.states[-1].end) == "x0" for each in (states, run.states))
    return float(np.mean(ours == real))


def _percentiles(values: Sequence[float]) -> str:
    return (
        ", ".join(f"{value:.2f}" for value in np.percentile(values, (10, 50, 90))) + f" (n = {len(values)})"
    )


def main(folder: Path) -> None:
    runs = read_runs(folder)
    people = sorted({run.person for run in runs})
    keys = ("delay", "delay_in_motion", "start_time", "stop_time", "step_time", "stride_time")
    print(f"{len(runs)} runs of {len(people)} people\nMeasured on |", " | ".join(keys))
    profiles = {person: measure([run for run in runs if run.person != person]) for person in people}
    for name, device in {"all": measure(runs), **{f"all but {p}": d for p, d in profiles.items()}}.items():
        print(name, "|", " | ".join(f"{getattr(device, key):.2f}" for key in keys))
    simulated = [simulate(profiles[run.person], run) for run in runs]
    real = timings((run.commands, run.states) for run in runs)
    ours = timings((run.commands, states) for run, states in zip(runs, simulated, strict=True))
    print("\n10th, 50th and 90th percentile, s | Real | Simulated, each person left out")
    for name in real:
        print(name, "|", _percentiles(real[name]), "|", _percentiles(ours[name]))
    moved = [index for index, run in enumerate(runs) if len(run.states) > 1]
    print(f"\nTime in which both stand or both move, in the {len(moved)} runs with motion | Mean | Worst")
    ideal = [simulate(load_device("ideal"), runs[index]) for index in moved]
    for name, states in (("rex", [simulated[index] for index in moved]), ("ideal", ideal)):
        shares = [agreement(runs[index], each) for index, each in zip(moved, states, strict=True)]
        print(f"{name} | {np.mean(shares):.3f} | {min(shares):.3f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
