"""The manual: its examples run, its reference is complete, and a broken link fails its build.

`make docs` builds the real site.
"""

import doctest
import itertools
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from markdown_it.token import Token
from notebook_checks import moved_numbers, take_numbers
from test_docstrings import RETURNED

import bilinlab as bl
from bilinlab import lab

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
README = ROOT / "README.md"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
# Any other label fails, so that no example escapes the test under a name such as "py".
NOT_PYTHON = {"latex", "sh", "text", "yaml", "toml", "math", "{toctree}"}
ROUNDING_MARK = re.compile(r"<!-- Rounding can move these numbers by a factor of ([\d.]+)\. -->")
PICTURE = re.compile(r"!\[[^]]*\]\((.+?)\)")


class UpToAFactor(doctest.OutputChecker):
    """For a block whose decimal numbers rounding can move. All else must be as it is shown."""

    def __init__(self, factor):
        self.factor = factor

    def check_output(self, want, got, optionflags):
        wanted, found = [{"text": want}], [{"text": got}]
        if moved_numbers(take_numbers(found), take_numbers(wanted), self.factor):
            return False
        return super().check_output(wanted[0]["text"], found[0]["text"], optionflags)


def run_examples(text, name):
    """Run a page's blocks in one namespace: `python` as a script, and `pycon` as a doctest.

    Return the figures by the files of their pictures: a picture directly below a block that sets
    `figure` shows that figure.
    """
    namespace = {"__name__": "__main__"}
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    figures = {}
    blocks = [block for block in MarkdownIt().parse(text) if block.content]
    for before, block in itertools.pairwise([Token("start", "", 0), *blocks]):
        if (picture := PICTURE.fullmatch(block.content)) and ">>> figure =" in before.content:
            figures[picture[1]] = namespace["figure"]
        if block.type not in ("fence", "code_block"):
            continue
        line = block.map[0] + 1
        if block.info == "python":
            exec(compile("\n" * line + block.content, name, "exec"), namespace)
        elif block.info == "pycon":
            test = doctest.DocTestParser().get_doctest(block.content, {}, name, name, line)
            test.globs = namespace  # the constructor would copy it
            report = []
            factor = ROUNDING_MARK.search(before.content)
            checker = factor and UpToAFactor(float(factor[1]))
            runner = doctest.DocTestRunner(checker, verbose=False, optionflags=flags)
            outcome = runner.run(test, out=report.append, clear_globs=False)
            assert outcome.attempted, f"{name}:{line}: the block has no example"
            assert not outcome.failed, "".join(report)
        else:
            assert block.info in NOT_PYTHON, f"{name}:{line}: label the block with its language"
            assert ">>>" not in block.content, f"{name}:{line}: label the block as pycon"
    return figures


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page.read_text("utf-8"), str(page))


@pytest.mark.parametrize(
    "text",
    [
        "```pycon\n>>> 1 + 1\n3\n```",
        "- In a list:\n\n  ```pycon\n  >>> 1 + 1\n  3\n  ```",
        "```pycon\n1 + 1\n```",
        "```pycon\n>>> 2.1\n2.0\n```",
        "<!-- Rounding can move these numbers by a factor of 2. -->\n\n```pycon\n>>> 4.1\n2.0\n```",
        "<!-- Rounding can move these numbers by a factor of 2. -->\n\n```pycon\n>>> 3\n2\n```",
        "```python\nassert False\n```",
        "```py\n1 + 1\n```",
        "```text\n>>> 1 + 1\n2\n```",
    ],
)
def test_a_wrong_or_unchecked_example_is_noticed(text):
    with pytest.raises(AssertionError):
        run_examples(text, "page.md")


def test_every_picture_is_on_a_page():
    shown = {
        (page.parent / file).resolve()
        for page in PAGES
        for file in re.findall(r"[\w/]+\.png(?=[)\"])", page.read_text("utf-8"))
    }
    assert shown == set((DOCS / "pictures").resolve().iterdir())


def readme_links():
    """The file and the anchor of each link within the repository. The README is not in the site."""
    for target in re.findall(r"\]\((?!https://)(.+?)\)", README.read_text("utf-8")):
        path, _, anchor = target.partition("#")
        yield (ROOT / path if path else README), anchor


def test_the_readme_has_no_broken_link():
    for file, anchor in readme_links():
        assert file.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.+)", file.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_links_to_every_page():
    linked = {file for file, _ in readme_links()}
    assert set(DOCS.glob("*.md")) - linked == {DOCS / "index.md"}


def in_the_reference():
    """The objects that the tables of api.rst list, by their full names."""
    names = []
    for line in (DOCS / "api.rst").read_text("utf-8").splitlines():
        if directive := re.fullmatch(r"\.\. (?:current)?module:: (\S+)", line):
            module = directive[1]
            names.append(module)
        elif entry := re.fullmatch(r" {3}~?([\w.]+)", line):
            names.append(f"{module}.{entry[1]}")
    return names


def test_the_reference_lists_every_public_name():
    wanted = {
        f"{package.__name__}.{name}"
        for package in (bl, bl.examples, lab)
        for name in package.__all__
    }
    wanted |= {f"{cls.__module__}.{cls.__name__}" for cls in RETURNED}
    assert wanted - set(in_the_reference()) == set()


def test_the_reference_lists_every_type_that_a_user_may_pass():
    wanted = set()
    for module in pkgutil.walk_packages(bl.__path__, "bilinlab."):
        source = Path(module.module_finder.find_spec(module.name).origin).read_text("utf-8")
        aliases = re.findall(r"^(\w+Like): TypeAlias", source, re.M)
        wanted |= {f"{module.name}.{alias}" for alias in aliases}
    assert wanted
    assert wanted - set(in_the_reference()) == set()


def build_site(folder, text):
    """Build two small pages with the settings and the flags of `make docs`."""
    (folder / "docs").mkdir()
    (folder / "code.py").write_text("answer = 42\n")
    (folder / "docs/other.md").write_text("# Other\n\n## A part\n")
    (folder / "docs/index.md").write_text(f"# Index\n\n{text}\n\n```{{toctree}}\nother\n```\n")
    flags = re.search(r"sphinx-build (.*) docs build/docs", (ROOT / "Makefile").read_text())[1]
    command = [sys.executable, "-m", "sphinx", *flags.split(), "-c", str(DOCS), "docs", "site"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_a_site_shows_linked_code_and_needs_no_network(tmp_path):
    build = build_site(tmp_path, "[part](other.md#a-part), [code](../code.py), 1e-05 and $x^2$")
    assert build.returncode == 0, build.stderr
    index = (tmp_path / "site/index.html").read_text("utf-8")
    assert 'href="source/code.py.html"' in index
    assert "answer" in (tmp_path / "site/source/code.py.html").read_text("utf-8")
    assert '<span class="number">1e-05</span>' in index
    assert "mathjax/tex-chtml.js" in index
    assert not re.search(r'<(script|link)[^>]*"https?:', index)


@pytest.mark.slow
def test_a_broken_link_fails_the_build(tmp_path):
    links = "[a](no-page.md) [b](other.md#no-anchor) [c](#no-heading) [d](../no-file.py)"
    build = build_site(tmp_path, f"{links} ![e](no-image.png)")
    assert build.returncode != 0
    for name in ("no-page", "no-anchor", "no-heading", "no-file", "no-image"):
        assert name in build.stderr
