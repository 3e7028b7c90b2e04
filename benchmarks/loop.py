"""The whole closed loop, writing its session.xdf, beside its subject and body alone."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.rows import Row, cpu_seconds
from gaitloop.core.body import Command
from gaitloop.core.interfaces import TICK
from gaitloop.decoders.model import Model
from gaitloop.scenarios.experiments.calibration import collect_calibration, fit
from gaitloop.scenarios.experiments.closed_loop import RunOptions, run_session
from gaitloop.scenarios.experiments.experiment import TEST, Experiment
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.sim.bodies import installed_engines, make_body

SPEED = "x real time"


def measure() -> list[Row]:
    experiment = Experiment(load_scenario("imagery", {"protocol.calibration_trials": 3}))
    model = fit(experiment, collect_calibration(experiment))
    engines = {
        name: Experiment(load_scenario("imagery", {"body.engine": name})) for name in installed_engines()
    }
    kinematic, floor = _loop(experiment, model, "kinematic", 60), "subject and walking body alone"
    # Taking turns exposes the engines to the same load from other programs.
    rounds = [[_loop(each, model, "physics", 40, repeats=1) for each in engines.values()] for _ in range(4)]
    physics = dict(zip(engines, np.max(rounds, axis=0).tolist(), strict=True))
    rows = [
        Row(f"imagery loop, {name}", speed, floor, _parts(engines[name], "physics", 40), SPEED, "7 x")
        for name, speed in physics.items()
    ]
    if len(physics) == 2:
        ours, peer = physics["mujoco"], physics["pybullet"]
        rows.append(Row("imagery loop, mujoco", ours, "the same with pybullet", peer, SPEED, "ratio 3"))
    return [
        Row(
            "imagery loop, kinematic body",
            kinematic,
            floor,
            _parts(experiment, "kinematic", 60),
            SPEED,
            "50 x",
        ),
        *rows,
    ]


def _loop(experiment: Experiment, model: Model, body: str, seconds: float, repeats: int = 2) -> float:
    with tempfile.TemporaryDirectory() as folder:
        options = RunOptions(duration=seconds, body=body)
        return seconds / cpu_seconds(
            lambda: run_session(experiment, model, options, Path(folder), overwrite=True), repeats
        )


def _parts(experiment: Experiment, kind: str, seconds: float) -> float:
    def work() -> None:
        subject, body = experiment.subject(TEST), make_body(kind, experiment.scenario.body)
        body.obey(Command(0.0, "walk"))
        for _ in range(round(seconds / TICK)):
            state = body.step()
            subject.feel(state)
            subject.read(state.time)
        body.close()

    return seconds / cpu_seconds(work, 2)
