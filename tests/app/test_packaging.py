import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import gaitloop

ROOT = Path(__file__).resolve().parents[2]
FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    pytest.importorskip("setuptools", reason="building the wheel needs setuptools")
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS.values():
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=copy, check=True, capture_output=True)
    return next((copy / "dist").glob("*.whl"))


def test_the_wheel_holds_every_file(wheel):
    wanted = {
        f"{package.replace('.', '/')}/{path.relative_to(ROOT / folder).as_posix()}"
        for package, folder in FOLDERS.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert wanted - set(zipfile.ZipFile(wheel).namelist()) == set()


@pytest.mark.slow
def test_the_wheel_runs_the_demo_with_no_screen(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    script = "import sys, gaitloop.cli; print(gaitloop.cli.__file__); sys.exit(gaitloop.cli.main(['demo']))"
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path / "site"))
    folder = tmp_path / "runs/demo"
    assert json.loads((folder / "metrics.json").read_text())["events"] == 40
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert report.count('"title">Confusion matrix') == 4
    for text in (done.stdout, report):
        assert "strong" in text
        assert "The video shows lap 1 of 10" in text
    assert (folder / "video.mp4").stat().st_size > 500_000
    assert (folder / "report.html").stat().st_size > 50_000


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a home folder that cannot be made")
def test_an_install_in_which_nothing_can_be_written_runs(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    # Rights do not bind root, but a file in the way does.
    for module in list((tmp_path / "site").rglob("*.py")):
        (module.parent / "__pycache__").touch()
    (tmp_path / "temp").mkdir()
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_", "MPL"))}
    places = {"PYTHONPATH": tmp_path / "site", "HOME": Path(os.devnull, "home"), "TMPDIR": tmp_path / "temp"}
    command = "run obstacle --decoder oracle --body kinematic --duration 1 --set montage=cap8 --out run"
    done = subprocess.run(
        [sys.executable, "-m", "gaitloop", *command.split()],
        cwd=tmp_path,
        env=kept | {key: str(path) for key, path in places.items()},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1
    assert (tmp_path / "run/report.html").exists()
    assert not list((tmp_path / "temp").iterdir())


def test_without_panda3d_a_view_or_video_is_refused_before_the_run(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "panda3d", None)
    for options in ({"video": True}, {"view": "headset"}):
        with pytest.raises(gaitloop.GaitloopError, match="pip install panda3d"):
            gaitloop.run("obstacle", tmp_path / "run", decoder="oracle", **options)
    assert not (tmp_path / "run").exists()
