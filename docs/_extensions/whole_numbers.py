"""Keep a browser from ending a line inside a number such as 1.37e-05, or before its unit."""

import re

from docutils import nodes
from sphinx.application import Sphinx

from bilinlab.support.tables import BREAKABLE_NUMBER

QUANTITY = re.compile(rf"{BREAKABLE_NUMBER.pattern}|(?<![\w.])[\d.]+ (?:s|ms|GB)\b")


def mark_numbers(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Give each such number in running text or in a table the class "number"."""
    for text in list(doctree.findall(nodes.Text)):
        if isinstance(text.parent, nodes.FixedTextElement | nodes.literal | nodes.math):
            continue
        numbers = QUANTITY.findall(text)
        first, *between = QUANTITY.split(text)
        pieces: list[nodes.Node] = [nodes.Text(first)]
        for number, words in zip(numbers, between, strict=True):
            pieces += [nodes.inline("", number, classes=["number"]), nodes.Text(words)]
        if numbers:
            text.parent.replace(text, pieces)


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.connect("doctree-resolved", mark_numbers)
