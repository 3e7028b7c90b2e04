"""Writing a file so that it appears whole or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` if the block ends without an error.

    Its extension is in lower case, as libraries expect. Files written beside it move too, and go first.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    # Not from `tempfile`: on Windows a file keeps the rights of that private folder when it is moved out.
    folder = path.with_name(f".writing-{uuid4().hex[:12]}")
    folder.mkdir()
    try:
        draft = folder / (path.stem + path.suffix.lower())
        yield draft
        for companion in set(folder.iterdir()) - {draft}:
            companion.replace(path.with_name(companion.name))
        draft.replace(path)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
