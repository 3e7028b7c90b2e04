"""Reading files against other libraries' readers, and a live run on 64 channels at 1 kHz.

`python -m benchmarks.streams 20` keeps the live run up for 20 minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import gaitloop
from benchmarks.rows import Row, cpu_seconds
from gaitloop.core.channels import electrodes
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.inlets import RecoveringInlet, by_name
from gaitloop.synth.montages import montage

RATE = 1000
CHUNK = 4
"""Samples that the amplifier sends at once."""
_ECHO = """
import sys
from gaitloop.streams.lsl import liblsl
pylsl = liblsl.library()
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1] + "-echo", "Echo", 1, 0, "string", "echo"))
inlet = pylsl.StreamInlet(liblsl.wait_for(sys.argv[1], 60)[0].handle)
while True:
    stamp = inlet.pull_chunk(1.0, 1024, min_samples=1, as_numpy=True)[1][-1:]
    if len(stamp) and round(stamp[0] * 250) % 25 == 0:
        outlet.push_sample(["echo"], float(stamp[0]))
"""


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        return [*_reading(Path(folder)), *_scaling(Path(folder)), *live(Path(folder), 20.0)]


def _noise(channels: int, rate: float, seconds: float) -> gaitloop.Recording:
    names = list(dict.fromkeys([*montage("imagery"), *electrodes()]))[:channels]
    events = [gaitloop.Event(5.0 * n, 5.0, ("rest", "imagery")[n % 2]) for n in range(int(seconds / 5))]
    eeg = np.random.default_rng(0).normal(0, 20, (channels, round(rate * seconds)))
    return gaitloop.Recording(eeg, rate, names, ["eeg"] * channels, events)


def _reading(folder: Path) -> list[Row]:
    import mne
    import pandas as pd
    import pyxdf

    recording = _noise(32, 500, 120)
    edf, xdf = (gaitloop.write_recording(recording, folder / name) for name in ("a.edf", "a.xdf"))
    header = ",".join(["time", *(f"{name} (uV)" for name in recording.channels)])
    table = np.vstack([np.arange(recording.samples) / 500, recording.eeg]).T
    np.savetxt(folder / "a.csv", table, "%.3f", ",", header=header, comments="")
    peers: list[tuple[Path, str, Callable[[Path], object]]] = [
        (edf, "MNE", lambda path: mne.io.read_raw_edf(path, preload=True, verbose="error")),
        (xdf, "pyxdf", pyxdf.load_xdf),
        (folder / "a.csv", "pandas", pd.read_csv),
    ]
    return [
        Row(
            f"Read 2 min of 32 channels at 500 Hz from {path.suffix}",
            cpu_seconds(partial(gaitloop.read_recording, path), 2),
            name,
            cpu_seconds(partial(peer, path), 2),
            "s",
        )
        for path, name, peer in peers
    ]


def _scaling(folder: Path) -> list[Row]:
    costs = []
    for minutes in (60, 6):
        recording = _noise(16, 250, 60 * minutes)
        read = partial(
            gaitloop.read_recording, gaitloop.write_recording(recording, folder / f"{minutes}.fif")
        )
        xdf = gaitloop.write_recording(recording, folder / f"{minutes}.xdf")
        seconds = cpu_seconds(partial(gaitloop.read_recording, xdf), 1)
        tracemalloc.start()
        read()
        costs.append((seconds / minutes, tracemalloc.get_traced_memory()[1] / recording.eeg.nbytes))
        tracemalloc.stop()
    (hour_time, hour_memory), (short_time, short_memory) = costs
    return [
        Row("Load an hour of XDF, time a minute", hour_time, "6 minutes", short_time, "s", "proportional"),
        Row(
            "Load an hour of FIF, peak memory",
            hour_memory,
            "6 minutes",
            short_memory,
            "× its samples",
            "proportional",
        ),
    ]


def live(folder: Path, seconds: float) -> list[Row]:
    """This process is the amplifier, and measures the time from a decision's last sample to its arrival.

    The floor is a third process that only echoes the stream, on the same machine at the same time.
    The run has the default decoder and body. It is ended before its report, which loads the whole recording.
    """
    name, recording = f"bench-{os.getpid()}", _noise(64, RATE, 40)
    gaitloop.calibrate("imagery", [recording], out=folder / "model")
    pylsl = liblsl.library()
    info = pylsl.StreamInfo(name, "EEG", 64, RATE, "float32", name)
    info.set_channel_labels(list(recording.channels))
    info.set_channel_units("microvolts")
    outlet, samples = pylsl.StreamOutlet(info), np.ascontiguousarray(recording.eeg.T, dtype=np.float32)
    command = [sys.executable, "-m", "gaitloop", "run", "imagery", f"--model={folder / 'model'}"]
    command += [
        f"--out={folder / 'run'}",
        f"--source=lsl:{name}",
        f"--publish=out-{name}",
        f"--duration={seconds}",
    ]
    listeners = [
        RecoveringInlet(by_name(stream), None) for stream in (f"out-{name}-decisions", f"{name}-echo")
    ]
    memory = []
    with (
        subprocess.Popen(command, stdout=subprocess.DEVNULL) as run,
        subprocess.Popen([sys.executable, "-c", _ECHO, name]) as echo,
    ):
        try:
            began, sent = liblsl.clock(), 0
            while run.poll() is None and not (folder / "run/metrics.json").exists():
                stamps = began + (sent + np.arange(CHUNK)) / RATE
                time.sleep(max(0.0, stamps[-1] - liblsl.clock()))
                outlet.push_chunk(samples[sent % len(samples) :][:CHUNK], stamps.tolist())
                sent += CHUNK
                if sent % RATE == 0 and listeners[0].chunks:
                    memory.append(psutil.Process(run.pid).memory_info().rss / 1e6)
        finally:
            run.kill()
            echo.kill()
    latency, floor = (_delays(listener) for listener in listeners)
    # A decision is stamped at the end of its last sample, one period after that sample's stamp.
    latency += 1000 / RATE
    metrics = json.loads((folder / "run/metrics.json").read_text())
    if metrics["duration_s"] < seconds - 1:
        sys.exit(f"The live run was cut short after {metrics['duration_s']:g} s.")
    lost = metrics["lost_samples"]
    title, peer = f"Live, 64 channels at 1 kHz for {seconds:g} s", "a bare LSL echo"
    return [
        Row(f"{title}: median latency", np.median(latency), peer, np.median(floor), "ms", "under 10 ms"),
        Row(
            f"{title}: 99th percentile",
            np.percentile(latency, 99),
            peer,
            np.percentile(floor, 99),
            "ms",
            "under 25 ms",
        ),
        Row(f"{title}: samples lost", lost, "samples sent", seconds * RATE, "samples", "0"),
        Row(
            f"{title}: memory at the end",
            memory[-2],
            "after a tenth",
            memory[len(memory) // 10],
            "MB",
            "flat",
        ),
    ]


def _delays(listener: RecoveringInlet) -> np.ndarray:
    """Milliseconds from each stamp to its arrival."""
    listener.close()
    return 1000 * np.concatenate([chunk.arrived - chunk.stamps for chunk in listener.drain()])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = live(Path(scratch), 60 * float(sys.argv[1])) if sys.argv[1:] else measure()
    for row in rows:
        print(f"{row.name}: {row.ours:.4g} {row.unit} ({row.peer_name}: {row.peer:.4g})")
