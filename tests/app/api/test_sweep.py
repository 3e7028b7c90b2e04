"""Sweeps through real worker processes. Every way of running one must give the same results.csv."""

import csv
import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import psutil
import pytest

import gaitloop
from gaitloop.cli import main

SMALL = {"rate": 128, "montage": ["C3", "Cz", "C4"], "protocol.calibration_trials": 1, "protocol.trials": 1}
SMALL |= {"protocol.rest": 4.0, "protocol.imagery": 4.0}

# It learns as it runs and never forgets, so a model that two runs shared would show in their results.
DECODER = """
import os, time
from pathlib import Path
from gaitloop import Decision
from power import power

class Drifting:
    def __init__(self, seed):
        self.seed, self.level = seed, 0.0
    def fit(self, recordings):
        print("A decoder may print.")
        with (NOTES / "fits").open("a") as file:
            file.write(f"{self.seed} ")
        if self.seed == 1 and (NOTES / "stall").exists():
            (NOTES / "stall").unlink()
            (NOTES / "draft").write_text(str(os.getpid()))
            (NOTES / "draft").rename(NOTES / "stalled")
            time.sleep(600)
        return self
    def reset(self):
        self.count = 0
    def push(self, eeg):
        before, self.count = self.count, self.count + eeg.shape[1]
        if before // 64 == self.count // 64:
            return []
        self.level += 0.05 * (power(eeg) - self.level)
        return [Decision(self.count, "imagery" if power(eeg) < self.level else "rest", 1.0)]

class Faulty(Drifting):
    def fit(self, recordings):
        if self.seed == 0:
            raise ValueError("=1+1")
        if self.seed == 1:
            os._exit(7)
        return self
"""


def make_project(folder):
    code, notes = folder / "my code", folder / "notes"
    code.mkdir()
    notes.mkdir()
    (code / "mine.py").write_text(f"{DECODER}\nNOTES = Path({str(notes)!r})\n")
    (code / "power.py").write_text("def power(eeg):\n    return abs(eeg[1, -1] - eeg[1, 0])\n")
    (code / "person.toml").write_text('preset = "strong"\n')
    return SimpleNamespace(code=code, notes=notes, out=folder / "out", decoder="my code/mine.py:Drifting")


def options(project):
    vary = {"decoder": ["fbcsp", project.decoder], "delay": [0, 0.5]}
    return {
        "subjects": 3,
        "vary": vary,
        "subject": "my code/person.toml",
        "body": "kinematic",
        "settings": SMALL,
    }


def command(project, *more):
    words = ["sweep", "imagery", "--out", str(project.out), "--subjects", "3", "--body", "kinematic"]
    words += ["--vary", f"decoder=fbcsp,{project.decoder}", "--vary", "delay=0,0.5"]
    words += ["--subject", "my code/person.toml", *more]
    return words + [word for key, value in SMALL.items() for word in ("--set", f"{key}={json.dumps(value)}")]


def results(project):
    return (project.out / "results.csv").read_text()


def fits(project):
    return sorted((project.notes / "fits").read_text().split())


def wait_for(condition):
    while not condition():
        time.sleep(0.05)


def stalled_worker(project):
    wait_for((project.notes / "stalled").exists)
    return psutil.Process(int((project.notes / "stalled").read_text()))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return make_project(tmp_path)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """One job, undisturbed."""
    folder = tmp_path_factory.mktemp("reference")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        project = make_project(folder)
        project.result = gaitloop.sweep("imagery", project.out, jobs=1, **options(project))
    return project


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start(*words, **more):
            process = stack.enter_context(subprocess.Popen([sys.executable, *map(str, words)], **more))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def cluster(tmp_path, start):
    """A scheduler and two workers on loopback, which work in a folder of their own."""
    pytest.importorskip("distributed", reason="dask.distributed is the extra `cluster`")
    home = tmp_path / "cluster"
    home.mkdir()
    file = home / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", file]
    scheduler = start("-m", "dask", "scheduler", "--port", "0", *shared, cwd=home)
    worker = ["-m", "dask", "worker", "--nthreads", "1", "--no-nanny", "--local-directory", home, *shared]
    workers = [start(*worker, cwd=home) for _ in range(2)]
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    return SimpleNamespace(
        address=json.loads(file.read_text())["address"], scheduler=scheduler, workers=workers
    )


def test_there_is_a_row_for_each_run_and_conditions_share_their_calibration(reference):
    rows = list(csv.DictReader(results(reference).splitlines()))
    assert [(row["seed"], row["decoder"], row["delay"], row["status"]) for row in rows] == [
        (seed, decoder, delay, "completed")
        for seed in "012"
        for decoder in ("fbcsp", reference.decoder)
        for delay in ("0", "0.5")
    ]
    assert fits(reference) == ["0", "1", "2"]
    assert "Paired comparisons" in (reference.out / "report.html").read_text()


@pytest.mark.parametrize("index", [5, 11])
def test_a_row_is_what_run_gives_for_its_seed(reference, project, index):
    row = reference.result.rows[index]
    named = {key: row[key] for key in ("seed", "subject", "decoder", "delay")}
    alone = gaitloop.run("imagery", body="kinematic", settings=SMALL, **named).metrics
    for name in ("balanced_accuracy", "command_accuracy", "false_positives_per_min", "distance_m"):
        assert row[name] == pytest.approx(alone[name], rel=1e-8)


def test_a_finished_sweep_is_not_run_again_and_changed_code_is_not_mixed_in(reference, monkeypatch, capsys):
    monkeypatch.chdir(reference.out.parent)
    before, helper = results(reference), reference.code / "power.py"
    assert main(command(reference)) == 0
    assert "Kept 12" in capsys.readouterr().out
    helper.write_text(helper.read_text().replace("[1,", "[0,"))
    assert main(command(reference)) == 2
    assert "6 of its 12 runs" in capsys.readouterr().err
    assert (results(reference), fits(reference)) == (before, ["0", "1", "2"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--subjects", "0"], "1 or more"),
        (["--subjects", "1000000000"], "limit is 100,000"),
        (["--jobs", "0"], "--jobs is 0"),
        (["--seed", "-1"], "seed is -1"),
        (["--vary", "dealy=0,1"], "Did you mean 'delay'"),
        (["--vary", "delay=0,-1"], "delay is -1"),
        (["--vary", "duration=10,long"], "in seconds"),
        (["--vary", "decoder=auto,1"], "Unknown decoder '1'"),
        (["--vary", "body=kinematic,1"], "Unknown body"),
        (["--vary", "subject=typical,tipical"], "Did you mean 'typical'"),
        (["--vary", "delay=0,1", "--delay", "2"], "both given and varied"),
        (["--vary", "day=0,1", "--offline"], "closed loop alone"),
        (["--jobs", "2", "--scheduler", ""], "Leave out --jobs"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(project, capsys, words, message):
    assert main(["sweep", "imagery", "--out", str(project.out), *words]) == 2
    assert message in capsys.readouterr().err
    assert not project.out.exists()


@pytest.mark.slow
def test_two_jobs_give_the_same_although_a_worker_is_killed(reference, project, start):
    (project.notes / "stall").touch()
    sweep = start("-m", "gaitloop", *command(project, "--jobs", "2"))
    worker = stalled_worker(project)
    assert worker.ppid() == sweep.pid
    worker.kill()
    assert sweep.wait() == 0
    assert results(project) == results(reference)


@pytest.mark.slow
def test_a_killed_sweep_leaves_no_worker_and_resumes_to_the_same(reference, project, start):
    (project.notes / "stall").touch()
    sweep = start("-m", "gaitloop", *command(project, "--jobs", "1"))
    worker = stalled_worker(project)
    sweep.kill()
    sweep.wait()
    wait_for(lambda: has_ended(worker))
    assert main(command(project, "--jobs", "1")) == 0
    assert (results(project), fits(project)) == (results(reference), ["0", "1", "1", "2"])


@pytest.mark.slow
def test_dask_gives_the_same_without_the_users_files_and_after_losing_a_worker(reference, project, cluster):
    (project.notes / "stall").touch()
    with ThreadPoolExecutor(1) as helper:

        def kill_a_worker():
            parent = stalled_worker(project).ppid()
            next(worker for worker in cluster.workers if worker.pid == parent).kill()

        def take_the_files_away(work, share):
            if work.startswith("0 of"):
                shutil.rmtree(project.code)
                killed.append(helper.submit(kill_a_worker))

        killed = []
        gaitloop.sweep(
            "imagery",
            project.out,
            scheduler=cluster.address,
            progress=take_the_files_away,
            **options(project),
        )
        killed[0].result()
    assert results(project) == results(reference)


@pytest.mark.slow
def test_dask_workers_need_no_twin_file(small_twin, tmp_path, cluster):
    lab = tmp_path / "lab"
    lab.mkdir()
    shutil.copy(small_twin, lab / "ada.twin")
    settings = {"rate": 128, "protocol": {"calibration_trials": 3, "trials": 1, "periods": 1}}
    short = {"decoder": "fbcsp", "body": "kinematic", "settings": settings}

    def take_the_twins_away(work, share):
        if work.startswith("0 of"):
            shutil.rmtree(lab)

    (row,) = gaitloop.sweep(
        "imagery",
        tmp_path / "out",
        subject=lab,
        scheduler=cluster.address,
        progress=take_the_twins_away,
        **short,
    ).rows
    alone = gaitloop.run("imagery", subject=small_twin, seed=row["seed"], **short).metrics
    assert (row["twin"], row["balanced_accuracy"]) == ("ada", pytest.approx(alone["balanced_accuracy"]))
    assert not lab.exists()


@pytest.mark.slow
def test_an_error_and_a_crash_become_rows_and_the_sweep_goes_on(project):
    arguments = options(project) | {"vary": None, "decoder": "my code/mine.py:Faulty"}
    raised, crashed, fine = gaitloop.sweep("imagery", project.out, jobs=1, **arguments).rows
    assert [row["status"] for row in (raised, crashed, fine)] == ["failed", "failed", "completed"]
    assert "mine.py, line" in raised["message"]
    assert "exit code 7" in crashed["message"]
    assert raised["balanced_accuracy"] is None


def test_a_run_that_takes_too_long_is_given_up(project, capsys):
    (project.notes / "stall").touch()
    words = [
        "--decoder",
        project.decoder,
        "--subjects",
        "1",
        "--seed",
        "1",
        "--body",
        "kinematic",
        "--timeout",
        "0.2",
    ]
    assert main(["sweep", "imagery", "--out", str(project.out), *words]) == 1
    assert "Raise --timeout" in capsys.readouterr().err


@pytest.mark.slow
def test_an_interrupted_sweep_writes_what_it_has(reference, project):
    def interrupt(work, share):
        if work.startswith("2 of"):
            raise KeyboardInterrupt

    assert gaitloop.sweep("imagery", project.out, jobs=1, progress=interrupt, **options(project)).cut_short
    # A measure that no run has yet gets no column.
    rows, whole = (
        [
            {key: cell for key, cell in row.items() if cell}
            for row in csv.DictReader(results(each).splitlines())
        ]
        for each in (project, reference)
    )
    assert len(rows) == 2
    assert all(row in whole for row in rows)


@pytest.mark.slow
def test_a_script_without_a_main_guard_sweeps_its_own_class_and_resumes(project, start):
    (project.code / "script.py").write_text(
        (project.code / "mine.py").read_text()
        + f"import gaitloop\nresult = gaitloop.sweep('imagery', 'out', decoder=Drifting, subjects=1, "
        f"offline=True, settings={SMALL})\nprint(result.rows[0]['status'], result.resumed)\n"
    )
    printed = [start(project.code / "script.py", stdout=subprocess.PIPE).communicate()[0] for _ in range(2)]
    assert [text.split() for text in printed] == [[b"completed", b"0"], [b"completed", b"1"]]
