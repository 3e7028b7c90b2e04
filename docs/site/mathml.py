"""Writes equations as MathML, which a browser draws with no script and no network."""

import re

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.util import logging

CONVERTER = LatexToMathML(fancy_error=False)
# MathML does not wrap, so equations that stand side by side become boxes that can.
BETWEEN_EQUATIONS = re.compile(r"(?<=,)\s*\\q?quad\b|\n\n")
# Chromium enlarges a bracket that has an exponent only if it stands in a row.
SCRIPTED_BRACKET = re.compile(r"(<msu[bp]>)(<mo [^>]*minsize[^>]*>.</mo>)")


def to_mathml(node, latex, is_block):
    if "\\\\" in latex and "\\begin" not in latex:  # Sphinx aligns several lines without being asked.
        latex = rf"\begin{{aligned}}{latex}\end{{aligned}}"
    try:
        mathml = CONVERTER.convert_with_local_state(latex, displaystyle=is_block)
    except LatexError as error:
        logging.getLogger(__name__).warning("%s, in: %s", error, latex, location=node)
        return ""
    return SCRIPTED_BRACKET.sub(r"\1<mrow>\2<mi></mi></mrow>", mathml)


def visit_inline(writer, node):
    writer.body.append(to_mathml(node, node.astext(), False))
    raise nodes.SkipNode


def visit_block(writer, node):
    parts = [to_mathml(node, latex, True) for latex in BETWEEN_EQUATIONS.split(node.astext())]
    writer.body.append(f'<div class="equations">{"".join(parts)}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
    return {"parallel_read_safe": True}
