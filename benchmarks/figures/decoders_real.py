"""The decoders on real public recordings, through the functions behind evaluate, calibrate and run.

    python -m benchmarks.figures.decoders_real [DATA]

DATA holds eegmmidb/ and mrcp_dorsiflexion/. It prints the tables of real data in docs/decoder-figures.md.
"""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.io import loadmat

import gaitloop
from benchmarks.population.people import IMAGINING, design_scores, real_runs
from gaitloop import Event, Recording
from gaitloop.decoders.auto import band_scores
from gaitloop.scenarios.twins.designs import DESIGNS

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
RUNS = {"Imagined": (6, 10, 14), "Moved": (5, 9, 13)}
PENALTIES = (0.5, 2.0, 8.0, 20.0)


def feet(person: int, runs: Sequence[int], data: Path, decoder: str) -> float:
    """The balanced accuracy, with one of three runs left out at a time."""
    files = [data / f"eegmmidb/S{person:03}/S{person:03}R{run:02}.edf" for run in runs]
    result = gaitloop.evaluate("imagery", files, decoder=decoder, events="T0=rest,T2=imagery")
    return result.metrics["balanced_accuracy"]


def auto_without_each(data: Path) -> np.ndarray:
    """By task and person, `auto` with the ridge penalty that is best for the other people."""
    scores = []
    for penalty in PENALTIES:
        with patch.object(band_scores, "_PENALTY", penalty):
            scores.append([[feet(each, runs, data, "auto") for each in IMAGINING] for runs in RUNS.values()])
    by_person = np.mean(scores, axis=1)
    best = (by_person.sum(axis=1, keepdims=True) - by_person).argmax(axis=0)
    print("Penalties chosen:", *(PENALTIES[index] for index in best))
    return np.array(scores)[best, :, np.arange(len(best))].T


def foot_lifts(data: Path) -> Recording:
    found = loadmat(data / "mrcp_dorsiflexion" / "dorsiflexions.mat", simplify_cells=True)
    rate = float(found["fs"])
    events = [Event(onset / rate, 0.0, "start") for onset in found["emgOnsets"].tolist()]
    # The file holds the signal with its sign reversed.
    return Recording(-found["eegData"].T, rate, list(found["eegChannels"]), events=events)


def halves(lifts: Recording) -> list[Recording]:
    count = len(lifts.events) // 2
    cut = (lifts.events[count - 1].onset + lifts.events[count].onset) / 2
    return [lifts.crop(0.0, cut), lifts.crop(cut, lifts.duration)]


def calibrate_and_run(first: Recording, second: Recording, decoder: str) -> dict[str, Any]:
    model = gaitloop.calibrate("gait-start", first, decoder=decoder)
    with TemporaryDirectory() as folder:
        path = Path(folder) / "lifts_raw.fif"
        second.to_mne().save(path, verbose="error")
        return gaitloop.run("gait-start", model=model, source=path, body="kinematic").metrics


def _row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=SHARED_DATA)
    data = parser.parse_args().data
    warnings.simplefilter("ignore", gaitloop.GaitloopWarning)
    left_out = auto_without_each(data)
    _row(["Feet", "Decoder", *(f"S{person:03}" for person in IMAGINING), "Mean"])
    for (task, runs), auto in zip(RUNS.items(), left_out, strict=True):
        rows = {
            "`auto`": auto,
            "Tangent space": [
                design_scores(real_runs(data, each, runs), DESIGNS[:1])[0] for each in IMAGINING
            ],
            "`fbcsp`": [feet(each, runs, data, "fbcsp") for each in IMAGINING],
        }
        for name, found in rows.items():
            _row([task, name, *(f"{value:.3f}" for value in (*found, np.mean(found)))])

    lifts = foot_lifts(data)
    first, second = halves(lifts)
    _row(["Decoder", "First 25 train, last 25 test", "The reverse", "Five folds"])
    for decoder in ("auto", "mrcp"):
        results = (
            calibrate_and_run(first, second, decoder),
            calibrate_and_run(second, first, decoder),
            gaitloop.evaluate("gait-start", lifts, decoder=decoder).metrics,
        )
        cells = [f"{m['true_positive_rate']:.0%} at {m['false_positives_per_min']:.1f}" for m in results]
        _row([f"`{decoder}`", *cells])


if __name__ == "__main__":
    main()
