"""Twins and the population against real people: python -m benchmarks.figures.twins DATA_FOLDER [PART...]

It prints the tables of docs/real-people.md and draws its picture. The parts are designs, transfer, lifts,
obstacle, slip and population; by default all. Together they take about half an hour on one core.
"""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.stats import spearmanr

import gaitloop
from benchmarks.figures import population
from benchmarks.figures.decoders_real import foot_lifts
from benchmarks.population import people
from gaitloop import Recording
from gaitloop.api.arguments import make_experiment
from gaitloop.core.recording import Array
from gaitloop.decoders.imu.steps import find_heel_strikes
from gaitloop.scenarios.experiments.calibration import collect_calibration
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.twins.designs import DESIGNS, RunWindows, score
from gaitloop.scenarios.twins.making import make_twin
from gaitloop.synth import MONTAGES, Stimulus, SyntheticSubject
from gaitloop.synth.twin.twin_file import write_twin

PICTURE = Path(__file__).resolve().parents[2] / "docs" / "images" / "twins-designs.png"
SESSIONS = 6
WALKERS = range(10, 15)
"""Seeds of `typical` that played no part in the method's design."""
TASK = load_scenario("imagery").single_task()
_MEASURES = ("balanced_accuracy", "true_positive_rate", "false_positives_per_min")


def twin_of(scenario: str, recordings: Sequence[Recording], path: Path) -> Path:
    """As `gaitloop.fit_twin`, without the report."""
    experiment = make_experiment(scenario, settings={"file_channels": "all"})
    write_twin(make_twin(experiment.scenario, collect_calibration(experiment, recordings)), path)
    return path


def session(twin: Path, runs: Sequence[Recording], seed: int) -> list[Recording]:
    """The twin under the cues of these runs."""
    subject, start, made = SyntheticSubject(twin, "imagery", people.RATE, seed), 0.0, []
    for run in runs:
        for event in run.events:
            subject.notice(
                Stimulus(start + event.onset, event.label if event.label in TASK.labels else "free")
            )
        start += run.duration
        made.append(Recording(subject.read(start).eeg, people.RATE, MONTAGES["imagery"], events=run.events))
    return made


def designs(data: Path, path: Path) -> None:
    real, twins = population.real_scores(data), []
    for person in people.IMAGINING:
        twin = twin_of("imagery", runs := people.real_runs(data, person), path)
        twins.append([people.design_scores(session(twin, runs, 100 * person + k)) for k in range(SESSIONS)])
    means = np.mean(twins, axis=1)
    others = (real.sum(axis=0) - real) / (len(real) - 1)
    _row("Error over the designs, points", *(f"S{person:03}" for person in people.IMAGINING), "Mean")
    for name, errors in (
        (f"Twin, mean of {SESSIONS} sessions", np.abs(means - real)),
        ("Twin, one session", np.abs(twins - real[:, None]).mean(axis=1)),
        ("The other people's mean", np.abs(others - real)),
        ("The same, shifted to the person's tangent space", np.abs(others - real - (others - real)[:, :1])),
    ):
        _row(name, *(f"{100 * value:.1f}" for value in (*errors.mean(axis=1), errors.mean())))
    print(
        "Rank correlation of each person:",
        *(f"{spearmanr(*pair)[0]:.2f}" for pair in zip(real, means, strict=True)),
    )
    print(f"Of the group: {spearmanr(real.mean(axis=0), means.mean(axis=0))[0]:.2f}")
    print(
        "Twin less person:",
        *(f"{d.name} {100 * e:+.1f};" for d, e in zip(DESIGNS, (means - real).mean(axis=0), strict=True)),
    )
    _draw(real, means)


def transfer(data: Path, path: Path) -> None:
    """Each run is left out in turn."""
    _row("Person", "Fitted on two real runs", "On two runs of their twin", "On eight")
    rows = []
    for person in people.IMAGINING:
        runs, folds = people.real_runs(data, person), []
        for left_out in range(len(runs)):
            known = [run for index, run in enumerate(runs) if index != left_out]
            twin = twin_of("imagery", known, path)
            made = [RunWindows(run, TASK) for seed in range(4) for run in session(twin, known, seed)]
            test, *real = (
                RunWindows(run.pick(MONTAGES["imagery"]), TASK) for run in (runs[left_out], *known)
            )
            pairs = [score(DESIGNS[0], made[first : first + 2], test) for first in range(0, len(made), 2)]
            folds.append([score(DESIGNS[0], real, test), np.mean(pairs), score(DESIGNS[0], made, test)])
        rows.append(folds)
        _row(f"S{person:03}", *(f"{value:.3f}" for value in np.mean(folds, axis=0)))
    _row("Mean", *(f"{value:.3f}" for value in np.mean(rows, axis=(0, 1))))
    _row("Mean, third run left out", *(f"{value:.3f}" for value in np.mean(rows, axis=0)[-1]))


def lifts(data: Path, path: Path) -> None:
    twin, settings = twin_of("gait-start", [real := foot_lifts(data)], path), {"rate": 250, "imu_rate": 0}
    sessions = [
        gaitloop.synthesize("gait-start", subject=twin, seed=seed, settings=settings)
        for seed in range(SESSIONS)
    ]
    for decoder in ("auto", "mrcp"):
        _compare(
            f"Foot lifts, `{decoder}`",
            _scores("gait-start", [real], decoder),
            _scores("gait-start", sessions, decoder),
        )


def walkers(scenario: str, decoders: Sequence[str], _: Path, path: Path) -> None:
    """The person's scores come from new sessions too, so that the luck of the fitted one is in neither."""
    settings: dict[str, Any] = {"rate": 250, "imu_rate": 100, "protocol.interval": [6.0, 11.0]}
    scores: dict[str, list[Array]] = {decoder: [] for decoder in decoders}
    artifacts = []
    for seed in WALKERS:
        still = settings | {"subject.sessions": {"session_drift": 0, "session_cap_shift": 0}}
        person = [gaitloop.synthesize(scenario, seed=seed, session=k, settings=still) for k in range(3)]
        twin = twin_of(scenario, person[:1], path)
        made = [
            gaitloop.synthesize(scenario, subject=twin, seed=seed, session=k, settings=still) for k in (1, 2)
        ]
        for decoder in decoders:
            scores[decoder].append(
                [_scores(scenario, each, decoder).mean(axis=0) for each in (person[1:], made)]
            )
        real, fitted = (
            np.mean([_stride_average(each) for each in side], axis=0) for side in (person[1:], made)
        )
        artifacts.append([np.corrcoef(real.ravel(), fitted.ravel())[0, 1], fitted.std() / real.std()])
    for decoder, pairs in scores.items():
        _compare(f"`{scenario}`, `{decoder}`", *np.swapaxes(pairs, 0, 1))
        errors = 100 * np.abs(np.diff(pairs, axis=1)).mean(axis=(0, 1))
        print(f"  A person's error: accuracy {errors[0]:.1f} points, detections {errors[1]:.1f}")
    print("  Gait artifact: r = {:.2f}, size {:.2f}".format(*np.mean(artifacts, axis=0)), flush=True)


def _scores(scenario: str, sessions: Sequence[Recording], decoder: str) -> Array:
    results = [gaitloop.evaluate(scenario, each, decoder=decoder).metrics for each in sessions]
    return np.array([[metrics[measure] for measure in _MEASURES] for metrics in results])


def _compare(name: str, *sides: Array) -> None:
    _row(name, *("{:.2f}; {:.0%} at {:.1f}".format(*side.mean(axis=0)) for side in sides))


def _stride_average(recording: Recording) -> Array:
    """Of the 1.4 s after each left heel strike, from 1 to 30 Hz with an average reference."""
    band = butter(2, (1, 30), "bandpass", fs=recording.rate, output="sos")
    eeg = sosfiltfilt(band, recording.eeg - recording.eeg.mean(axis=0))
    strikes = np.array(find_heel_strikes({"left_foot": recording.imu["left_foot"]}))[:-2]
    return eeg[
        :, np.round(strikes * recording.rate).astype(int)[:, None] + np.arange(round(1.4 * recording.rate))
    ].mean(axis=1)


def _draw(real: Array, twins: Array) -> None:
    figure, axes = plt.subplots(
        1, len(real) + 1, figsize=(11, 3.9), sharex=True, sharey=True, layout="constrained"
    )
    order = np.argsort(real.mean(axis=0))
    titles = [*(f"S{person:03}" for person in people.IMAGINING), "Mean"]
    for panel, title, person, twin in zip(
        axes, titles, [*real, real.mean(axis=0)], [*twins, twins.mean(axis=0)], strict=True
    ):
        names = [DESIGNS[index].name for index in order]
        panel.hlines(names, person[order], twin[order], "#bbbbbb")
        panel.plot(person[order], names, "o", color="#222222", ms=4, label="Real person")
        panel.plot(twin[order], names, "o", color="#1f77b4", mfc="white", ms=4, label="Twin (synthetic)")
        panel.set(title=title, xlim=(0.45, 1.0), xticks=(0.5, 0.7, 0.9))
    figure.supxlabel("Balanced accuracy, imagined feet against rest", size="medium")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    figure.savefig(PICTURE, dpi=90)


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (designs, transfer, lifts)}
    parts["obstacle"] = partial(walkers, "obstacle", ("auto", "polynomial"))
    parts["slip"] = partial(walkers, "slip", ("auto", "xdawn"))
    parts["population"] = lambda data, _: population.main(data)
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    warnings.simplefilter("ignore", gaitloop.GaitloopWarning)
    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
    with TemporaryDirectory() as folder:
        for name in sys.argv[2:] or parts:
            print(f"\n{name.capitalize()}")
            parts[name](Path(sys.argv[1]), Path(folder, "person.twin"))
