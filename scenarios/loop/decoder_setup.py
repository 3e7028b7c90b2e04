"""Making the online decoders of a run, from a model or as oracles."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import needed_places, uses_imu
from gaitloop.core.notices import warn
from gaitloop.core.recording import Event
from gaitloop.core.signals import SignalInfo
from gaitloop.core.task import Task
from gaitloop.decoders.command_rules import RuleSettings, make_rule
from gaitloop.decoders.model import Model
from gaitloop.scenarios.built_in import scenario_file
from gaitloop.scenarios.loop.online_decoder import LocalDecoder
from gaitloop.scenarios.loop.oracle import Oracle, OracleRule
from gaitloop.scenarios.scenario import Scenario, load_scenario
from gaitloop.streams.faults import Fault


def model_tasks(scenario: Scenario, model: Model | None, cued: bool) -> list[Task]:
    """The scenario's tasks, with the window, hop and band that the model was calibrated with."""
    if model is None:
        return scenario.tasks(cued)
    tasks = []
    for task in scenario.tasks(cued):
        if task.name not in model.tasks:
            raise GaitloopError(
                f"The model was calibrated for {model.scenario}, and has no decoder for {task.name}. "
                f"Run {model.scenario} with it, or calibrate for {scenario.name}."
            )
        if (labels := model.tasks[task.name].labels) != task.labels:
            raise GaitloopError(
                f"The model was calibrated for the labels {list(labels)}, and {scenario.name} has "
                f"{list(task.labels)}. Calibrate again."
            )
        tasks.append(
            task.model_copy(update=model.tasks[task.name].model_dump(include={"window", "hop", "band"}))
        )
    return tasks


def model_decoders(scenario: Scenario, model: Model, is_timed: bool = False) -> list[LocalDecoder]:
    decoders = []
    for part, task in zip(scenario.split(), model_tasks(scenario, model, cued=False), strict=True):
        decoder = model.decoders[task.name]
        if hasattr(decoder, "command_rule") and part.rule != _default_rule(part):
            warn(f"{model.decoder_name} has its own command rule, so the changes to [rule] have no effect.")
        online = LocalDecoder(task, decoder, make_rule(part.rule, task, decoder), model.rate)
        online.is_timed = is_timed
        if slow := [fault for fault in scenario.faults if fault.kind == "slow_decoder"]:
            online.slowdown = partial(_slowdown, slow)
        decoders.append(online)
    return decoders


def model_signal(model: Model, offered: SignalInfo) -> tuple[Sequence[str], float]:
    """The channels and the rate to adapt a source to. A model of IMUs alone takes any channels, or none."""
    return model.channels or offered.channels, model.rate


def check_model_imus(model: Model, offered: SignalInfo, origin: str) -> None:
    for decoder in filter(uses_imu, model.decoders.values()):
        needed_places(decoder, offered.imu_places, origin)


def oracle_decoders(tasks: Sequence[Task], rate: float, truth: Sequence[Event]) -> list[LocalDecoder]:
    oracles = [(task, Oracle(task, rate, truth)) for task in tasks]
    return [LocalDecoder(task, oracle, OracleRule(oracle), rate) for task, oracle in oracles]


def describe_decoders(model: Model) -> dict[str, Any]:
    """For each task, its decoder's summary and spatial patterns."""
    return {
        name: {fact: getattr(decoder, fact)() for fact in ("summary", "patterns") if _offers(decoder, fact)}
        for name, decoder in model.decoders.items()
    }


def _default_rule(scenario: Scenario) -> RuleSettings:
    return load_scenario(scenario.kind).rule if scenario_file(scenario.kind) else scenario.rule


def _offers(decoder: Any, fact: str) -> bool:
    # A user's class may use these names for something else.
    return type(decoder).__module__.startswith("gaitloop.") and callable(getattr(decoder, fact, None))


def _slowdown(faults: Sequence[Fault], time: float) -> float:
    return sum(fault.size for fault in faults if fault.active(time))
