"""The manual's `sh` and `python` blocks run, in order, in an empty folder.

A block whose first line is a comment with a file name is saved under that name instead.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gaitloop

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# A stream that a failed block left in the background would wait for its consumer for ever.
END_JOBS = "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n"


def script_of(page):
    steps = []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# (\S+\.(?:py|toml))\n", code):
            steps.append(f"open({named[1]!r}, 'w', encoding='utf-8').write({code!r})")
        elif language == "sh":
            command = ["bash", "-eo", "pipefail", "-c", END_JOBS + code]
            steps.append(f"__import__('subprocess').run({command!r}, check=True)")
        elif language == "python":
            steps.append(code)
    return "\n".join(steps)


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(script_of, PAGES)], ids=lambda page: page.name)
def test_the_snippets_run(page, tmp_path):
    (tmp_path / "page.py").write_text(script_of(page), encoding="utf-8")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    done = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_index_lists_every_page():
    listed = re.findall(
        r"^- \[.+?\]\(([\w-]+\.md)\)", (ROOT / "docs/index.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted([*listed, "index.md"]) == sorted(page.name for page in (ROOT / "docs").glob("*.md"))


def test_the_version_is_the_same_everywhere():
    for file, key in (("pyproject.toml", "version = "), ("CITATION.cff", "version: ")):
        stated = re.search(rf'^{key}"?([\w.]+)', (ROOT / file).read_text("utf-8"), re.MULTILINE)
        assert stated[1] == gaitloop.__version__
