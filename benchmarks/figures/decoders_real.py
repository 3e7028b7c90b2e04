"""The decoders on real public recordings, through the functions behind evaluate, calibrate and run.

    python -m benchmarks.figures.decoders_real [DATA]

DATA holds eegmmidb/ and mrcp_dorsiflexion/. It prints the tables of real data in docs/decoders.md.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from scipy.io import loadmat

import gaitloop
from gaitloop import Event, Recording

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def imagined_feet(person: Path, decoder: str) -> dict[str, Any]:
    """One of three runs is left out at a time."""
    files = [person / f"{person.name}R{run:02}.edf" for run in (6, 10, 14)]
    return gaitloop.evaluate("imagery", files, decoder=decoder, events="T0=rest,T2=imagery").metrics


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
    people = sorted(path.parent for path in data.glob("eegmmidb/S*/S*R06.edf"))
    _row(["Decoder", *(person.name for person in people), "Mean"])
    for decoder in ("auto", "fbcsp"):
        found = [imagined_feet(person, decoder)["balanced_accuracy"] for person in people]
        _row([f"`{decoder}`", *(f"{value:.3f}" for value in (*found, sum(found) / len(found)))])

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
