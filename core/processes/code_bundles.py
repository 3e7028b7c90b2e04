"""Copies of a user's files, for a process that has another disk, and for noticing that they have changed."""

import ast
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.text import read_text

_MOST_BYTES = 500_000_000


@dataclass(frozen=True)
class CodeBundle:
    folder: Path
    """Where the files were when they were read."""
    files: dict[str, bytes] = field(repr=False)
    """By their path inside the folder."""

    @contextmanager
    def opened(self) -> Iterator[Path]:
        """Make the files importable, from their folder if it is here and unchanged, and else from a copy.

        Two decoders may each have a `helpers.py`, so the modules that are first imported inside the block
        are removed from `sys.modules` after it. Errors name the original folder, and not the copy.
        """
        folder, import_path = self.folder, sys.path.copy()
        new_modules = {Path(name).parts[0].removesuffix(".py") for name in self.files} - set(sys.modules)
        with ExitStack() as stack:
            if not self._is_unchanged():
                folder = Path(stack.enter_context(TemporaryDirectory(prefix="gaitloop-"))).resolve()
                for name, content in self.files.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
            sys.path[:] = [*(entry for entry in sys.path if entry != str(self.folder)), str(folder)]
            try:
                yield folder
            except GaitloopError as error:
                error.args = (str(error).replace(str(folder), str(self.folder)),)
                raise
            finally:
                sys.path[:] = import_path
                for name in [name for name in sys.modules if name.partition(".")[0] in new_modules]:
                    del sys.modules[name]

    def _is_unchanged(self) -> bool:
        try:
            return all((self.folder / name).read_bytes() == content for name, content in self.files.items())
        except OSError:
            return False


def bundle_file(path: str | Path) -> CodeBundle:
    """A file and, for Python source, the modules beside it that it imports, directly or not."""
    path = Path(path).expanduser().resolve()
    return _bundle(path.parent, [path])


def bundle_package(folder: Path, name: str) -> CodeBundle:
    """A top-level module or package in this folder, and the modules beside it that it imports."""
    return _bundle(folder, _source_files(folder, name))


def _bundle(folder: Path, waiting: list[Path]) -> CodeBundle:
    files: dict[str, bytes] = {}
    size = 0
    while waiting:
        path = waiting.pop()
        name = path.relative_to(folder).as_posix()
        if name in files:
            continue
        size += path.stat().st_size
        if size > _MOST_BYTES:
            raise GaitloopError(
                f"{path} brings the files that workers need to more than {_MOST_BYTES / 1e6:.0f} MB. "
                "Install large code on the workers as a package."
            )
        files[name] = path.read_bytes()
        if path.suffix.lower() == ".py":
            waiting += [source for top in _imported_names(path) for source in _source_files(folder, top)]
    return CodeBundle(folder, dict(sorted(files.items())))


def _imported_names(path: Path) -> Iterator[str]:
    # An empty or faulty file imports nothing; running it reports the fault.
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(read_text(path, _MOST_BYTES))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _source_files(folder: Path, name: str) -> list[Path]:
    if (folder / f"{name}.py").is_file():
        return [folder / f"{name}.py"]
    # A clone of gaitloop beside the decoder is not the decoder's code.
    return [] if name == "gaitloop" else sorted(filter(Path.is_file, (folder / name).rglob("*.py")))
