import zipfile

import pytest

from gaitloop.decoders.model import fit_model, load_model


class Trip:
    """Calibrates a user's decoder on a short session, saves it and loads it."""

    def __init__(self, bench, folder):
        self.bench, self.path = bench, folder / "own.model"
        self.task, self.recording = bench.task("imagery"), bench.calibration("imagery")
        self.eeg = bench.test("imagery").eeg[:, :2000]

    def fit(self, spec, seed=0, **settings):
        return fit_model("imagery", spec, [(self.task, [self.recording])], settings, seed)

    def decisions(self, model):
        return self.bench.decode(model.decoders["imagery"], self.eeg)

    def reloaded(self, model, spec):
        model.save(self.path)
        return load_model(self.path, spec)

    def holds_recordings(self):
        with zipfile.ZipFile(self.path) as file:
            return b'"calibration"' in file.read("model.json")

    def edit(self, old, new):
        with zipfile.ZipFile(self.path) as file:
            members = {name: file.read(name) for name in file.namelist()}
        assert old in members["model.json"]
        members["model.json"] = members["model.json"].replace(old, new)
        with zipfile.ZipFile(self.path, "w") as file:
            for name, content in members.items():
                file.writestr(name, content)

    def windows(self):
        """Those that a classifier is given, in µV, and their labels as numbers."""
        seen = []

        class Spy:
            def fit(self, windows, labels):
                seen.extend((windows, labels))

            def predict(self, windows):
                return [0] * len(windows)

        self.fit(Spy)
        return seen


@pytest.fixture
def trip(bench, tmp_path):
    return Trip(bench, tmp_path)
