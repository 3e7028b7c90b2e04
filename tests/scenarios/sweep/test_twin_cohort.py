import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import gaitloop
from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.scenarios.sweep.twin_cohort import cohort_members
from gaitloop.synth.twin.twin_file import read_twin, write_twin

pytestmark = pytest.mark.slow

SHORT = {
    "decoder": "fbcsp",
    "body": "kinematic",
    "settings": {
        "rate": 128,
        "protocol": {"calibration_trials": 3, "trials": 1, "periods": 1, "baseline": 2},
    },
}


@pytest.fixture
def add(small_twin, tmp_path, monkeypatch):
    """Writes another person's twin into the folder `lab`."""
    monkeypatch.chdir(tmp_path)
    Path("lab").mkdir()

    def add(name, seed, **changes):
        write_twin(replace(read_twin(small_twin), seed=seed, **changes), f"lab/{name}.twin")
        Path(f"lab/{name}.html").touch()

    return add


def sweep(subject="lab", **options):
    return gaitloop.sweep(
        "imagery", "out", subject=subject, vary={"delay": [0, 1]}, jobs=1, **SHORT, **options
    )


def test_each_twin_is_one_person_and_is_resumed_by_its_content(add):
    add("ada", 1)
    add("bo", 2)
    first = sweep(sessions=2)
    assert [row["twin"] for row in first.rows] == ["ada"] * 4 + ["bo"] * 4
    assert len({row["seed"] for row in first.rows}) == 4
    assert {row["people"] for row in first.summary if row["measure"] == "balanced_accuracy"} == {2}
    assert "2 twins with 2 sessions each" in Path("out/report.html").read_text(encoding="utf-8")
    row = first.rows[-1]
    again = gaitloop.run("imagery", subject=row["subject"], seed=row["seed"], delay=1, **SHORT)
    assert again.metrics["balanced_accuracy"] == pytest.approx(row["balanced_accuracy"])

    Path("lab/ada.twin").rename("lab/zoe.twin")
    shutil.copytree("lab", "moved")
    assert sweep("moved", sessions=2).resumed == 8
    add("bo", 3)
    with pytest.raises(GaitloopError, match=r"4 of its 8 runs.*fitted again or removed.*twin bo"):
        sweep(sessions=2)
    Path("lab/bo.twin").unlink()
    alone = sweep(sessions=2, update=True)
    assert alone.resumed == len(alone.rows) == 4
    assert {(row["people"], row["participants"]) for row in alone.comparisons} == {(1, None)}
    assert "A twin is one person" in Path("out/report.html").read_text(encoding="utf-8")
    add("cy", 4)
    grown = sweep(sessions=2)
    assert (grown.resumed, len(grown.rows)) == (4, 8)


def test_a_cohort_that_would_mislead_is_refused_or_warned_of(add):
    with pytest.raises(GaitloopError, match=r"holds no .twin file"):
        sweep()
    add("ada", 1)
    with pytest.raises(GaitloopError, match=r"holds 1 twin.*give `sessions`"):
        sweep(subjects=5)
    with pytest.raises(GaitloopError, match="`sessions` is for twins"):
        sweep("typical", sessions=2)
    with pytest.raises(GaitloopError, match="cannot be a value of `vary`"):
        gaitloop.sweep("imagery", vary={"subject": ["typical", "lab"]})
    add("bo", 1)
    with pytest.raises(GaitloopError, match="are the same twin"):
        sweep()
    add("bo", 1, origin={})
    with pytest.warns(GaitloopWarning, match="same recording"):
        cohort_members(Path("lab"), None)
    add("bo", 2, channels=("FCz", *read_twin("lab/ada.twin").channels[1:]))
    with pytest.raises(GaitloopWarning, match="run on different channels"):
        sweep()
    with pytest.raises(GaitloopError, match=r"bo.twin: The twin has no Fz"):
        gaitloop.sweep("imagery", subject="lab", settings={"montage": "cap8"})
    assert not Path("out").exists()
