"""Show the Python files that the manual links to as pages of the site.

A link such as ``../bilinlab/core/recursion.py`` opens the file on GitHub. Left alone, Sphinx would
offer it as a download.
"""

from collections.abc import Iterator
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

# The files that this build has met, by the name of their page.
LINKED: dict[str, Path] = {}


def redirect_links(app: Sphinx, doctree: nodes.document) -> None:
    """Point each link to a Python file at the page that will show it."""
    repository = app.srcdir.parent
    for link in list(doctree.findall(addnodes.download_reference)):
        file = Path(app.env.relfn2path(link["reftarget"])[1])
        if file.suffix == ".py" and file.is_file():
            page = f"source/{file.relative_to(repository).as_posix()}"
            LINKED[page] = file
            address = app.builder.get_relative_uri(app.env.docname, page)
            link.replace_self(nodes.reference("", "", *link.children, refuri=address))


def pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    """The name, the content and the template of each such page."""
    for page, file in LINKED.items():
        title = page.removeprefix("source/")
        code = app.builder.highlighter.highlight_block(file.read_text("utf-8"), "python")
        yield page, {"title": title, "body": f"<h1>{title}</h1>{code}"}, "page.html"


def setup(app: Sphinx) -> None:
    """Register the extension, ahead of Sphinx's own collector of downloads."""
    app.connect("doctree-read", redirect_links, priority=400)
    app.connect("html-collect-pages", pages)
