"""An arm of a sweep: one setting of everything but the seed, in a form that can travel to a worker."""

import json
import pickle
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

import cloudpickle

from gaitloop import decoders
from gaitloop.core.errors import GaitloopError
from gaitloop.core.settings import normalize_name
from gaitloop.decoders.user_decoders import user_code_errors
from gaitloop.scenarios.experiments.calibration import check_decoder_exists
from gaitloop.scenarios.experiments.closed_loop import RunOptions, check_run_options
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.sweep.code_bundles import CodeBundle, pack_file, pack_module
from gaitloop.scenarios.sweep.digests import Digest
from gaitloop.sim.bodies import physics_available
from gaitloop.synth.settings.presets import PRESETS

RunMode = Literal["closed loop", "cross-validation", "hold-out"]
"""`hold-out` tests on the last fold alone."""

_AFTER_CALIBRATION: dict[str, Any] = {
    **dict.fromkeys(("rule", "delay", "day", "faults", "folds", "decoder", "subject"), True),
    "protocol": {"trials"},
}
_DECODING_ONLY = {"task": {"window", "hop", "band", "active_span", "idle_span"}}


@dataclass(frozen=True)
class Condition:
    labels: dict[str, Any]
    """What its rows of the table say of it."""
    mode: RunMode
    body: str | None
    duration: float | None
    experiment: Experiment
    """With the decoder's name alone, and no components."""
    objects: bytes = field(repr=False)
    """The decoder and the components, which can be unpickled only once their code is in place."""
    code: tuple[CodeBundle, ...]
    forward: CodeBundle | None
    recording_key: str
    """Arms that agree in this share each person's calibration recording."""
    model_key: str
    key: str
    """Stands for all that decides a result, but the seed."""

    @contextmanager
    def unpacked(self, seed: int) -> Iterator[Experiment]:
        with ExitStack() as stack:
            folders = {bundle.folder: stack.enter_context(bundle.opened()) for bundle in self.code}
            scenario = self.experiment.scenario
            if self.forward:
                path = stack.enter_context(self.forward.opened()) / next(iter(self.forward.files))
                scenario = scenario.changed({"subject.head.forward": str(path)})
            decoder, components = pickle.loads(self.objects)
            if isinstance(decoder, _FileDecoder):
                decoder = f"{folders[self.code[0].folder] / decoder.file}:{decoder.name}"
            try:
                yield replace(
                    self.experiment, scenario=scenario, decoder=decoder, seed=seed, components=components
                )
            except GaitloopError as error:
                message = str(error)
                for original, copy in folders.items():
                    message = message.replace(str(copy), original)
                raise GaitloopError(message) from error


@dataclass(frozen=True)
class _FileDecoder:
    file: str
    name: str


def make_condition(
    experiment: Experiment,
    labels: Mapping[str, Any],
    mode: RunMode = "closed loop",
    body: str | None = None,
    duration: float | None = None,
) -> Condition:
    """Whatever would fail for every person alike is refused here, before any time is spent."""
    if experiment.command_stream:
        raise GaitloopError(
            "A sweep runs faster than real time, so a decoder on LSL cannot follow it. "
            "Give a built-in decoder or FILE.py:NAME."
        )
    check_run_options(experiment, RunOptions(body=body, duration=duration))
    if mode == "closed loop":
        body = body or ("physics" if physics_available() else "kinematic")
    decoder, code = _portable_decoder(experiment)
    with user_code_errors("Packing the decoder for the workers"):
        objects = cloudpickle.dumps((decoder, experiment.components))
        own, components = Digest(decoder), Digest(experiment.components)
    code += filter(None, map(pack_module, sorted(own.modules)))
    component_code = list(filter(None, map(pack_module, sorted(components.modules))))
    scenario, subject = _self_contained(experiment.scenario), experiment.scenario.subject_settings()
    forward = pack_file(subject.head.forward) if subject.head.forward else None
    background = experiment.background
    recording = Digest(
        metadata.version("gaitloop"),
        _text(scenario, _AFTER_CALIBRATION | _DECODING_ONLY),
        subject.model_dump_json(exclude={"head": {"forward"}}),
        forward and list(forward.files.values()),
        background and (background.eeg.tobytes(), background.rate, background.channels),
        (components.text, [bundle.files for bundle in component_code]),
        None if mode == "closed loop" else duration,
    ).text
    model = Digest(
        recording,
        _text(scenario, _AFTER_CALIBRATION),
        json.dumps(scenario.decoder_settings, sort_keys=True, default=str),
        (own.text, [bundle.files for bundle in code], _built_in_code()),
    ).text
    key = Digest(model, _text(scenario, {"decoder": True, "subject": True}), mode, body, duration).text
    bare = Experiment(scenario, experiment.decoder_name, background=background)
    bundles = (*code, *component_code)
    return Condition(
        dict(labels), mode, body, duration, bare, objects, bundles, forward, recording, model, key
    )


def _portable_decoder(experiment: Experiment) -> tuple[Any, list[CodeBundle]]:
    spec = experiment.decoder_spec
    if experiment.is_oracle:
        return experiment.decoder_name, []
    origin, _, name = (part.strip() for part in spec.rpartition(":")) if isinstance(spec, str) else ("",) * 3
    is_file = origin.lower().endswith(".py")
    if is_file and Path(origin).expanduser().is_file():
        bundle = pack_file(origin)
        with bundle.importable(Path(bundle.folder)):
            check_decoder_exists(experiment)
        return _FileDecoder(Path(origin).expanduser().resolve().name, name), [bundle]
    check_decoder_exists(experiment)
    if origin:
        return spec, list(filter(None, [pack_module(origin)]))
    return experiment.decoder_name if isinstance(spec, str) else spec, []


def _self_contained(scenario: Scenario) -> Scenario:
    """With a subject file's content in place of its name."""
    if normalize_name(scenario.subject_name) in PRESETS:
        return scenario
    values = scenario.subject_settings().model_dump(mode="json")
    return scenario.model_copy(update={"subject": {"preset": "population", **values}})


def _text(scenario: Scenario, left_out: dict[str, Any]) -> str:
    whole = scenario.model_copy(update={"protocol": scenario.protocol_settings().model_dump(mode="json")})
    return json.dumps([scenario.kind, whole.model_dump(mode="json", exclude=left_out)], sort_keys=True)


@cache
def _built_in_code() -> str:
    return Digest([path.read_bytes() for path in sorted(Path(decoders.__file__).parent.rglob("*.py"))]).text
