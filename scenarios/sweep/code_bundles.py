"""A user's own files, packed so that a worker with another disk can use them and a change is noticed."""

import ast
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.text import read_text

MOST_BYTES = 500_000_000


@dataclass(frozen=True)
class CodeBundle:
    folder: str
    """Where the files lay when they were packed."""
    files: dict[str, bytes] = field(repr=False)
    """By their path inside the folder."""

    @contextmanager
    def opened(self) -> Iterator[Path]:
        """A folder to import these files from: the original if it is here and unchanged, else a copy."""
        with TemporaryDirectory(prefix="gaitloop-") as spare:
            folder = Path(self.folder)
            if not self._is_in(folder):
                folder = Path(spare).resolve()
                for name, content in self.files.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
            with self.importable(folder):
                yield folder

    @contextmanager
    def importable(self, folder: Path) -> Iterator[None]:
        """Two decoders may each have a `helpers.py`, so what one imported is forgotten afterwards."""
        search_path, known = sys.path.copy(), set(sys.modules)
        sys.path[:] = [*(entry for entry in sys.path if entry != self.folder), str(folder)]
        try:
            yield
        finally:
            sys.path[:] = search_path
            own = {Path(name).parts[0].removesuffix(".py") for name in self.files}
            for name in set(sys.modules) - known:
                if name.partition(".")[0] in own:
                    del sys.modules[name]

    def _is_in(self, folder: Path) -> bool:
        try:
            return all((folder / name).read_bytes() == content for name, content in self.files.items())
        except OSError:
            return False


def pack_file(path: str | Path) -> CodeBundle:
    """A file, and for Python source, the modules beside it that it imports, however indirectly."""
    path = Path(path).expanduser().resolve()
    return _pack(path.parent, [path])


def pack_module(name: str) -> CodeBundle | None:
    """An importable module with its whole package. Nothing for a library, which the workers have too."""
    top = name.partition(".")[0]
    if not (location := _location(top)) or top == "gaitloop" or _is_library(location):
        return None
    return _pack(location.parent, _sources(location.parent, top))


def _location(top: str) -> Path | None:
    with suppress(ImportError, ValueError):
        if spec := find_spec(top):
            places = [*(spec.submodule_search_locations or ()), *([spec.origin] if spec.has_location else ())]
            return Path(str(places[0])).resolve() if places else None
    return next((path for path in (Path.cwd() / top, Path.cwd() / f"{top}.py") if path.exists()), None)


def _is_library(path: Path) -> bool:
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(path.is_relative_to(Path(home).resolve()) for home in homes)


def _pack(folder: Path, waiting: list[Path]) -> CodeBundle:
    files: dict[str, bytes] = {}
    size = 0
    while waiting:
        path = waiting.pop()
        name = path.relative_to(folder).as_posix()
        if name in files:
            continue
        size += path.stat().st_size
        if size > MOST_BYTES:
            raise GaitloopError(
                f"{path} brings the files that workers need to more than {MOST_BYTES / 1e6:.0f} MB. "
                "Install large code on the workers as a package."
            )
        files[name] = path.read_bytes()
        if path.suffix.lower() == ".py":
            waiting += [source for top in _imported(path) for source in _sources(folder, top)]
    return CodeBundle(str(folder), dict(sorted(files.items())))


def _imported(path: Path) -> Iterator[str]:
    # An empty or faulty file imports nothing; running it reports the fault.
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(read_text(path, MOST_BYTES))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _sources(folder: Path, top: str) -> list[Path]:
    if (folder / f"{top}.py").is_file():
        return [folder / f"{top}.py"]
    # A clone of gaitloop beside the decoder is not the decoder's code.
    return [] if top == "gaitloop" else sorted((folder / top).rglob("*.py"))
