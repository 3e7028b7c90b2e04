"""`imu` on slips and on real walks, and the cleaning step `stride`. It prints figures of docs/imu.md.

    python -m benchmarks.figures.imu_decoder slips|cleaning
    python -m benchmarks.figures.imu_decoder walks FOLDER

FOLDER holds the trials of Voisard et al. (2023): `N-M_lb.txt`, `_lf.txt`, `_rf.txt` and `N-M.json`.
"""

import json
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation

import gaitloop
from benchmarks.figures.imu_labels import RATE, with_packet_loss
from gaitloop.core.recording import Imu
from gaitloop.decoders.imu.stride_template import StrideTemplate
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario

SEED = 800
"""Nothing was tuned on it."""

_SMALL = {"rate": 100, "montage": "cap8"}
_PLACES = {"lb": "lower_back", "lf": "left_foot", "rf": "right_foot"}
_SLIDES, _DROPS = (0.5, 1.0, 2.0), (3.0, 6.0, 9.0)
"""m/s and m/s²."""


def calibrated() -> gaitloop.Model:
    return gaitloop.calibrate("slip", decoder="imu", seed=SEED, settings=_SMALL)


def slips() -> None:
    model = calibrated()
    print("| Body and slip | Found | Median command, s | False alarms | Falls |")
    for body, changes in (
        ("kinematic", {"protocol.trials": 30}),
        ("physics", {"protocol.trials": 24}),
        ("physics", {"protocol.trials": 6, "protocol.cause": "rope"}),
        ("physics", {"protocol.trials": 6, "body.speed": 0.44}),
        ("physics", {"protocol.trials": 6, "body.speed": 1.1}),
    ):
        settings = _SMALL | {"protocol.interval": (8, 14)} | changes
        found = gaitloop.run("slip", model=model, body=body, seed=SEED + 1, settings=settings).metrics
        print(
            f"| {body}, {changes} | {found['true_positive_rate']:.0%} | {found['latency_s']:.2f} | "
            f"{found['false_positives_per_min']:.2f} a minute in {found['duration_s'] / 60:.0f} min | "
            f"{found['outcomes'].get('falls_after_slips', '')} |",
            flush=True,
        )


def walks(folder: Path) -> None:
    decoder, rng = calibrated().decoders["slip"], np.random.default_rng(SEED)
    trials = []
    for path in sorted(folder.glob("*.json")):
        files = {place: path.with_name(f"{path.stem}_{end}.txt") for end, place in _PLACES.items()}
        imu = {
            place: gaitloop.read_recording(file).imu[place] for place, file in files.items() if file.exists()
        }
        trials.append((imu, json.loads(path.read_text())))
    minutes = sum(imu["lower_back"].acceleration.shape[1] for imu, _ in trials) / RATE / 60
    print(f"{len(trials)} walks, {minutes:.1f} min")
    for name, change in (
        ("As recorded", lambda sensor: sensor),
        ("Each sensor turned at random", lambda sensor: _turned(sensor, Rotation.random(random_state=rng))),
        ("A further fifth of the packets lost", with_packet_loss),
    ):
        peaks = [_ratios(decoder, {p: change(each) for p, each in imu.items()})[1].max() for imu, _ in trials]
        print(f"| {name} | alarms in {sum(peak >= 1 for peak in peaks)} walks | nearest {max(peaks):.2f} |")
    for place, sizes in (("left_foot", _SLIDES), ("lower_back", _DROPS)):
        for size in sizes:
            found = [
                any(
                    _finds(decoder, imu, place, strike, sign * size)
                    for sign in (1, -1)[: 1 + ("foot" in place)]
                )
                for imu, truth in trials
                for _, strike in truth["LeftFootEvents"][3:]
                if place in imu and strike < truth["TrialBoundaries"][1]
            ]
            print(f"| {place}, {size:g} | {sum(found)} of {len(found)} |")


def cleaning() -> None:
    band = butter(2, (3, 30), "band", fs=250, output="sos")
    print("| Electrodes and body | Artifact, µV | Left at 10 to 30 s | Left after a minute |")
    for electrodes, body in (("active", "kinematic"), ("passive", "kinematic"), ("passive", "physics")):
        changes = {
            "calibration_body": body,
            "subject.electrodes": electrodes,
            "protocol.interval": (200, 200),
        }
        experiment = Experiment(load_scenario("slip", changes | {"rate": 250}), seed=SEED)
        subject = experiment.subject(0, keep_truth=True)
        walk = synthesize(experiment, 120, subject=subject)
        artifact = subject.truth().signals["gait"][:, : walk.samples]
        removed = walk.eeg - StrideTemplate(len(walk.eeg), walk.rate).push(walk.eeg, walk.imu)
        before, left = (sosfiltfilt(band, each) for each in (artifact, artifact - removed))
        sizes = before[:, 15_000:].std(), left[:, 2500:7500].std(), left[:, 15_000:].std()
        print(f"| {electrodes}, {body} | {' | '.join(f'{size:.1f}' for size in sizes)} |", flush=True)


def _ratios(decoder: Any, imu: dict[str, Imu]) -> tuple[np.ndarray, np.ndarray]:
    """The times of the hops, and at each the largest ratio of a sign to its limit."""
    decoder.reset()
    ends, log_odds = decoder.score(imu["lower_back"].acceleration.shape[1], imu)
    return np.array(ends) / RATE, np.exp(log_odds[:, 0] / 10)


def _turned(sensor: Imu, rotation: Rotation) -> Imu:
    matrix = rotation.as_matrix()
    return replace(
        sensor, acceleration=matrix @ sensor.acceleration, angular_velocity=matrix @ sensor.angular_velocity
    )


def _finds(decoder: Any, imu: dict[str, Imu], place: str, strike: int, size: float) -> bool:
    """With a foot that gains this speed in 0.15 s, or a trunk that drops at this acceleration for 0.3 s."""
    sensor, first = imu[place], strike + 10
    acceleration = sensor.acceleration.copy()
    if "foot" in place:
        pitch_axis = np.linalg.eigh(np.cov(sensor.angular_velocity))[1][:, -1]
        along = np.cross(pitch_axis, acceleration[:, first + 10 : first + 20].mean(axis=1))
        acceleration[:, first : first + 15] += (along / np.linalg.norm(along) * size / 0.15)[:, None]
    else:
        up = acceleration[:, first - 150 : first].mean(axis=1)
        acceleration[:, first : first + 30] -= (up / np.linalg.norm(up) * size)[:, None]
    changed = imu | {place: replace(sensor, acceleration=acceleration)}
    start, stop = max(0, strike / RATE - 8), strike / RATE + 0.6
    times, ratios = _ratios(decoder, {name: each.crop(start, stop) for name, each in changed.items()})
    return bool(ratios[times + start > strike / RATE].max() >= 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"slips": slips, "cleaning": cleaning, "walks": lambda: walks(Path(sys.argv[2]))}[sys.argv[1]]()
