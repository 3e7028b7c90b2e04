"""What is built in."""

import json
from os import PathLike, fsdecode
from pathlib import Path
from textwrap import wrap

from gaitloop.core.errors import unknown
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import normalize_name
from gaitloop.decoders.registry import DECODERS, decoder_class, name_of
from gaitloop.scenarios import built_in
from gaitloop.scenarios.loop import oracle
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.subject_basis import basis_facts, subject_basis
from gaitloop.sim.device.profile import DEVICES, device_file, load_device
from gaitloop.synth.montages import MONTAGES
from gaitloop.synth.settings.presets import PRESETS, subject_toml
from gaitloop.synth.twin.parts import replaced_settings
from gaitloop.synth.twin.twin_file import SUFFIX, read_twin

_URDF = "urdf"
_WIDTH = 110


def catalogue() -> dict[str, dict[str, str]]:
    """List what is built in.

    Returns
    -------
    dict
        For each of ``scenarios``, ``decoders``, ``subjects``, ``devices`` and ``montages``: a line about
        each, by name.

    Examples
    --------
    >>> import gaitloop
    >>> list(gaitloop.catalogue()["scenarios"])
    ['course', 'gait-start', 'imagery', 'obstacle', 'slip', 'turn', 'turn90']
    """
    return {
        "scenarios": built_in.summaries(),
        "decoders": {**DECODERS, oracle.NAME: oracle.SUMMARY},
        "subjects": dict(PRESETS),
        "devices": {name: load_device(name).summary for name in DEVICES},
        "montages": {name: f"{len(channels)} channels" for name, channels in MONTAGES.items()},
    }


@fill_doc
def show(name: str | PathLike[str]) -> str:
    """Give a built-in scenario, subject, decoder, device or montage, or a twin, as text to copy and edit.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    str
        The TOML file of a scenario, a subject or a device, a decoder's settings, a montage's channels, or a
        URDF. For a twin, a subject file that says what is fitted and what is assumed, with its settings.

    Examples
    --------
    >>> import gaitloop
    >>> import tomllib
    >>> tomllib.loads(gaitloop.show("slip"))["task"]["labels"]
    ['walk', 'slip']
    """
    name = fsdecode(name)
    if name.lower().endswith(SUFFIX):
        return _twin_toml(name)
    if path := built_in.scenario_file(name) or device_file(name):
        return path.read_text(encoding="utf-8")
    if normalize_name(name) in PRESETS:
        return subject_toml(name)
    if name_of(name) in DECODERS:
        return _decoder_settings(name_of(name))
    if normalize_name(name) == oracle.NAME:
        return f"# {oracle.SUMMARY}. It has no settings.\n"
    if (montage := normalize_name(name).removeprefix("montage:")) in MONTAGES:
        return " ".join(MONTAGES[montage]) + "\n"
    if normalize_name(name) == _URDF:
        from gaitloop.sim.model.urdf import urdf_text

        return urdf_text()
    raise unknown(
        "name", Path(name).name, [*(name for group in catalogue().values() for name in group), _URDF]
    )


def _twin_toml(path: str) -> str:
    scenario = load_scenario("imagery", {"subject.preset": path})
    basis, file = subject_basis(scenario), scenario.subject_settings().twin
    signal = f"{' '.join(basis['twin']['channels'])}, recorded at {basis['twin']['rate']:g} Hz"
    facts = basis_facts(basis) | {"Channels": signal, "SHA-256": basis["twin"]["sha256"]}
    # A twin's file names its recordings, and no such name may end the comment.
    texts = ("".join(c if c.isprintable() else "?" for c in f"{key}: {text}") for key, text in facts.items())
    lines = [
        row for text in texts for row in wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="#   ")
    ]
    lines.append(f"preset = {json.dumps(file, ensure_ascii=False)}")
    replaced, group = replaced_settings(read_twin(file)), ""
    for line in subject_toml(path).splitlines()[1:]:
        group, key = line[1:-1] if line.startswith("[") else group, line.partition(" = ")[0]
        is_fitted = group in replaced and key != "scale" and key in (replaced[group] or (key,))
        if not key.isidentifier() or not (is_fitted or key == "twin"):
            lines.append(line)
    return "\n".join(lines) + "\n"


def _decoder_settings(name: str) -> str:
    lines = [f"# {DECODERS[name]}", "[decoder]", f'name = "{name}"']
    schema = decoder_class(name)._schema
    for key, value in schema().model_dump(mode="json").items():
        meaning = " ".join((schema.model_fields[key].description or "").split())
        line = f"# {key} =" if value is None or isinstance(value, dict) else f"{key} = {json.dumps(value)}"
        lines.append(f"{line}  # {meaning}" if meaning else line)
    return "\n".join(lines) + "\n"
