"""A self-contained page of sections. All text given here is escaped, and nothing is fetched."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, Literal

import jinja2
from matplotlib.figure import Figure

from gaitloop.core.files.atomic import atomic_write
from gaitloop.report import figures
from gaitloop.report.enough import Need
from gaitloop.report.formatting import number, percent

Severity = Literal["plain", "caution", "alarm"]


@dataclass(frozen=True)
class KeyResult:
    """One main result, in large type."""

    name: str
    value: str
    detail: str = ""
    severity: Severity = "plain"


@dataclass(frozen=True)
class Cell:
    """A table's cell with a second, smaller line."""

    text: str
    note: str = ""


@dataclass(frozen=True)
class IntervalBar:
    """A table's cell that draws a value, its interval and its chance level, on a scale from 0 to `top`."""

    value: float
    low: float
    high: float
    chance: float | None = None
    top: float = 1.0

    def percent(self, value: float) -> str:
        return f"{100 * min(max(value / (self.top or 1.0), 0.0), 1.0):.1f}%"


@dataclass
class Section:
    """Blocks appear in the order in which they are added. Narrow charts in a row are side by side."""

    title: str
    intro: str = ""
    blocks: list[dict[str, Any]] = field(default_factory=list)

    def heading(self, text: str) -> None:
        self._add("heading", text=text)

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def results(self, results: Iterable[KeyResult]) -> None:
        if results := list(results):
            self._add("results", results=results)

    def facts(self, facts: Mapping[str, Any], folded: str = "") -> None:
        """Names with their values. With `folded`, they are hidden under that title until it is clicked."""
        if facts:
            pairs = [(name, _cell(value)) for name, value in facts.items()]
            self._add("facts", facts=pairs, folded=folded)

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[Any]], caption: str = "", folded: str = ""
    ) -> None:
        """Cells are text, numbers, None, `Cell` or `IntervalBar`. On a phone, wide rows become cards."""
        if cells := [list(zip(header, map(_cell, row), strict=True)) for row in rows]:
            self._add("table", header=header, rows=cells, caption=caption, folded=folded)

    def can_draw(self, title: str, *needs: Need) -> bool:
        """Whether a chart has all that it needs. If not, the page says so below this heading's charts."""
        unmet = next((need for need in needs if not need.is_met), None)
        if unmet:
            if not self._ends_with_left_out():
                self._add("left out", titles={})
            self.blocks[-1]["titles"].setdefault(unmet, []).append(title)
        return unmet is None

    def matrix(
        self, title: str, caption: str, labels: Sequence[str], counts: Sequence[Sequence[int]]
    ) -> None:
        """A confusion matrix, with a row for each true label."""
        rows = [
            (label, [(count, count / sum(row) if any(row) else None) for count in row])
            for label, row in zip(labels, counts, strict=True)
        ]
        self._add("matrix", title=title, caption=caption, rows=rows)

    def gallery(
        self,
        title: str,
        caption: str,
        pictures: Sequence[tuple[str, str]],
        scale: tuple[str, str],
        wide: bool,
    ) -> None:
        """Small (name, data URI) pictures that share a blue-to-red scale, whose ends `scale` names."""
        self._add("gallery", title=title, caption=caption, pictures=pictures, scale=scale, wide=wide)

    def video(self, name: str, caption: str) -> None:
        """A file beside the page. It is not opened until it is played."""
        self._add("video", name=name, caption=caption)

    @contextmanager
    def figure(
        self, title: str, caption: str, *, wide: bool = False, height: float = 3.0
    ) -> Iterator[Figure]:
        """An empty Matplotlib figure, `height` inches high. It is added to the page after the block."""
        with figures.styled():
            figure = Figure((figures.WIDE if wide else figures.NARROW, height), layout="constrained")
            yield figure
            picture = figures.data_uri(figure)
        self._add("chart", title=title, caption=caption, wide=wide, picture=picture)

    def wide_figure(self, title: str, caption: str, draw: Callable[[Figure], None]) -> None:
        """A wide figure that need not scroll on a phone, because `draw` is given a narrow one as well."""
        pictures = {}
        for name, width in (("picture", figures.WIDE), ("narrow", figures.NARROW)):
            with figures.styled():
                draw(figure := Figure((width, 3.0), layout="constrained"))
                pictures[name] = figures.data_uri(figure)
        self._add("responsive", title=title, caption=caption, **pictures)

    @contextmanager
    def chart(
        self, title: str, caption: str, *, wide: bool = False, height: float = 3.0, **subplots: Any
    ) -> Iterator[Any]:
        """As `figure`, but gives what `Figure.subplots(**subplots)` does."""
        with self.figure(title, caption, wide=wide, height=height) as figure:
            yield figure.subplots(**subplots)

    def _add(self, kind: str, **content: Any) -> None:
        # Text between two narrow charts would break their row.
        is_before = self._ends_with_left_out() and kind in ("chart", "matrix", "gallery", "responsive")
        self.blocks.insert(len(self.blocks) - is_before, {"kind": kind, **content})

    def _ends_with_left_out(self) -> bool:
        return bool(self.blocks) and self.blocks[-1]["kind"] == "left out"


@dataclass
class Page:
    title: str
    subtitle: str = ""
    kind: str = "report"
    """Shown above the title, such as `cohort`."""
    notices: list[tuple[str, str, Severity, str]] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)

    def notice(self, lead: str, text: str, severity: Severity = "caution", command: str = "") -> None:
        """What a reader must know first, such as the data's origin. `command` ends it."""
        self.notices.append((lead, text, severity, command))

    def section(self, title: str, intro: str = "") -> Section:
        """Add a section. It is left out if it stays empty."""
        self.sections.append(Section(title, intro))
        return self.sections[-1]

    def write(self, path: Path) -> None:
        """An earlier page is kept if this one cannot be written."""
        html = _template().render(page=self, sections=[s for s in self.sections if s.blocks])
        with atomic_write(path) as draft:
            draft.write_text(html, encoding="utf-8", errors="replace")


def _cell(value: Any) -> Cell | IntervalBar:
    return value if isinstance(value, Cell | IntervalBar) else Cell(number(value))


@cache
def _template() -> jinja2.Template:
    files = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent)
    return environment.get_template("page.html")
