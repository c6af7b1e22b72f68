"""A folder imports only from those above it."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "bilinlab"
LAYERS = [
    "support",
    "algebra",
    "structure",
    "core",
    "forms",
    "analysis",
    "methods",
    "io",
    "examples",
    "plots",
    "batch",
    "moved",
    "lab",
    "flags",
    "cli",
    "__init__",
    "__main__",
]
# Convenience methods that reach down the list, each with a late import.
SHORTCUTS = {
    ("core", "figure"): "plots",
    ("analysis", "figure"): "plots",
    ("methods", "figure"): "plots",
    ("methods", "explore"): "lab",
}


def imports(node, package, function=None):
    """The full name of everything imported under `node`, with the function that does it."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return  # only annotations use these
    if isinstance(node, ast.Import):
        yield from ((alias.name, function) for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield from ((f"{module}.{alias.name}", function) for alias in node.names)
    if isinstance(node, ast.FunctionDef):
        function = node.name
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package, function)


def wrong_imports(source, path):
    """What `source` may not import as the file `path` of the package."""
    layer = Path(path).with_suffix("").parts[0]
    package = ".".join(["bilinlab", *Path(path).parent.parts])
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    wrong = []
    for name, function in imports(ast.parse(source), package):
        library, _, rest = name.partition(".")
        if library == "bilinlab":
            fine = rest.partition(".")[0] in [*allowed, SHORTCUTS.get((layer, function))]
        elif layer in ("algebra", "structure", "core", "forms"):
            fine = library in {"numpy", "scipy", *sys.stdlib_module_names}
        else:
            fine = True
        if not fine:
            wrong.append(name)
    return wrong


def test_imports_point_up_the_list():
    files = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    wrong = {path: wrong_imports(source, path) for path, source in files.items()}
    assert {path: names for path, names in wrong.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from ..forms.constructors import first_order",
        "from .. import methods",
        "from bilinlab import interpolate",
        "import bilinlab.lab",
        "import plotly",
        "def project():\n    from ..forms import constructors",
    ],
)
def test_a_wrong_import_is_noticed(source):
    assert len(wrong_imports(source, "core/system.py")) == 1


def test_the_state_of_a_panel_knows_no_widget():
    files = list(PACKAGE.glob("lab/state/*.py"))
    trees = [ast.parse(path.read_text("utf-8")) for path in files]
    names = {name for tree in trees for name, _ in imports(tree, "bilinlab.lab.state")}
    assert files
    assert [name for name in names if "widget" in name] == []
