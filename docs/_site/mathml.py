"""Turns equations into MathML as the site is built, so that reading them needs no network."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator


def write_equation(writer: HTML5Translator, equation: nodes.Element) -> None:
    is_block = isinstance(equation, nodes.math_block)
    markup = convert(equation.astext(), display="block" if is_block else "inline")
    if "\\" in markup:  # the converter passes on a command that it does not know
        getLogger(__name__).warning("unknown command in %s", equation.astext(), location=equation)
    writer.body.append(f'<div class="equation">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
    return {"parallel_read_safe": True}
