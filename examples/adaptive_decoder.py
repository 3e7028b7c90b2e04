"""A decoder that goes on learning from the cues, beside a fixed one, on another day of the same person.

Both get the same session. Each window is decided before its cue is learnt, so no score has seen its answer.
Give seeds as arguments to try other synthetic people.
"""

import sys

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import gaitloop

SETTINGS = {"rate": 128, "montage": "cap16", "day": 7, "protocol.calibration_trials": 4, "protocol.trials": 6}
BANDS = ((8, 13), (13, 30))  # Hz
MEMORY = 336  # windows, as many as the calibration has
REFIT_EVERY = 14  # windows


def features(window):
    """The log power in each band and channel, of one second with the average reference."""
    window = np.diff(window - window.mean(axis=0))
    power = np.abs(np.fft.rfft(window * np.hanning(window.shape[1]), SETTINGS["rate"])) ** 2
    return np.log([power[:, low:high].sum(axis=1) for low, high in BANDS]).ravel()


def calibration_examples(env):
    (recording,), (task,), size = env.calibration, env.tasks, round(env.rate)
    return [
        (features(recording.eeg[:, end - size : end]), task.labels.index(event.label))
        for event in recording.events
        if event.label in task.labels
        for end in np.arange((event.onset + task.settle + 1) * size, event.end * size, size / 2).astype(int)
    ]


def fitted(examples):
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5])
    return classifier.fit(*map(np.array, zip(*examples[-MEMORY:], strict=True)))


def session(env, seed, adapts):
    examples = calibration_examples(env)
    classifier = fitted(examples)
    observation, info = env.reset(seed=seed)
    window, is_over = observation["eeg"], False
    while not is_over:
        seen, truth = features(window), info["ground_truth"]
        observation, _, terminated, truncated, info = env.step(classifier.predict([seen])[0])
        if adapts and truth["scored"]:
            examples.append((seen, truth["label"]))
            classifier = classifier if len(examples) % REFIT_EVERY else fitted(examples)
        window, is_over = (
            np.hstack([window, observation["eeg"]])[:, -round(env.rate) :],
            terminated or truncated,
        )
    return env.result.metrics["balanced_accuracy"]


print("Balanced accuracy, synthetic data")
for seed in map(int, sys.argv[1:] or [0]):
    with gaitloop.make_env(
        "imagery", subject="strong", seed=seed, body="kinematic", settings=SETTINGS
    ) as env:
        print(f"seed {seed}: fixed {session(env, seed, False):.2f}, adaptive {session(env, seed, True):.2f}")
