"""Writes equations as MathML, which a browser draws with no script and no network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging


def to_mathml(node, latex, display):
    mathml = convert(latex, display=display)
    # The converter passes on a command that it does not know.
    if "\\" in mathml:
        logging.getLogger(__name__).warning("Unknown LaTeX in: %s", latex, location=node)
    return mathml


def visit_inline(writer, node):
    writer.body.append(to_mathml(node, node.astext(), "inline"))
    raise nodes.SkipNode


def visit_block(writer, node):
    for latex in filter(str.strip, node.astext().split("\n\n")):
        writer.body.append(f'<div class="equation">{to_mathml(node, latex, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
    return {"parallel_read_safe": True}
