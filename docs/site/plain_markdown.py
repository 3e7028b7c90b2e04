"""Makes a site of pages that hold only plain Markdown, and so also read well in the repository.

- The lists of links in index.md become the table of contents.
- Each package that api.md names gets its reference pages.
- A line of methods.md that begins with "Code:" and links to a class or file gets that docstring's method.
- A file or folder outside docs/ gets a page if a link leads to it.

The added pages are written to docs/generated/.
"""

import re
from pathlib import Path

from api_pages import api_pages
from method_notes import method_notes

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
GENERATED = DOCS / "generated"

CODE_OR_LINK = re.compile(r"^```.*?^```|\]\((?!\w+:|#|/)([^)#\s]+)(#[^)]*)?\)", re.MULTILINE | re.DOTALL)
PACKAGE = re.compile(r"^\| \[`([\w.]+)`\]\([^)]+\)", re.MULTILINE)
METHOD = re.compile(r"^Code: \[`([\w.]+)`\]\(([^)]+\.py)\)$", re.MULTILINE)
LISTED_PAGE = re.compile(r"^- \[([^]]+)\]\(([\w-]+)\.md\)", re.MULTILINE)
LANGUAGES = {".py": "python", ".pyi": "python", ".toml": "toml", ".cff": "yaml"}


def page_name(path):
    return "file-" + re.sub(r"\W", "-", path.relative_to(ROOT).as_posix()) + ".md"


def relink(text, folder, outside):
    """Points the links of a page in `folder` at the site's pages, and adds to the list `outside`."""

    def replace(match):
        if not match[1]:
            return match[0]
        path, anchor = (folder / match[1]).resolve(), match[2] or ""
        if path == DOCS:
            return "](/index.md)"
        if not path.exists() or not path.is_relative_to(ROOT):
            return match[0]  # Sphinx warns of it.
        if path.is_relative_to(DOCS) and path.suffix in (".md", ".png", ".jpg", ".gif", ".svg"):
            return f"](/{path.relative_to(DOCS).as_posix()}{anchor})"
        outside.append(path)
        return f"](/{GENERATED.name}/{page_name(path)}{anchor if path.suffix == '.md' else ''})"

    return CODE_OR_LINK.sub(replace, text)


def file_page(path, outside):
    title = f"# {path.relative_to(ROOT).as_posix()}\n\n"
    if path.is_dir():
        names = sorted(each.name for each in path.iterdir() if not each.name.startswith((".", "__pycache__")))
        text = relink(title + "".join(f"- [`{name}`]({name})\n" for name in names), path, outside)
    elif path.suffix == ".md":
        text = relink(path.read_text(encoding="utf-8"), path.parent, outside)
    else:
        text = (
            f"{title}`````{LANGUAGES.get(path.suffix, 'text')}\n{path.read_text(encoding='utf-8')}\n`````\n"
        )
    return f"---\norphan: true\nnosearch: true\n---\n{text}"


def toctree(entries, caption=""):
    return (
        "\n```{toctree}\n:hidden:\n"
        + (caption and f":caption: {caption}\n")
        + "\n".join(["", *entries, "```\n"])
    )


def expand(name, text):
    """Adds what plain Markdown cannot hold."""
    if name == "index":
        for section in text.split("\n## ")[1:]:
            if pages := LISTED_PAGE.findall(section):
                text += toctree([f"{title} <{page}>" for title, page in pages], section.split("\n")[0])
    elif name == "api":
        text += toctree([f"{GENERATED.name}/{package}" for package in PACKAGE.findall(text)])
        text = PACKAGE.sub(rf"| [`\1`](/{GENERATED.name}/\1.rst)", text)
    elif name == "methods":
        text = METHOD.sub(
            lambda m: f"{m[0]}\n\n```{{eval-rst}}\n{method_notes(DOCS / m[2], m[1])}\n```", text
        )
    return text


def write_pages(app):
    pages, outside = {}, []
    for package in PACKAGE.findall((DOCS / "api.md").read_text(encoding="utf-8")):
        pages |= api_pages(package)
    for page in DOCS.glob("*.md"):
        relink(expand(page.stem, page.read_text(encoding="utf-8")), DOCS, outside)
    while outside:
        if page_name(path := outside.pop()) not in pages:
            pages[page_name(path)] = file_page(path, outside)

    GENERATED.mkdir(exist_ok=True)
    for old in GENERATED.iterdir():
        if pages.get(old.name) == old.read_text(encoding="utf-8"):
            del pages[old.name]  # It keeps its time, so Sphinx does not read it again.
        else:
            old.unlink()
    for name, text in pages.items():
        (GENERATED / name).write_text(text, encoding="utf-8")


def read_page(app, name, source):
    if "/" not in name:
        source[0] = relink(expand(name, source[0]), DOCS, [])


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", read_page)
    # Sphinx does not know that this page changes with the docstrings.
    app.connect("env-get-outdated", lambda *_: ["methods"])
    return {"parallel_read_safe": True}
