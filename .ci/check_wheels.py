"""Check that an install needs no compiler on any supported system: python .ci/check_wheels.py UV

The versions that an installer takes by default must be those that it takes when it may use only wheels.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
SYSTEMS = {
    "x86_64-pc-windows-msvc": PYTHONS,
    "aarch64-apple-darwin": PYTHONS,
    "x86_64-apple-darwin": PYTHONS[:3],  # numba has no wheel for later ones
    "aarch64-manylinux_2_28": PYTHONS,
    "x86_64-manylinux_2_28": PYTHONS,
}


def resolve(system: str, python: str, *options: str) -> set[str]:
    command = [sys.argv[1], "pip", "compile", "-q", "--no-header", "--no-annotate", str(PROJECT)]
    command += ["--python-platform", system, "--python-version", python, *options]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise LookupError(done.stderr)
    return set(done.stdout.split())


def fault(system: str, python: str) -> str:
    try:
        taken = resolve(system, python)
        # That has cached the registry's answers.
        compiled = taken - resolve(system, python, "--only-binary", ":all:", "--offline")
    except LookupError as error:
        return str(error)
    return f"no wheel for {', '.join(sorted(compiled))}" if compiled else ""


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    targets = [(system, python) for system, pythons in SYSTEMS.items() for python in pythons]
    with ThreadPoolExecutor(4) as pool:
        faults = list(pool.map(lambda target: fault(*target), targets))
    for (system, python), found in zip(targets, faults, strict=True):
        print(f"{system}, Python {python}: {found or 'wheels'}")
    sys.exit(any(faults))
