"""Writing a file so that it appears whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` if the block ends without an error.

    Its extension is in lower case, as libraries expect. Files written beside it move too, and go first.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".writing-", dir=path.parent) as folder:
        draft = Path(folder, path.stem + path.suffix.lower())
        yield draft
        for companion in set(Path(folder).iterdir()) - {draft}:
            companion.replace(path.with_name(companion.name))
        draft.replace(path)
