"""auto, calibrated on the kinematic body, in closed loop with that body and with physics.

    python -m benchmarks.figures.decoders_bodies [--subjects N]

It prints a table of docs/decoder-figures.md.
"""

import argparse

import numpy as np

import gaitloop

SETTINGS = {
    "slip": {"rate": 250, "imu_rate": 0, "protocol.interval": (8, 12), "protocol.trials": 10},
    "obstacle": {"rate": 250, "imu_rate": 0, "protocol.trials": 12},
    "course": {"protocol.trials": 4},
}
BODIES = ("kinematic", "physics")
FIRST_SEED = 600


def person(scenario: str, seed: int) -> list[list[float]]:
    """The detection rate and the false positives a minute, with each body."""
    options = {"seed": seed, "settings": SETTINGS[scenario] | {"body.engine": "mujoco"}}
    model = gaitloop.calibrate(scenario, **options)
    runs = (gaitloop.run(scenario, model=model, body=body, **options).metrics for body in BODIES)
    return [[metrics["true_positive_rate"], metrics["false_positives_per_min"]] for metrics in runs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=3)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().subjects)
    print(f"| Scenario | {' | '.join(BODIES)} |")
    for scenario in SETTINGS:
        means = np.mean([person(scenario, seed) for seed in seeds], axis=0)
        print(f"| `{scenario}` | {' | '.join(f'{a:.0%} at {b:.1f}' for a, b in means)} |", flush=True)


if __name__ == "__main__":
    main()
