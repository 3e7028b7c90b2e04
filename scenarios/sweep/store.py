"""sweep.db: each run's outcome, saved as it arrives. SQLite locks it, and keeps it intact after a kill."""

import json
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.formats import VERSIONS, check_version
from gaitloop.scenarios.experiments.run_folder import RESULTS, check_out
from gaitloop.scenarios.scoring.group_statistics import TWIN
from gaitloop.scenarios.sweep.runs import COMPLETED, Outcome, SweepRun

NAME = "sweep.db"

RunKey = tuple[str, int]
"""The key of a condition, which is the column `condition`, and a seed."""


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute(
            "CREATE TABLE IF NOT EXISTS runs (arm TEXT, seed INTEGER, labels TEXT, outcome TEXT, "
            "PRIMARY KEY (arm, seed))"
        )
        database.execute(f"PRAGMA user_version = {VERSIONS['sweep']}")

    def completed(self) -> dict[RunKey, Outcome]:
        """A failed run is not among them, so it is tried again."""
        rows = self._database.execute("SELECT arm, seed, outcome FROM runs")
        return {(condition, seed): json.loads(outcome) for condition, seed, outcome in rows}

    def add(self, run: SweepRun, outcome: Outcome) -> None:
        if outcome["status"] == COMPLETED:
            row = (*run.key, json.dumps(run.condition.labels), json.dumps(outcome))
            self._database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?)", row)

    def describe(self, key: RunKey) -> str:
        (labels,) = self._database.execute(
            "SELECT labels FROM runs WHERE arm = ? AND seed = ?", key
        ).fetchone()
        return ", ".join(f"{name} {value}" for name, value in {"seed": key[1], **json.loads(labels)}.items())

    def drop(self, keys: Collection[RunKey]) -> None:
        self._database.execute("BEGIN")
        self._database.executemany("DELETE FROM runs WHERE arm = ? AND seed = ?", keys)
        self._database.execute("COMMIT")


def check_sweep_out(out: str | Path, overwrite: bool) -> Path:
    """A folder that holds a sweep is accepted, because that sweep may be resumed."""
    folder = Path(out).expanduser()
    return check_out(folder, overwrite or ((folder / NAME).is_file() and not (folder / "run.json").exists()))


@contextmanager
def open_store(
    folder: Path | None, wanted: Collection[RunKey], overwrite: bool, update: bool
) -> Iterator[Store]:
    """Afterwards it holds only runs that are `wanted`. Others are dropped only when that was asked for."""
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    try:
        with closing(_locked(folder, overwrite)) as database:
            store = Store(database)
            stored = store.completed()
            outdated = [key for key in stored if overwrite or key not in wanted]
            if outdated and not (overwrite or update):
                example = store.describe(outdated[0])
                twins = ", or are of a twin that was fitted again or removed" * (f", {TWIN} " in example)
                raise GaitloopError(
                    f"{folder} holds results of another sweep: {len(outdated)} of its {len(stored)} runs "
                    f"differ in settings, seed or decoder's code{twins} (such as {example}). "
                    "Choose another `out`, add `update=True` to keep the runs that still apply, "
                    "or add `overwrite=True`."
                )
            if folder:
                for name in set(RESULTS) - {NAME}:
                    (folder / name).unlink(missing_ok=True)
            store.drop(outdated)
            yield store
    except (sqlite3.Error, json.JSONDecodeError) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise GaitloopError(
                f"Another sweep is running in {folder}. Wait, or choose another `out`."
            ) from None
        raise GaitloopError(
            f"{NAME} in {folder} could not be used ({error}). Check the free space; if the file is damaged, "
            "add `overwrite=True` to start again."
        ) from error


def _locked(folder: Path | None, overwrite: bool) -> sqlite3.Connection:
    database = sqlite3.connect(folder / NAME if folder else ":memory:", timeout=1, isolation_level=None)
    try:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.executescript("BEGIN EXCLUSIVE; COMMIT")
        if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("it is damaged")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        # A new database has version 0.
        check_version("sweep", version or 1, f"{NAME} in {folder}")
    except (sqlite3.DatabaseError, GaitloopError) as error:
        database.close()
        if not (folder and overwrite) or isinstance(error, sqlite3.OperationalError):
            raise
        (folder / NAME).unlink()
        return _locked(folder, overwrite=False)
    return database
