"""The Gymnasium environment with a policy that wraps `auto`, beside `gaitloop.run` with the same model."""

import warnings

import gaitloop
from benchmarks.rows import Row, cpu_seconds

CASES = (
    ("imagery", "kinematic", 120, 3),
    ("slip", "kinematic", 60, 12),
    ("slip", "physics", 15, 12),
)
"""The scenario, the body, the seconds of a run, and the trials of its calibration."""
ROUNDS = 3


def measure() -> list[Row]:
    rows, models = [], {}
    warnings.simplefilter("ignore", gaitloop.TrivialDecoderWarning)
    for scenario, body, seconds, trials in CASES:
        if scenario not in models:
            models[scenario] = gaitloop.calibrate(scenario, settings={"protocol.calibration_trials": trials})
        stepped, whole = _speeds(scenario, models[scenario], body, seconds)
        name = f"make_env, {scenario}, {body} body"
        rows.append(Row(name, stepped, "gaitloop.run", whole, "x real time", "ratio 0.8 or more"))
    return rows


def _speeds(scenario: str, model: gaitloop.Model, body: str, seconds: float) -> tuple[float, float]:
    (decoder,), given = model.decoders.values(), {"model": model, "body": body, "duration": seconds}
    metrics = []

    def episode() -> None:
        with gaitloop.make_env(scenario, end_at_fall=False, **given) as env:
            decoder.reset()
            (observation, _), is_over = env.reset(), False
            while not is_over:
                observation, _, _, is_over, _ = env.step(decoder.push(observation["eeg"]))
        metrics.append(env.result.metrics)

    def run() -> None:
        metrics.append(gaitloop.run(scenario, **given).metrics)

    # In turn, so that a change in the machine's load meets both.
    rounds = [(cpu_seconds(episode, 1), cpu_seconds(run, 1)) for _ in range(ROUNDS)]
    assert all(each == metrics[0] for each in metrics), "the environment and the run disagree"
    stepped, whole = map(min, zip(*rounds, strict=True))
    return seconds / stepped, seconds / whole
