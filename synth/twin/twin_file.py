"""The twin file: a zip archive of `twin.json`, which mirrors `TwinModel`, and its arrays."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from gaitloop.core.files.archive import ArchiveFormat
from gaitloop.core.files.text import existing_file
from gaitloop.synth.montages import montage
from gaitloop.synth.twin.model import TIME_CONSTANTS, Course, Response, TwinModel

SUFFIX = ".twin"

_FORMAT = ArchiveFormat("twin", "gaitloop.fit_twin", 200_000_000)


def write_twin(twin: TwinModel, path: str | Path) -> None:
    arrays: list[np.ndarray] = []
    _FORMAT.write(path, _encode(twin, arrays), arrays)


def read_twin(path: str | Path) -> TwinModel:
    file = existing_file(path, _FORMAT.most_bytes).resolve()
    return _read(file, file.stat().st_mtime_ns, file.stat().st_size)


@lru_cache(maxsize=4)
def _read(path: Path, _modified: int, _size: int) -> TwinModel:
    with _FORMAT.reading(path) as (index, arrays):
        twin: TwinModel = _decode(TwinModel, index, arrays())
        _check(twin)
        return twin


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    if is_dataclass(value):
        return {each.name: _encode(getattr(value, each.name), arrays) for each in fields(value)}
    if isinstance(value, Mapping):
        return {key: _encode(item, arrays) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, np.ndarray):
        arrays.append(np.ascontiguousarray(value, np.float32 if value.dtype.kind == "f" else np.int32))
        return {"array": len(arrays) - 1}
    return value.item() if isinstance(value, np.generic) else value


def _decode(kind: Any, value: Any, arrays: Mapping[int, np.ndarray]) -> Any:
    """The classes come from the annotations of `TwinModel`, and never from the file."""
    if type(None) in get_args(kind):
        return None if value is None else _decode(get_args(kind)[0], value, arrays)
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(
            **{name: _decode(each, value[name], arrays) for name, each in get_type_hints(kind).items()}
        )
    if get_origin(kind) is dict:
        return {key: _decode(get_args(kind)[1], item, arrays) for key, item in value.items()}
    if get_origin(kind) is tuple:
        return tuple(_decode(get_args(kind)[0], item, arrays) for item in value)
    if kind is Any:
        return value
    if kind in (int, float, bool, str):
        decoded = kind(value)
    else:
        decoded = arrays[value["array"]].astype(np.intp if kind is np.ndarray else float)
    if kind is not str and not np.isfinite(decoded).all():
        raise ValueError("it holds a value that is not finite")
    return decoded


def _check(twin: TwinModel) -> None:
    """The compiled loops check no index, so every shape is checked here."""
    ongoing, channels, waxing = twin.ongoing, len(twin.channels), twin.ongoing.waxing
    (bands, points, sources), factors = ongoing.spectra.shape, len(waxing.loadings)
    rows, patterns = bands * sources, (len(ongoing.patterns), sources, channels)
    shapes = [
        (twin.offsets, (channels,)),
        (ongoing.frequencies, (bands, points)),
        (ongoing.correlations, (bands, sources, sources)),
        (ongoing.groups, (bands,)),
        (ongoing.patterns, patterns),
        (waxing.loadings, (factors, rows)),
        (waxing.deviations, (len(TIME_CONSTANTS), factors + rows)),
        (waxing.skew, (rows,)),
        (waxing.ceiling, (rows,)),
        (twin.mains.amplitudes, (2, len(twin.mains.frequencies), channels)),
    ]
    responses: list[Response] = [*twin.responses.values(), *([twin.gait.stride] if twin.gait else [])]
    courses: list[tuple[Course, int]] = [(twin.blinks.shape, channels)] if twin.blinks else []
    for response in responses:
        courses += [(response.potential, channels), (response.power, rows)]
        courses += [(burst.envelope, channels) for burst in response.bursts]
        if response.pattern_change.size:
            shapes += [(response.pattern_change, patterns), (response.power.maps[0], (rows,))]
    shapes += [(course.maps, (course.waves.shape[0], width)) for course, width in courses]
    is_sound = (
        all(array.shape == shape for array, shape in shapes)
        and all(course.waves.shape[1] > 1 and course.start < course.stop for course, _ in courses)
        and 0 <= ongoing.groups.min() <= ongoing.groups.max() < len(ongoing.patterns)
        and all(0 < burst.low < min(burst.high, 20) for response in responses for burst in response.bursts)
        and ongoing.spectra.min() >= 0
        and (np.diff(ongoing.frequencies) > 0).all()
        and (twin.blinks is None or 0 < twin.blinks.rate < 10)
        and (twin.gait is None or twin.gait.speed > 0)
        and montage(twin.channels) == twin.channels
    )
    if not is_sound:
        raise ValueError("its parts do not fit together")
