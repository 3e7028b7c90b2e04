"""What commands print: progress and warnings on standard error, results on standard output."""

import atexit
import gc
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from gaitloop.cli.options import with_flags
from gaitloop.core.errors import GaitloopWarning
from gaitloop.core.notices import collected_notes

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
if TYPE_CHECKING:
    from gaitloop.api.results import Result

_SCORES = {
    "balanced_accuracy": "balanced accuracy",
    "command_accuracy": "command accuracy",
    "true_positive_rate": "true positive rate",
    "false_positives_per_min": "false positives/min",
    "unwanted_share": "unwanted share",
    "missed_share": "missed share",
}
_MEANINGS = {"unwanted_share": " of {} under a walk command", "missed_share": " of {1} under stop"}
_SOURCES = {
    "synthetic": "Synthetic data",
    "file": "Replayed recording",
    "lsl": "LSL stream",
    "object": "Own source",
    "log": "Replayed log",
}


def complain(message: str) -> None:
    print(with_flags(message), file=sys.stderr)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """gaitloop's own warnings are shown once each, as one line with no source code."""
    with warnings.catch_warnings():
        original, shown = warnings.showwarning, set()

        def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, GaitloopWarning):
                original(message, category, *place, **more)
            elif str(message) not in shown:
                shown.add(str(message))
                complain(f"Warning: {message}")

        warnings.showwarning = show
        warnings.simplefilter("always", GaitloopWarning)
        yield


@contextmanager
def working() -> Iterator[Callable[[str, float], None]]:
    """A progress bar. Where there is no terminal, each piece of work is named once."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    text = TextColumn("{task.description}", markup=False)
    columns = (text, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=4)
    task, current = bar.add_task("Starting", total=1), ""

    def progress(work: str, share: float) -> None:
        nonlocal current
        if work != current and not console.is_terminal:
            print(f"{work}...", file=sys.stderr, flush=True)
        current = work
        bar.update(task, description=work, completed=share)

    if console.is_terminal:
        with bar:
            yield progress
    else:
        yield progress


@contextmanager
def working_with_notes() -> Iterator[Callable[[str, float], None]]:
    """As `working`, for a command that prints no table of its inputs. Notes are shown at once."""
    shown: set[str] = set()
    with working() as show, collected_notes() as notes:

        def progress(work: str, share: float) -> None:
            while notes:
                if (text := notes.pop(0)) not in shown:
                    shown.add(text)
                    complain(text)
            show(work, share)

        yield progress


def _print_motion(info: dict[str, Any], metrics: dict[str, Any]) -> None:
    """Only where a device or a log was asked for. The report always has it."""
    from gaitloop.scenarios.scoring.device_findings import speed_finding
    from gaitloop.sim.device.profile import DeviceSettings

    device = DeviceSettings.parse(info["settings"].get("device", {}))
    if device.label == "ideal" and info["source"]["kind"] != "log":
        return
    print(f"Device {device.label}: {metrics['starts']} starts, {metrics['moving_s']:.0f} s in motion")
    for key in ("walk_command_share", "motion_share", "unwanted_motion_share", "missed_motion_share"):
        if key in metrics:
            print(f"  {key.replace('_', ' '):<22}{metrics[key]:4.2f}")
    for labels in metrics["intent_to_motion"].values():
        for label, split in labels.items():
            parts = ", ".join(
                f"{part} {split[f'{part}_s']:.2f}" for part in ("decoder", "rule", "gate", "device")
            )
            print(f"  {label} is answered in {split['total_s']:.2f} s: {parts}")
    if finding := speed_finding(device):
        print(f"{finding[0]} It walked at {device.body_speed(0):g} m/s, and not {device.speed:g}.")


def summarise(result: "Result") -> None:
    """Print the scores and where the results are, and leave with 1 if the run was cut short."""
    from gaitloop.scenarios.scoring.findings import hold_ups, trivial_findings
    from gaitloop.scenarios.subject_basis import (
        preset_description,
        shared_recordings_warning,
        unrecorded_warning,
    )

    info, metrics = result.info, result.metrics
    decoder = "oracle, which reads ground truth" if info["decoder"] == "oracle" else info["decoder"]
    source = _SOURCES[info["source"]["kind"]] + " on a real background" * info["real_background"]
    if twin := (basis := info.get("subject_basis") or {}).get("twin"):
        source += f" from the twin {twin['name']}"
    elif basis:
        source += f' from the subject "{Path(basis["name"]).name}" with seed {info["seed"]}'
    print(f"{source}, {metrics['duration_s']:.0f} s, decoder {decoder}")
    if not twin and (description := preset_description(basis)):
        print(description)
    if twin and (unrecorded := unrecorded_warning(basis)):
        print(unrecorded)
    if shared := shared_recordings_warning(info):
        print(shared)
    for name, task in metrics["tasks"].items():
        print(f"{name}: {task['events']} events")
        for key, words in _SCORES.items():
            if score := task["scores"].get(key):
                chance = "" if score["chance"] is None else f", chance {score['chance']:.2f}"
                meaning = _MEANINGS.get(key, "").format(task["labels"][0], " or ".join(task["labels"][1:]))
                spread = f"({score['low']:.2f} to {score['high']:.2f}{chance})"
                print(f"  {words:<20}{score['value']:6.2f}  {spread}{meaning}")
        if task["latency_s"] is not None:
            print(f"  {'latency':<20}{task['latency_s']:6.2f} s")
    for heading, _ in trivial_findings(metrics["tasks"], info["decoder"]):
        print(heading)
    if held_up := hold_ups(metrics):
        print(held_up)
    if "distance_m" in metrics:
        falls = "not measured" if metrics["falls"] is None else metrics["falls"]
        _print_motion(info, metrics)
        print(f"Walked {metrics['distance_m']:.1f} m. Collisions: {metrics['collisions']}. Falls: {falls}.")
    for name in ("report.html", "video.mp4"):
        if result.folder and (result.folder / name).exists():
            print(f"Wrote {result.folder / name}")
    if "video_shows" in info:
        print(info["video_shows"])
    if result.cut_short:
        complain(f"Cut short: {result.cut_short}")
        raise typer.Exit(1)


@contextmanager
def little_garbage_collection() -> Iterator[None]:
    """For a short command. Python would search the libraries for garbage during import, and again at exit."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
