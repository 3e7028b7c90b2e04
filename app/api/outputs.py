"""Where a command may write: never unasked over results, and never over what it reads."""

from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.scenarios.experiments.run_folder import RESULTS, check_writable
from gaitloop.streams.files.reading import files_behind


def check_file_out(out: str | Path, overwrite: bool) -> Path:
    path = Path(out).expanduser()
    if path.is_dir():
        raise GaitloopError(f"{path} is a folder. Give `out` the name of a file.")
    if path.exists() and not overwrite:
        raise GaitloopError(f"{path} already exists. Choose another `out`, or add `overwrite=True`.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GaitloopError(
            f"{path.parent} could not be made ({error.strerror}). Choose another `out`."
        ) from None
    check_writable(path.parent)
    return path


def protect_inputs(out: str | Path | None, *inputs: object) -> None:
    """Refuse an `out`, file or folder, whose writing would replace a file that one of `inputs` names."""
    if out is None:
        return
    path = Path(out).expanduser()
    replaced = [path / name for name in RESULTS] if path.is_dir() else [path]
    replaced = [target for target in replaced if target.is_file()]
    for read in _files(inputs) if replaced else ():
        if any(read.samefile(target) for target in replaced):
            raise GaitloopError(
                f"This command reads {read}, and writing to {path} would replace it. Choose another `out`."
            )


def _files(inputs: Iterable[object]) -> list[Path]:
    found = []
    for name in inputs:
        # Other names are those of presets and streams, or get their own message when they are read.
        if isinstance(name, str | PathLike):
            with suppress(GaitloopError, OSError):
                found += files_behind(Path(name))
    return found
