"""Fit the population to real people: python -m benchmarks.population.fit DATA_FOLDER

It writes synth/settings/fitted.py, and left_out.json beside this file, which holds the same fit without
each real person in turn. It takes about nine minutes on one core.

1. All of `START` is fitted to the mean and the standard deviation over people of `statistics.resting` and
   `statistics.imagining`.
2. The few `GAINS` are then fitted to the designs' scores, with step 1 as their prior.

A fit without a person takes its last step from the simulations of the whole fit, which it uses as a linear
model of the generator. `START` and the generator's structure were chosen with all the people in view.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from benchmarks.population import people, statistics
from benchmarks.population.least_squares import Linearised, Simulate, Values, jacobian, summary
from gaitloop.core.recording import Array
from gaitloop.synth import SubjectSettings, load_subject
from gaitloop.synth.settings import fitted

LEFT_OUT = Path(__file__).with_name("left_out.json")
START = {
    "head.conduction.spread": 0.3,
    "background.common.mean": 15.0,
    "background.common.spread": 0.3,
    "background.widespread.mean": 9.0,
    "background.widespread.spread": 0.25,
    "background.local.mean": 1.8,
    "background.local.spread": 0.25,
    "background.slope.mean": 1.0,
    "background.slope.spread": 0.12,
    "background.common_slope.mean": 1.55,
    "background.waxing.mean": 0.2,
    "background.slow.mean": 6.0,
    "background.alpha_peak.mean": 0.08,
    "background.beta_peak.mean": 0.05,
    "background.unevenness": 0.25,
    "background.frontal": 1.3,
    "background.temporal": 1.0,
    "background.occipital": 1.0,
    "background.dome": 1.7,
    "background.gain_scatter": 0.04,
    "background.lean.mean": 1.15,
    "mu.network": 1.2,
    "beta.network": 1.2,
    "theta.rms.mean": 4.0,
    "alpha.rms.mean": 4.0,
    "alpha.rms.spread": 0.6,
    "alpha.waxing.mean": 0.4,
    "mu.rms.mean": 3.2,
    "beta.rms.mean": 3.0,
    "beta.waxing.mean": 0.25,
    "low_beta.rms.mean": 3.3,
    "alpha.diffuse.mean": 1.3,
    "mu.diffuse.mean": 1.3,
    "low_beta.diffuse.mean": 1.3,
    "beta.diffuse.mean": 1.3,
    "emg.tone.mean": 5.0,
    "emg.scalp_tone.mean": 7.0,
    "emg.scalp_tone.spread": 0.7,
    "blinks.amplitude.mean": 300.0,
    "blinks.rate.mean": 16.0,
    "blinks.duration.mean": 0.25,
    "blinks.reach": 0.065,
    "contact.rms.mean": 3.5,
    "contact.rms.spread": 0.8,
    "contact.slope.mean": 1.6,
    "contact.rim_gain": 3.0,
    "contact.scatter.mean": 0.7,
    "contact.reach.mean": 0.008,
    "contact.waxing.mean": 0.2,
    "emg.frown.mean": 2.0,
    "saccades.size.mean": 0.08,
    "amplifier.noise": 0.08,
    "reactivity.spread": 0.5,
    "imagery.mu_erd.mean": 2.5,
    "imagery.beta_erd.mean": 3.5,
    "imagery.blink_hold.mean": 7.0,
    "imagery.tone_change.mean": 0.15,
    "vision.flow_erd.mean": 2.5,
    "vision.cue_amplitude.mean": 7.0,
}
GAINS = (
    "imagery.mu_erd.mean",
    "imagery.beta_erd.mean",
    "vision.flow_erd.mean",
    "imagery.blink_hold.mean",
    "imagery.tone_change.mean",
    "mu.rms.mean",
)

_FIRST_SEED = 1000
"""Lower seeds are left for measuring."""
_ATTENTION = 2 / 3
"""Assumed: the posterior ERD of attention, in dB, over that of seeing. The data show only the sum."""
_LOSSES = GAINS[:4]
"""These shares are fitted in dB."""
_MOST_LOSS = 10.0  # dB
_SHRINKAGE = 0.5
_SPREAD_WEIGHT = 0.5
_PRIOR_SD, _GAIN_PRIOR_SD = 0.3, 0.3
"""In the log of a parameter."""
_SCORE_ERROR, _SPREAD_ERROR = 0.025, 0.6
"""What counts as one unit of error: in a design's mean score, and in the log of its standard deviation."""


def completed(values: Values) -> Values:
    """As settings: with losses as shares, and with the loss to attention."""
    losses = {key: min(values[key], _MOST_LOSS) for key in _LOSSES}
    losses["imagery.posterior_erd.mean"] = _ATTENTION * losses["vision.flow_erd.mean"]
    return values | {key: round(1 - 10 ** (-decibels / 10), 3) for key, decibels in losses.items()}


def fit(data: Path) -> dict[int | None, Values]:
    """The values without each real person, and under None those from everybody."""
    resting = {n: [*statistics.resting(people.real_rest(data, n)).values()] for n in people.RESTING}
    runs = {n: people.real_runs(data, n) for n in people.IMAGINING}
    imagining = {n: [*statistics.imagining(each).values()] for n, each in runs.items()}
    scores = {n: people.design_scores(each) for n, each in runs.items()}

    def physiology(model: Linearised, without: int | None) -> Values:
        real = [_others(each, without) for each in (resting, imagining)]
        target = np.hstack([summary(each).reshape(2, -1) for each in real]).ravel()
        return model.solve(target, _weights(model.people, real), START, _PRIOR_SD)

    first = _linearise(_statistics, START, lambda model: physiology(model, None), 6, (32, 64))
    found = {n: physiology(first, n) for n in (None, *people.RESTING)}

    def gains(model: Linearised, without: int | None) -> Values:
        own = [scores[without]] if without in scores else []
        mean = (9 * people.NINE_PEOPLE - sum(own)) / (9 - len(own))
        spread = np.log(_others(scores, without).std(axis=0, ddof=1))
        weights = np.diag(np.repeat([1 / _SCORE_ERROR, 1 / _SPREAD_ERROR], len(mean)))
        prior = {key: found[without][key] for key in GAINS}
        return model.solve(np.hstack([mean, spread]), weights, prior, _GAIN_PRIOR_SD)

    def simulate(values: Values, seeds: range) -> Array:
        settings = _settings(found[None] | values)
        return np.array([people.design_scores(people.synthetic_runs(settings, seed)) for seed in seeds])

    start = {key: found[None][key] for key in GAINS}
    second = _linearise(simulate, start, lambda model: gains(model, None), 6, (40,))
    return {n: completed(values | gains(second, n)) for n, values in found.items()}


def _linearise(
    simulate: Simulate,
    values: Values,
    step: Callable[[Linearised], Values],
    few: int,
    rounds: tuple[int, ...],
) -> Linearised:
    """The slopes from a `few` people, and then in each round the statistics of that many."""
    slopes = jacobian(simulate, values, range(_FIRST_SEED, _FIRST_SEED + few))
    models: list[Linearised] = []
    for count in rounds:
        values = step(models[-1]) if models else values
        models.append(Linearised(values, simulate(values, range(_FIRST_SEED, _FIRST_SEED + count)), slopes))
    return models[-1]


def _settings(values: Values) -> SubjectSettings:
    return load_subject("population", completed(values))


def _statistics(values: Values, seeds: range) -> Array:
    settings = _settings(values)
    return np.array(
        [
            [
                *statistics.resting(people.synthetic_rest(settings, seed)).values(),
                *statistics.imagining(people.synthetic_runs(settings, seed, "target")).values(),
            ]
            for seed in seeds
        ]
    )


def _weights(synthetic: Array, real: list[Array]) -> Array:
    """Means count in standard deviations over people, and those that vary together count as fewer."""
    count = synthetic.shape[1]
    spread = np.sqrt((synthetic.var(axis=0) + np.hstack([each.var(axis=0, ddof=1) for each in real])) / 2)
    correlation = (1 - _SHRINKAGE) * np.corrcoef(synthetic.T) + _SHRINKAGE * np.eye(count)
    variances, axes = np.linalg.eigh(correlation)
    return block_diag(axes / np.sqrt(variances) @ axes.T / spread, _SPREAD_WEIGHT * np.eye(count))


def _others(by_person: dict, without: int | None) -> Array:
    return np.array([row for person, row in by_person.items() if person != without])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    fits = fit(Path(sys.argv[1]))
    lines = "".join(f'    "{key}": {value},\n' for key, value in fits.pop(None).items())
    Path(fitted.__file__).write_text(f'"""{fitted.__doc__}"""\n\nFITTED = {{\n{lines}}}\n', encoding="utf-8")
    by_key = {key: [values[key] for values in fits.values()] for key in completed(START)}
    rows = ",\n".join(f' "{key}": {values}' for key, values in ({"without": list(fits)} | by_key).items())
    LEFT_OUT.write_text(f"{{\n{rows}\n}}\n", encoding="utf-8")
