"""A whole session beside its random numbers, a long run beside a short one, and the start of two commands."""

import gc
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil

import gaitloop
from benchmarks.rows import Row, cpu_seconds
from gaitloop.core.seeds import generator
from gaitloop.scenarios.experiments.calibration import collect_calibration, fit
from gaitloop.scenarios.experiments.closed_loop import RunOptions, run_session
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.synth import noise

_ROWS = 32
_ROUNDS = 3
_SHORT, _LONG = 60, 600  # s
_READ_WITH_MNE = "import sys, mne; mne.io.read_raw_edf(sys.argv[1], preload=True)"


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        # Memory comes first, since what a session has freed would hide growth.
        return [*_scaling(Path(folder) / "run"), *_session(), *_commands(Path(folder) / "small.edf")]


def _session() -> list[Row]:
    def session() -> None:
        gaitloop.run("imagery", body="kinematic")

    with patch.object(noise, "_bits", wraps=noise._bits) as draws:
        session()
    count = noise._PER_WORD * sum(call.args[1] for call in draws.call_args_list)
    rng, chunk = generator(0), np.empty((noise.CHUNK, _ROWS))

    def by_numpy() -> None:
        for _ in range(count // chunk.size):
            rng.standard_normal(out=chunk)

    def by_table() -> None:
        for _ in range(count // chunk.size):
            noise.white(rng, *chunk.shape)

    # Taking turns exposes all three to the same load from other programs.
    rounds = [[cpu_seconds(work, 1) for work in (session, by_numpy, by_table)] for _ in range(_ROUNDS)]
    ours, numpy_floor, table_floor = np.median(rounds, axis=0).tolist()
    name, numbers = "imagery session with calibration", f"its {count / 1e6:.0f} million normal numbers"
    return [
        Row(name, ours, f"{numbers}, from NumPy", numpy_floor, "s", "ratio 12 or less"),
        Row(name, ours, f"{numbers}, from the subject's table", table_floor, "s"),
    ]


def _scaling(folder: Path) -> list[Row]:
    experiment = Experiment(load_scenario("imagery", {"protocol.calibration_trials": 3}))
    model, process = fit(experiment, collect_calibration(experiment)), psutil.Process()

    def run(seconds: float) -> tuple[float, float]:
        """Processor seconds, and the peak memory in MB."""
        gc.collect()  # the subject of the run before
        sizes, options, start = [], RunOptions(duration=seconds, body="kinematic"), time.process_time()
        run_session(
            experiment, model, options, folder, lambda *_: sizes.append(process.memory_info().rss), True
        )
        return time.process_time() - start, max(sizes) / 1e6

    run(_SHORT)
    before, long, after = run(_SHORT), run(_LONG), run(_SHORT)
    name, peer = f"imagery loop of {_LONG} s", f"{_SHORT} s"
    return [
        Row(name, long[0], peer, (before[0] + after[0]) / 2, "s", "ratio 11 or less"),
        Row(f"{name}, peak memory", long[1], peer, before[1], "MB", "flat"),
    ]


def _commands(edf: Path) -> list[Row]:
    """Each in a new process, from its start to its exit. The first round fills the caches."""
    commands = (
        ["-m", "gaitloop", "synth", "imagery", "--duration=10", f"--out={edf}", "--overwrite"],
        ["-m", "gaitloop", "inspect", str(edf)],
        ["-c", _READ_WITH_MNE, str(edf)],
    )
    rounds = [list(map(_child_seconds, commands)) for _ in range(1 + _ROUNDS)]
    synth, inspect, floor = np.median(rounds[1:], axis=0).tolist()
    peer = "Python reading that file with MNE"
    return [
        Row("gaitloop synth of 10 s, to EDF", synth, peer, floor, "s", "about 1 s"),
        Row("gaitloop inspect of that file", inspect, peer, floor, "s", "about 1 s"),
    ]


def _child_seconds(arguments: list[str]) -> float:
    """Processor time. Windows does not report that of child processes, so there it is wall time."""
    clock = time.perf_counter if os.name == "nt" else lambda: sum(os.times()[2:4])
    start = clock()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return clock() - start
