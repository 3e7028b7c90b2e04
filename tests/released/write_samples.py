"""Write samples of everything that the installed gaitloop stores, and its public surface.

Run it once at each release, with that release installed: python tests/released/write_samples.py COMMIT
All signals are synthetic.
"""

import inspect
import io
import json
import lzma
import os
import re
import sys
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import numpy as np

import gaitloop
from gaitloop.cli import main

PUBLIC_MODULES = ("gaitloop", "gaitloop.checks", "gaitloop.checks.strategies", "gaitloop.synth")
COMMANDS = "demo list show synth calibrate evaluate run stream inspect label check vr replay sweep reproduce"
CHANNELS = ["FC1", "FCz", "FC2", "C3", "Cz", "C4", "CPz", "Pz", "VU", "VD", "HL", "HR"]
SMALL = {"rate": 125, "montage": CHANNELS, "imu_rate": 0}
SHORT_IMAGERY = {"periods": 1, "preparation": 0.5, "rest": 4, "imagery": 4, "free": 1, "warm_up": 1}
CLEANING = ["notch", "highpass", "interpolate", "h-infinity", "asr", "average-reference", "ica"]
MODELS = [
    ("imagery", "auto", {}),
    ("imagery", "fbcsp", {"cleaning": CLEANING}),
    ("gait-start", "auto", {}),
    ("gait-start", "mrcp", {}),
    ("turn", "riemann", {}),
    ("turn", "riemann", {"classifier": "mdm", "electrodes": 4}),
    ("turn90", "hjorth", {"features": 8}),
    ("obstacle", "auto", {}),
    ("obstacle", "polynomial", {}),
    ("slip", "auto", {"use_artifacts": True}),
    ("slip", "xdawn", {}),
    ("slip", "cnn", {"hidden": 4, "epochs": 2, "input": "ica"}),
    ("slip", "lstm", {"hidden": 4, "epochs": 2}),
    ("slip", "gru", {"hidden": 4, "epochs": 2}),
]


def parameters(function):
    """Each parameter, as `name@position` where it may be positional."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        f"{each.name}@{index}" if each.kind <= each.POSITIONAL_OR_KEYWORD else each.name
        for index, each in enumerate(found)
    ]


def flags(command):
    with redirect_stdout(io.StringIO()) as printed:
        main([command, "--help"])
    declarations = re.findall(r"^  (--\S+(?: / --\S+)?)", printed.getvalue(), re.MULTILINE)
    return sorted(flag for declaration in declarations for flag in declaration.split(" / "))


def write_surface():
    surface = {f"gaitloop {command}": flags(command) for command in COMMANDS.split()}
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            surface[f"{module.__name__}.{name}"] = parameters(thing)
            for member in vars(thing) if inspect.isclass(thing) else ():
                if not member.startswith("_"):
                    surface[f"{module.__name__}.{name}.{member}"] = parameters(getattr(thing, member))
    lines = (f" {json.dumps(name)}: {json.dumps(held)}" for name, held in surface.items())
    Path("surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_models():
    Path("models").mkdir()
    signal = gaitloop.synthesize("imagery", duration=16, seed=5, settings=SMALL).eeg.astype(np.float32)
    np.save("models/signal.npy", signal)
    decisions = {}
    for number, (scenario, decoder, settings) in enumerate(MODELS):
        protocol = {"calibration_trials": 4} if scenario == "imagery" else {"calibration_trials": 16}
        protocol |= {"interval": [4, 6]} if scenario == "slip" else {}
        name = f"{number:02}-{scenario}-{decoder}.model"
        changes = SMALL | {"protocol": protocol, "decoder": settings}
        gaitloop.calibrate(scenario, out=f"models/{name}", decoder=decoder, settings=changes)
        fitted = gaitloop.load_model(f"models/{name}").decoders[scenario]
        fitted.reset()
        made = fitted.push(signal.astype(float))[-30:]
        decisions[name] = [[each.sample, each.label, round(each.probability, 5)] for each in made]
    Path("models/decisions.json").write_text(json.dumps({"channels": CHANNELS, "last_30": decisions}) + "\n")


def write_folders():
    small = SMALL | {"montage": CHANNELS[3:7]}
    obstacle = small | {"protocol": {"trials": 1, "interval": [3, 3], "warm_up": 1}}
    gaitloop.run("obstacle", "run", decoder="oracle", body="kinematic", settings=obstacle)
    imagery = small | {"protocol": SHORT_IMAGERY | {"calibration_trials": 3, "trials": 1}}
    gaitloop.train(
        "training", participant="P01", view="none", check=1, rest=0, decoder="fbcsp", settings=imagery
    )
    vary = {"decoder": ["oracle", "fbcsp"]}
    gaitloop.sweep("imagery", "sweep", subjects=2, vary=vary, body="kinematic", settings=imagery, jobs=1)
    for name in ("patient", "obstacle"):
        Path(f"{name}.toml").write_text(gaitloop.show(name), encoding="utf-8")
    for page in Path().glob("*/*.html"):
        page.unlink()
    for recording in Path().glob("*/session.xdf"):
        Path(f"{recording}.xz").write_bytes(lzma.compress(recording.read_bytes()))
        recording.unlink()


if __name__ == "__main__":
    folder = Path(__file__).with_name(sys.argv[1])
    folder.mkdir()
    os.chdir(folder)
    write_surface()
    write_models()
    write_folders()
