"""The replay table and the picture in docs/body-figures.md: python -m benchmarks.figures.rex_replay FOLDER

FOLDER is as for `rex_profile`. Each logged output of the decoder goes through the whole loop, with the rule's
settings that the run's JSON gives, and a profile that was measured on the other people.
"""

import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from benchmarks.figures.rex_profile import RexRun, by_tick, measure, read_runs
from gaitloop.api.arguments import make_experiment
from gaitloop.core.event_log import EventLog, IssuedCommand, TimeSpan
from gaitloop.core.interfaces import TICK
from gaitloop.core.task import Decision
from gaitloop.decoders.command_rules import make_rule
from gaitloop.report import figures
from gaitloop.report.colours import GREEN, GREY, INK, PINK, SKY
from gaitloop.report.sections.device import phase_spans
from gaitloop.scenarios.experiments.closed_loop import RunOptions, run_session
from gaitloop.scenarios.experiments.experiment import Experiment, InputOptions
from gaitloop.scenarios.experiments.log_reading import with_log
from gaitloop.scenarios.loop.log_decoder import readings
from gaitloop.scenarios.scoring.motion import moving_spans
from gaitloop.scenarios.scoring.state_time import commanded
from gaitloop.sim.device.profile import DeviceSettings

PICTURE = Path(__file__).resolve().parents[2] / "docs" / "images" / "device-timing.png"
_DRAWN, _SHOWN = "sub-01_ses-01_task-walk6min", (80.0, 125.0)
"""The first person's first run of imagined walking, around its first command."""
_RULE_KEYS = {"alpha": "alpha", "start": "avMax", "stop": "avMin"}
_PHASES = {"waiting": ("", GREY), "starting": ("x8", SKY), "walking": ("x81", INK), "stopping": ("x5", PINK)}


@dataclass(frozen=True)
class RexReplay:
    run: RexRun
    event_log: EventLog
    walk_commands: list[TimeSpan]

    def agreements(self) -> tuple[float, float]:
        """The shares of the decoded time with the real command, and with the real device's motion."""
        duration = self.run.states[-1].end
        commands, states = (by_tick(rows, duration) for rows in (self.run.commands, self.run.states))
        ours = (_mask(each, len(commands)) for each in (self.walk_commands, moving_spans(self.event_log)))
        told, moved = (
            float(np.mean((mask == real)[commands != "x99"]))
            for mask, real in zip(ours, (commands == "x8", states != "x0"), strict=True)
        )
        return told, moved


def replay(run: RexRun, device: DeviceSettings) -> RexReplay:
    experiment = _experiment(run, device)
    event_log = run_session(experiment, None, RunOptions(body="kinematic")).event_log
    return RexReplay(run, event_log, commanded(experiment.scenario.single_task(), event_log.commands))


def mirrored_agreement(run: RexRun) -> float:
    """With the stop threshold that the logged commands show, in place of the JSON's. It needs no body."""
    experiment = _experiment(run, DeviceSettings())
    settings, task, log = experiment.scenario.rule, experiment.scenario.single_task(), experiment.log
    assert log
    rule = make_rule(settings.changed({"stop": min(settings.start, 1 - settings.start)}), task)
    commands = [
        IssuedCommand(time, task.name, command)
        for time, label in readings(log.rows, task, log.duration)
        if (command := rule.push(Decision(0, label, 1.0), time))
    ]
    return RexReplay(run, EventLog(), commanded(task, commands)).agreements()[0]


def _experiment(run: RexRun, device: DeviceSettings) -> Experiment:
    log = run.table("infoclosedloop")
    given = json.loads(log.with_suffix(".json").read_text(encoding="utf-8"))["ProcessingParam"]
    rule = {key: given[name]["Value"] for key, name in _RULE_KEYS.items()}
    # The logs' averages move at 50 Hz, though their JSON says 100.
    settings = {"task.hop": 0.02, "rule": {"kind": "hysteresis", **rule}, "device": device.model_dump()}
    experiment = make_experiment("imagery", decoder=f"log:{log}", settings=settings)
    return with_log(experiment, None, InputOptions("x1=rest,x2=imagery"))


def _mask(periods: Sequence[TimeSpan], ticks: int) -> NDArray[np.bool_]:
    mask = np.zeros(ticks, dtype=bool)
    for start, end in periods:
        mask[round(start / TICK) : round(min(end / TICK, ticks))] = True
    return mask


def draw(replayed: RexReplay) -> None:
    run, phases = replayed.run, phase_spans(replayed.event_log)
    rows = {
        "Real command": {"walk command": [(e.onset, e.end) for e in run.commands if e.label == "x8"]},
        "Replayed command": {"walk command": [(a, min(b, _SHOWN[1])) for a, b in replayed.walk_commands]},
        "Real Rex": {
            name: [(e.onset, e.end) for e in run.states if e.label == code]
            for name, (code, _) in _PHASES.items()
        },
        "Profile rex": {name: phases.get(name, []) for name in _PHASES},
    }
    colours = {"walk command": GREEN} | {name: colour for name, (_, colour) in _PHASES.items()}
    with figures.styled():
        figure = Figure((8.5, 3.6), layout="constrained")
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        for level, (title, bands) in enumerate(rows.items()):
            for name, periods in bands.items():
                label = name if title in ("Real command", "Profile rex") else None
                bars = [(start, end - start) for start, end in periods]
                top.broken_barh(bars, (level - 0.35, 0.7), color=colours[name], linewidth=0, label=label)
        top.set(yticks=range(len(rows)), yticklabels=list(rows), ylim=(len(rows) - 0.5, -0.5), xlim=_SHOWN)
        figures.legend_above(top, len(colours))
        times, metres = np.array(replayed.event_log.distance).T
        bottom.plot(times[1:], np.diff(metres) / np.diff(times), color=INK)
        bottom.set(xlabel="seconds", ylabel="Body, m/s")
        figure.savefig(PICTURE, dpi=110)


def main(folder: Path) -> None:
    runs = read_runs(folder)
    shares: dict[str, list[tuple[float, ...]]] = {}
    for person in sorted({run.person for run in runs}):
        device = measure([run for run in runs if run.person != person])
        for run in (run for run in runs if run.person == person):
            replayed = replay(run, device)
            shares.setdefault(person, []).append((*replayed.agreements(), mirrored_agreement(run)))
            if run.path.name.startswith(_DRAWN):
                draw(replayed)
    shares["all"] = [each for own in shares.values() for each in own]
    print(
        "Person | Runs | Same command: mean, median, worst | Runs under 95 % | Same motion: mean, worst | "
        "Same command with the mirrored threshold: mean, worst"
    )
    for person, own in shares.items():
        told, moved, mirrored = 100 * np.array(own).T
        print(
            f"{person} | {len(own)} | {told.mean():.1f}, {np.median(told):.1f}, {told.min():.1f} % | "
            f"{(told < 95).sum()} | {moved.mean():.1f}, {moved.min():.1f} % | "
            f"{mirrored.mean():.1f}, {mirrored.min():.1f} %"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
