import numpy as np
import pytest
from sklearn.svm import SVC

from gaitloop.core.errors import GaitloopError
from gaitloop.scenarios.sweep.grid import combinations, make_grid
from gaitloop.synth import load_subject


def test_values_are_read_as_people_type_them():
    grid = make_grid([" Decoder.Name = FBCSP, auto", "task.band=[8,30], [5, 12]", 'subject="a,b.toml",weak'])
    assert grid == {
        "decoder": {"fbcsp": "FBCSP", "auto": "auto"},
        "task.band": {"[8, 30]": [8, 30], "[5, 12]": [5, 12]},
        "subject": {"a,b.toml": "a,b.toml", "weak": "weak"},
    }


def test_every_combination_comes_once_with_the_first_values_first():
    conditions = [
        values for _, values in combinations(make_grid({"delay": np.array([0, 0.5]), "day": range(2)}))
    ]
    assert [tuple(condition.values()) for condition in conditions] == [(0, 0), (0, 1), (0.5, 0), (0.5, 1)]
    assert list(combinations(make_grid(None))) == [({}, {})]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("delay", "KEY=A,B"),
        ("delay=0,,1", "no empty value"),
        ("delay=0,0.0", "twice"),
        (["decoder=auto", "decoder.name=fbcsp"], "varied twice"),
        ("seed=1,2", "`subjects`"),
        ({"delay": 0.2}, "not a list"),
        ({"delay": []}, "no values"),
        ({"decoder": [SVC(C=1), SVC(C=2)]}, "Name the decoders"),
        ({"delay": range(10**12)}, "limit is 1,000"),
    ],
)
def test_a_faulty_variation_is_refused_with_its_remedy(vary, words):
    with pytest.raises(GaitloopError, match=words):
        make_grid(vary)


def test_loaded_subjects_are_labelled_by_their_preset():
    first, second = (load_subject("weak", {"mu.scale": scale}) for scale in (2, 3))
    assert list(make_grid({"subject": [load_subject("weak"), first]})["subject"]) == [
        "weak",
        "custom settings",
    ]
    with pytest.raises(GaitloopError, match="Name the subjects"):
        make_grid({"subject": [first, second]})
