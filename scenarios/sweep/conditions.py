"""A condition of a sweep: all settings except the seed, in a form that can be sent to a worker."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from gaitloop import decoders
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note
from gaitloop.core.processes.code_bundles import CodeBundle, bundle_file
from gaitloop.core.processes.packing import PackedObject, pack
from gaitloop.core.settings import normalize_name
from gaitloop.decoders.user_decoders import user_code_errors
from gaitloop.scenarios.experiments.calibration import check_decoder_exists
from gaitloop.scenarios.experiments.closed_loop import RunOptions, check_run_options
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.paradigm import names_file
from gaitloop.scenarios.scenario import Scenario
from gaitloop.scenarios.scoring.group_statistics import TWIN
from gaitloop.scenarios.subject_basis import SubjectBasis, subject_basis, unrecorded_warning
from gaitloop.scenarios.sweep.digests import digest
from gaitloop.scenarios.sweep.pooling import Pooling
from gaitloop.scenarios.user_parts.paradigm_files import load_paradigm
from gaitloop.sim.bodies import engine_name, physics_available
from gaitloop.synth.settings.presets import PRESETS
from gaitloop.synth.twin.identity import TwinCopy, copy_of_twin
from gaitloop.synth.twin.twin_file import SUFFIX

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
    """The columns that name it in results.csv."""
    mode: RunMode
    body: str | None
    duration: float | None
    experiment: Experiment
    """With the decoder's name alone, and no components."""
    decoder: PackedObject
    components: PackedObject
    paradigm: PackedObject | None
    """The file of a user's paradigm."""
    forward: CodeBundle | None
    """The file of the head's forward solution."""
    twin: TwinCopy | None
    basis: SubjectBasis
    channels: tuple[str, ...]
    recording_key: str
    """Conditions that agree in this share each person's calibration recording."""
    model_key: str
    """Conditions that agree in this also share the fitted decoder."""
    key: str
    """A hash of everything that determines a result, except the seed."""
    pooling: Pooling | None = None
    """In the mode `hold-out`: the people and speeds that are trained on."""
    shares_cleaning: bool = False
    """In that mode: whether ``decoder.cleaning`` is done once for all conditions with this recording."""

    def trained(self, pooling: Pooling | None, shares_cleaning: bool) -> "Condition":
        key = digest(self.key, repr(pooling), shares_cleaning)
        return replace(self, pooling=pooling, shares_cleaning=shares_cleaning, key=key)

    @contextmanager
    def unpacked(self, seed: int) -> Iterator[Experiment]:
        with ExitStack() as stack:
            load_decoder = stack.enter_context(self.decoder.opened())
            load_components = stack.enter_context(self.components.opened())
            scenario, paths = self.experiment.scenario, {}
            if self.paradigm:
                paths["protocol.kind"] = load_paradigm(stack.enter_context(self.paradigm.opened())())
            if self.forward:
                path = stack.enter_context(self.forward.opened()) / next(iter(self.forward.files))
                paths["subject.head.forward"] = str(path)
            if self.twin:
                # Always a copy: the worker may have another disk, and the twin may be fitted again meanwhile.
                folder = Path(stack.enter_context(TemporaryDirectory(prefix="gaitloop-")))
                path = (folder / self.twin.name).with_suffix(SUFFIX)
                path.write_bytes(self.twin.content)
                paths["subject.preset"] = str(path)
            scenario = scenario.changed(paths) if paths else scenario
            background, log = self.experiment.background, self.experiment.log
            yield Experiment(scenario, load_decoder(), seed, background, load_components(), log)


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
    spec = experiment.decoder_name if isinstance(experiment.decoder_spec, str) else experiment.decoder_spec
    log = experiment.log
    decoder, components = pack("log" if log else spec), pack(experiment.components, "A component")
    if not (experiment.is_oracle or log):
        with decoder.opened() if decoder.is_file else nullcontext():
            check_decoder_exists(experiment)
    scenario, subject = _self_contained(experiment.scenario), experiment.scenario.subject_settings()
    if "physics" in (body, scenario.calibration_body):
        # A worker, or the machine that resumes the sweep, may have another default.
        chosen = scenario.body.changed({"engine": engine_name(scenario.body)})
        scenario = scenario.model_copy(update={"body": chosen})
    forward = bundle_file(subject.head.forward) if subject.head.forward else None
    background, twin = experiment.background, copy_of_twin(subject.twin) if subject.twin else None
    basis = subject_basis(experiment.scenario, background is not None)
    if twin:
        if background is not None:
            raise GaitloopError("A twin has its own background. Leave `background` out.")
        labels = {**labels, TWIN: Path(subject.twin).stem} if TWIN not in labels else labels
        for text in filter(None, (*scenario.channel_notes, unrecorded_warning(basis))):
            note(text)
    paradigm = pack(scenario.kind, "The paradigm") if names_file(scenario.kind) else None
    recording = digest(
        metadata.version("gaitloop"),
        _as_json(scenario, _AFTER_CALIBRATION | _DECODING_ONLY),
        subject.model_dump_json(exclude={"head": {"forward"}, "twin": True}),
        twin and twin.sha256,
        forward and list(forward.files.values()),
        background and (background.eeg.tobytes(), background.rate, background.channels),
        _code_digest(experiment.components, components),
        None if mode == "closed loop" else duration,
    )
    if paradigm:
        # A user's trials may depend on any setting of the task or the protocol.
        settings = _as_json(scenario, _AFTER_CALIBRATION | {"protocol": set()})
        recording = digest(recording, settings, _code_digest(scenario.kind, paradigm))
    model = digest(
        recording,
        _as_json(scenario, _AFTER_CALIBRATION),
        json.dumps(scenario.decoder_settings, sort_keys=True, default=str),
        repr((log.rows, log.duration, log.cues, log.events)) if log else _code_digest(spec, decoder),
        _built_in_code(),
    )
    key = digest(model, _as_json(scenario, {"decoder": True, "subject": True}), mode, body, duration)
    bare = Experiment(scenario, experiment.decoder_name, background=background, log=log)
    person = twin, basis, scenario.channels
    code = decoder, components, paradigm
    return Condition(dict(labels), mode, body, duration, bare, *code, forward, *person, recording, model, key)


def _code_digest(value: Any, packed: PackedObject) -> str:
    """Of an object and the user's files that it needs, but not of the folder that they are in."""
    with user_code_errors("Hashing the decoder or a component"):
        return digest(packed.pickled if packed.is_file else value, [each.files for each in packed.bundles])


def _self_contained(scenario: Scenario) -> Scenario:
    """With a subject file's content in place of its name."""
    if normalize_name(scenario.subject_name) in PRESETS:
        return scenario
    if scenario.subject_settings().twin:
        return scenario.model_copy(update={"subject": scenario.subject_values()})
    values = scenario.subject_settings().model_dump(mode="json")
    return scenario.model_copy(update={"subject": {"preset": "population", **values}})


def _as_json(scenario: Scenario, left_out: dict[str, Any]) -> str:
    whole = scenario.model_copy(update={"protocol": scenario.protocol_settings().model_dump(mode="json")})
    return json.dumps(
        [Path(scenario.kind).name, whole.model_dump(mode="json", exclude=left_out)], sort_keys=True
    )


@cache
def _built_in_code() -> str:
    return digest([path.read_bytes() for path in sorted(Path(decoders.__file__).parent.rglob("*.py"))])
