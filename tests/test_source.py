"""Conventions of the source that no linter holds."""

import ast
import re
import tomllib
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"].values()
TREES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
}


def test_no_two_classes_or_type_aliases_share_a_name():
    files = defaultdict(list)
    for file, tree in TREES.items():
        for node in tree.body:
            name = ast.unparse(node.targets[0]) if isinstance(node, ast.Assign) else getattr(node, "name", "")
            if re.fullmatch(r"[A-Z]\w*[a-z]\w*", name):
                files[name].append(file)
    assert "CommandGate" in files
    assert {name: found for name, found in files.items() if len(found) > 1} == {}


def test_messages_name_keywords_and_no_flags():
    """The command line rewords them. Reports, and the line that replays a check, may hold whole commands."""
    found = [
        (file, node.value)
        for file, tree in TREES.items()
        if not file.startswith(("app/cli/", "app/report/", "checks/suite.py"))
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant)
        and re.search(r"(?<![`\w-])(?<!pip install )--[a-z]", str(node.value))
    ]
    assert found == []
