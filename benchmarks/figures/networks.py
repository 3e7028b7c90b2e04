"""braindecode's EEGNet on real public recordings, beside a Riemannian classifier on the same channels.

    python -m benchmarks.figures.networks [DATA]

DATA holds eegmmidb/. It prints the table in docs/decoder-figures.md, and needs the extra braindecode.
"""

import argparse
import warnings
from pathlib import Path
from statistics import mean

from braindecode import EEGClassifier
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

import gaitloop
from benchmarks.figures.decoders_real import SHARED_DATA
from examples.eegnet import CHANNELS, EVENTS, net

PEOPLE = ("S001", "S002", "S004", "S005", "S015")
CLASSIFIERS = {
    "EEGNet with braindecode's defaults": EEGClassifier("EEGNet", verbose=0),
    "EEGNet of the example": net,
    "pyRiemann's MDM": make_pipeline(Covariances("oas"), MDM()),
}


def accuracy(person: Path, classifier: object) -> float:
    """One of three runs is left out at a time."""
    files = [person / f"{person.name}R{run:02}.edf" for run in (6, 10, 14)]
    settings = {"decoder.channels": CHANNELS}
    result = gaitloop.evaluate("imagery", files, decoder=classifier, events=EVENTS, settings=settings)
    return result.metrics["balanced_accuracy"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=SHARED_DATA)
    folder = parser.parse_args().data / "eegmmidb"
    warnings.simplefilter("ignore", gaitloop.TrivialDecoderWarning)
    print(f"| Classifier | {' | '.join(PEOPLE)} | Mean |\n{'|---' * (len(PEOPLE) + 2)}|")
    for name, classifier in CLASSIFIERS.items():
        values = [accuracy(folder / person, classifier) for person in PEOPLE]
        print(f"| {name} | {' | '.join(f'{value:.2f}' for value in [*values, mean(values)])} |", flush=True)
