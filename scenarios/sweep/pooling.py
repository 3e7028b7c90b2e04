"""Training across people and walking speeds, as in section 6.2.3 of Barros Neto 2023."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from gaitloop.core.recording import Recording
from gaitloop.scenarios.experiments.cross_validation import split
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize

_PARTNER_BIT = 1 << 40
"""Flipping it in a seed gives a person who is in no cohort with that seed."""


@dataclass(frozen=True)
class Pooling:
    """Which recordings a decoder learns from. It is always tested on the run's own person."""

    people: Literal["own", "other", "both"]
    speeds: tuple[float, ...] = ()
    """m/s. Without them, the scenario's."""

    def split(
        self, experiment: Experiment, usual: Callable[[], Recording]
    ) -> tuple[list[Recording], list[Recording]]:
        """What is trained on, and what is tested. `usual` gives the person's recording at the usual speed.

        The last fold of each recording is never trained on. A person who gives nothing to the training is
        tested on all of their recordings.
        """
        scenario = experiment.scenario
        task, training, tests = scenario.single_task(cued=True), list[Recording](), []
        for session, speed in enumerate(self.speeds or (scenario.body.speed,)):
            at_speed = replace(experiment, scenario=scenario.changed({"body.speed": speed}))
            # Each speed is a session of its own, or the recordings would have the same noise.
            own = synthesize(at_speed, session=session) if self.speeds else usual()
            if self.people == "other":
                tests.append(own)
            else:
                *_, (learnt, held_out) = split(task, [own], scenario.folds)
                training += learnt
                tests.append(held_out)
            if self.people != "own":
                other = synthesize(replace(at_speed, seed=experiment.seed ^ _PARTNER_BIT), session=session)
                *_, (learnt, _) = split(task, [other], scenario.folds)
                training += learnt
        return training, tests
