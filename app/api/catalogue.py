"""What is built in."""

import json
from pathlib import Path

from gaitloop.core.errors import unknown
from gaitloop.core.parameters import fill_doc
from gaitloop.core.settings import normalize_name
from gaitloop.decoders.registry import DECODERS, decoder_class, name_of
from gaitloop.scenarios import built_in
from gaitloop.scenarios.loop import oracle
from gaitloop.synth.montages import MONTAGES
from gaitloop.synth.settings.presets import PRESETS, subject_toml

_URDF = "urdf"


def catalogue() -> dict[str, dict[str, str]]:
    """List what is built in.

    Returns
    -------
    dict
        For each of ``scenarios``, ``decoders``, ``subjects`` and ``montages``: a line about each, by name.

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
        "montages": {name: f"{len(channels)} channels" for name, channels in MONTAGES.items()},
    }


@fill_doc
def show(name: str) -> str:
    """Give a built-in scenario, subject, decoder or montage as text to copy and edit.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    str
        The TOML file of a scenario or a subject, a decoder's settings, a montage's channels, or a URDF.

    Examples
    --------
    >>> import gaitloop
    >>> import tomllib
    >>> tomllib.loads(gaitloop.show("slip"))["task"]["labels"]
    ['walk', 'slip']
    """
    if path := built_in.scenario_file(name):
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


def _decoder_settings(name: str) -> str:
    lines = [f"# {DECODERS[name]}", "[decoder]", f'name = "{name}"']
    schema = decoder_class(name)._schema
    for key, value in schema().model_dump(mode="json").items():
        meaning = " ".join((schema.model_fields[key].description or "").split())
        line = f"# {key} =" if value is None or isinstance(value, dict) else f"{key} = {json.dumps(value)}"
        lines.append(f"{line}  # {meaning}" if meaning else line)
    return "\n".join(lines) + "\n"
