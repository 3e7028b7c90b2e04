import os
import subprocess
import sys

import numpy as np
import pytest

from gaitloop.core.channels import electrodes
from gaitloop.report import figures
from gaitloop.report.plots.topomap import mappable, topomap

CAP = ["Fp1", "Fp2", "F3", "Fz", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "Pz", "P4", "O1", "Oz", "O2"]
MONTAGES = {
    "midline": ["Fz", "FCz", "Cz", "CPz", "Pz"],
    "row": ["T7", "C3", "Cz", "C4", "T8"],
    "ears": ["A1", "A2", "M1", "M2"],
    "cap": CAP,
    "all": list(electrodes()),
}

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def drawn(monkeypatch):
    """Gives a map's image in place of its data URI."""
    monkeypatch.setattr(figures, "data_uri", lambda figure: figure.axes[0].images[0])
    return topomap


def test_unknown_names_missing_values_and_second_names_are_left_out():
    pairs = [("CZ", 1), ("T3", 2), ("T7", 3), ("Pz", 4), ("EMG", 5), ("C3", np.nan), ("C4", None)]
    assert mappable(pairs) == {}
    assert mappable([*pairs, ("EEG Fz-REF", 6)]) == {"Cz": 1, "T7": 3, "Pz": 4, "Fz": 6}


@pytest.mark.parametrize("names", MONTAGES.values(), ids=MONTAGES)
def test_any_montage_is_drawn_in_silence_even_if_flat(names, capfd):
    for values in (np.linspace(-2, 2, len(names)), np.ones(len(names)), np.zeros(len(names))):
        assert topomap(dict(zip(names, values, strict=True)), values.max()).startswith("data:image/svg+xml")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "right", "front"), [("Cz", 0, 0), ("C4", 1, 0), ("F3", -1, 1)])
def test_a_peak_is_at_its_electrode_with_the_nose_up(name, right, front, drawn):
    image = drawn(dict.fromkeys(CAP, 0.0) | {name: 4.0}, 8.0)
    values = image.get_array()
    row, column = np.array(np.unravel_index(values.argmax(), values.shape)) - len(values) / 2
    assert 0.47 < values.max() < 0.65
    assert [np.sign(offset) * (abs(offset) > 4) for offset in (column, row)] == [right, front]


def test_only_the_scalp_near_the_electrodes_has_colour(drawn):
    image = drawn(dict.fromkeys(MONTAGES["midline"], 1.0), 1.0)
    area = image.get_clip_path().get_fully_transformed_path()
    points = image.axes.transData.transform([(0, 0), (0.015, 0.03), (0.06, 0)])
    assert area.contains_points(points).tolist() == [True, True, False]


def test_no_backend_is_chosen_and_no_figure_stays_open():
    code = f"""
import matplotlib
from gaitloop.report.plots.topomap import topomap
topomap(dict.fromkeys({CAP}, 1.0), 1.0)
from matplotlib import pyplot
print(matplotlib.get_backend(auto_select=False), pyplot.get_fignums())
"""
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("None []\n", "")
