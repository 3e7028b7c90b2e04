"""The built-in scenario files, found without importing anything heavy."""

import tomllib
from pathlib import Path

FOLDER = Path(__file__).parent / "protocols"


def scenario_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def scenario_file(name: str) -> Path | None:
    name = name.strip().lower().replace("_", "-")
    return FOLDER / f"{name}.toml" if name in scenario_names() else None


def summaries() -> dict[str, str]:
    texts = {name: (FOLDER / f"{name}.toml").read_text(encoding="utf-8") for name in scenario_names()}
    return {name: tomllib.loads(text)["summary"] for name, text in texts.items()}
