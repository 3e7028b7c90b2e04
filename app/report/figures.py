"""Matplotlib figures in the reports' style, as pictures to put inside a page."""

import base64
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogFormatter, NullFormatter

from gaitloop.report.colours import FAINT, GREY, INK, MUTED, SERIES

NARROW, WIDE = 4.3, 10.0
"""Inches. A narrow chart is readable on a phone; a wide one scrolls sideways there."""

_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "svg.fonttype": "none",
    "svg.hashsalt": "gaitloop",
    "savefig.dpi": 100,
    "axes.prop_cycle": cycler(color=SERIES),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": MUTED,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.6,
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": MUTED for axis in "xy"},
    **{f"{axis}tick.labelsize": 9 for axis in "xy"},
}
_PATH_DATA = re.compile(r'(?<=<path d=")[^"]+')
_EXTRA_DIGITS = re.compile(r"(?<=\.\d\d)\d+| (?=\n)")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@contextmanager
def styled() -> Iterator[None]:
    """Use the reports' style, whatever the user's Matplotlib settings. No label is parsed as TeX."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        yield


def data_uri(figure: Figure) -> str:
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatter):
            # These formatters write TeX, which would show as its source.
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    svg = io.StringIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    text = _PATH_DATA.sub(lambda path: _EXTRA_DIGITS.sub("", path[0]), svg.getvalue())
    text = _NOT_XML.sub("\ufffd", text[text.index("<svg") :])
    return "data:image/svg+xml;base64," + base64.b64encode(text.encode(errors="replace")).decode()


def legend_above(axes: Axes, columns: int = 3, **entries: Any) -> None:
    """Put the legend above the axes, where it hides no data."""
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1.02), ncols=columns, borderaxespad=0, borderpad=0, **entries
    )


def marker_style(colour: str) -> dict[str, Any]:
    """A white edge separates a marker from the line under it."""
    return {"color": colour, "markersize": 7.5, "markeredgecolor": "white", "markeredgewidth": 0.5}


def shortened(label: str, most: int = 24) -> str:
    """A user's text, on one line and short enough to leave room for the chart."""
    label = " ".join(label.split())
    return label if len(label) <= most else label[: most - 1] + "…"
