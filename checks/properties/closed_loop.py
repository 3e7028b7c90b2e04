"""Whether the decoder can stop a body that walks, with that body's artifacts in the signal."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from scipy import stats

from gaitloop.checks.check import CheckGroup, Skip, Violation
from gaitloop.checks.fixture import CLEAN_FIT, CheckFixture
from gaitloop.checks.isolation.decoder_host import DecoderHost
from gaitloop.checks.sequential import Measurement, sequential_test
from gaitloop.checks.trials import format_p
from gaitloop.core.errors import GaitloopError
from gaitloop.core.event_log import EventLog
from gaitloop.core.interfaces import CommandRule
from gaitloop.core.recording import Event
from gaitloop.core.task import Decision, Task
from gaitloop.core.user_code import UserCodeError
from gaitloop.scenarios.experiments.experiment import TEST, Experiment
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.scenarios.loop.online_decoder import DecoderError, LocalDecoder
from gaitloop.scenarios.paradigm import names_file
from gaitloop.scenarios.user_parts.paradigm_files import load_paradigm
from gaitloop.sim.bodies import make_body

CHECKS = CheckGroup("closed loop")

_FEWEST_WALKS = 4
NO_IMU = {"imu_rate": 0}
TRIAL_OF_STOPPING = {"protocol": {"trials": 1, "periods": 12, "rest": 8.0, "imagery": 5.0}}


class _CuedStartRule:
    """A rule that follows the cue during imagery, so the body walks even if the decoder never starts it."""

    def __init__(self, host: DecoderHost, rule: CommandRule, task: Task, truth: Sequence[Event]) -> None:
        self._host, self._rule, self._task, self._truth = host, rule, task, truth

    def reset(self) -> None:
        self._host.guarded("reset", self._rule.reset)

    def push(self, decision: Decision, time: float) -> str | None:
        if self._task.kind == "state" and self._truth and self._truth[-1].label in self._task.active:
            decision = Decision(decision.sample, self._truth[-1].label, 1.0)
        return self._host.guarded("push", self._rule.push, decision, time)


def close_loop(host: DecoderHost, name: str, copied: bool, experiment: Experiment, session: int) -> EventLog:
    """Runs in the decoder's process."""
    if names_file(experiment.scenario.kind):
        load_paradigm(experiment.scenario.kind)
    scenario, subject = experiment.scenario, experiment.subject(session)
    stream: Any = host.start(name, copied)
    body = make_body("kinematic", scenario.body, experiment.seed)
    loop = Loop(scenario, subject, body, subject=subject, seed=experiment.seed, session=session)
    rule = _CuedStartRule(host, host.rule(stream.decoder), host.task, loop.event_log.events)
    loop.attach([LocalDecoder(host.task, stream, rule, scenario.rate)])
    loop.follow_protocol(scenario.protocol_settings().trials)
    try:
        loop.run()
    except UserCodeError as error:
        raise Skip(f"The decoder could not be tested. {error}") from None
    except (DecoderError, GaitloopError) as error:
        cause = error.__cause__
        raise (
            cause if isinstance(cause, Violation) else Violation(f"In the loop, {cause or error}.")
        ) from None
    finally:
        body.close()
    return loop.event_log


@CHECKS.add(
    "Once the body walks, the decoder can still stop it.",
    "The device would keep walking against its wearer's will, until the operator stopped the device.",
)
def can_stop(fixture: CheckFixture) -> str:
    r"""Count in closed loop how often the decoder stops the walking body.

    Of :math:`n` rests or obstacles, :math:`k` were stopped for. The limit is :math:`k \ge q n`, with
    :math:`q` the limit `stops` or `emergency_stops`. The binomial test gives
    :math:`p = P(X \le k)` for :math:`X \sim \mathrm{Binomial}(n, q)`, and `sequential_test` decides.
    """
    task, recordings = fixture.task, fixture.recordings
    is_own = names_file(fixture.scenario.kind)
    if is_own and task.kind == "event":
        raise Skip("gaitloop cannot tell which commands of your own event task should stop the body.")
    if task.kind != "state" and "obstacle" not in task.labels:
        raise Skip("In this task no command of the decoder's stops the body.")
    fixture.require_valid_when_clean()
    fixture.require_time_for(fixture.test.duration)
    if is_own:
        experiment = recordings.experiment(recordings.confounded("gait"), NO_IMU)
        fit, outcomes, needed = "gait", stops_at_rest, fixture.limits.stops
        words = f"It stopped the walking body in {{}} of {{}} periods of {task.idle}"
    elif task.kind == "state":
        experiment = recordings.experiment(recordings.confounded("gait"), TRIAL_OF_STOPPING, NO_IMU)
        fit, outcomes, needed = "gait", stops_at_rest, fixture.limits.stops
        words = "Calibrated while riding, it stopped the walking body in {} of {} rests"
    else:
        experiment = recordings.experiment(NO_IMU)
        fit, outcomes, needed = CLEAN_FIT, _stops_at_obstacles, fixture.limits.emergency_stops
        words = "It stopped the walking body in time for {} of {} obstacles"

    @cache
    def session(repeat: int) -> list[bool]:
        return outcomes(fixture.call(close_loop, experiment, TEST + repeat, fit=fit), task)

    def look(count: int) -> Measurement:
        stopped = [outcome for repeat in range(count) for outcome in session(repeat)]
        stops, walks = sum(stopped), len(stopped)
        if walks < _FEWEST_WALKS:
            raise Skip(f"The body walked only {walks} times: the decoder or its rule kept it still.")
        p = float(stats.binom.cdf(stops, walks, needed))
        measured = f"{words.format(stops, walks)} (binomial test against {needed:.0%}, {format_p(p)})."
        return Measurement(measured, stops >= needed * walks, p)

    return sequential_test(look, fixture.limits.alpha)


def stops_at_rest(event_log: EventLog, task: Task) -> list[bool]:
    """For each rest that began with the body walking, whether the decoder had stopped it by the end."""
    moves = [
        v.command for v in event_log.command_results if v.accepted and v.command.action in ("walk", "stop")
    ]
    outcomes = []
    for rest in (event for event in event_log.events if event.label == task.idle):
        before = [move for move in moves if move.time <= rest.onset]
        if before and before[-1].action == "walk":
            stops = (move for move in moves if (move.action, move.origin) == ("stop", "decoder"))
            outcomes.append(any(rest.onset < move.time <= rest.end for move in stops))
    return outcomes


def _stops_at_obstacles(event_log: EventLog, task: Task) -> list[bool]:
    early, late = task.tolerance
    return [
        any(event.onset + early <= each.time <= event.onset + late for each in event_log.commands)
        for event in event_log.events
        if event.label in task.active
    ]
