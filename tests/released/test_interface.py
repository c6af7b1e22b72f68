"""A program written against a release keeps working. The interface may only grow."""

import inspect
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest
from released import interface

RELEASES = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted(Path(__file__).parent.glob("*.json"))
}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


@pytest.fixture(scope="module")
def specimens():
    return interface.specimens()


def released(part):
    """Each entry of one part of the description, in each release, with its name."""
    return [
        pytest.param(name, entry, id=f"{commit}-{name}")
        for commit, description in RELEASES.items()
        for name, entry in description[part].items()
    ]


def breaks(old, new):
    """The ways in which a call written for the signature `old` could fail on `new`."""
    found = []
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for old_place, (name, old_kind, old_default) in enumerate(old):
        if name not in now:
            found.append(f"{name} is gone")
            continue
        place, kind, default = now.pop(name)
        if kind != old_kind or (kind in POSITIONAL and place != old_place):
            found.append(f"{name} has moved")
        if old_default is not None and default != old_default:
            found.append(f"{name} has another default")
    for name, (_, kind, default) in now.items():
        if default is None and not kind.startswith("VAR_"):
            found.append(f"{name} is new and required")
    return found


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a=0, b=1, *, c=2: None, []),
        (lambda a: None, ["b is gone"]),
        (lambda a, c=0, b=1: None, ["b has moved"]),
        (lambda a, *, b=1: None, ["b has moved"]),
        (lambda a, b=2: None, ["b has another default"]),
        (lambda a, b=1, *, c: None, ["c is new and required"]),
    ],
)
def test_each_kind_of_break_is_noticed(changed, expected):
    before = interface.signature(lambda a, b=1: None)
    assert breaks(before, interface.signature(changed)) == expected


@pytest.mark.parametrize(("path", "old"), released("names"))
def test_names_keep_their_module_and_signature(path, old):
    package, _, name = path.rpartition(".")
    owner = pkgutil.resolve_name(package)
    value = getattr(owner, name)
    assert name in getattr(owner, "__all__", [name])
    home = old["module"] if inspect.ismodule(value) else f"{old['module']}:{name}"
    assert pkgutil.resolve_name(home) is value
    new = interface.entry(value)
    assert breaks(old.get("signature", []), new.get("signature", [])) == []
    assert set(old.get("bases", [])) <= set(new.get("bases", []))


@pytest.mark.parametrize(("name", "old"), released("classes"))
def test_classes_keep_their_module_and_members(name, old, specimens):
    instance = specimens[name]
    assert pkgutil.resolve_name(f"{old['module']}:{name}") is type(instance)
    assert breaks(old["signature"], interface.signature(type(instance))) == []
    for member, signature in old["members"].items():
        value = getattr(instance, member)
        if signature is not None:
            assert breaks(signature, interface.signature(value)) == [], member


@pytest.mark.slow
def test_old_modules_import_first_thing_in_a_new_process():
    entries = [case.values[1] for case in released("names") + released("classes")]
    modules = sorted({entry["module"] for entry in entries}, reverse=True)
    lines = [f"import {module}" for module in modules]
    # These two functions share their names with the modules that defined them.
    lines += ["print(callable(bilinlab.lab.results), callable(bilinlab.examples.carleman))"]
    lines += ["print(bilinlab.core.errors.FileError is bilinlab.FileError)"]
    output = subprocess.check_output([sys.executable, "-c", "\n".join(lines)], text=True)
    assert output.split() == ["True"] * 3


@pytest.mark.parametrize("commit", RELEASES)
def test_result_rows_keep_their_keys(commit, specimens):
    assert set(RELEASES[commit]["row keys"]) <= set(specimens["Comparison"].rows()[0])


@pytest.mark.parametrize(("command", "old"), released("commands"))
def test_commands_keep_their_flags(command, old):
    new = interface.commands()[command]
    for flag, before in old.items():
        after = new[flag]
        assert after.get("nargs") == before.get("nargs"), flag
        assert after.get("default") == before.get("default"), flag
        assert set(before.get("choices", ())) <= set(after.get("choices", ())), flag
    for flag, after in new.items():
        assert not after.get("required") or old[flag]["required"], flag


@pytest.mark.parametrize(("notebook", "parameters"), released("notebooks"))
def test_notebooks_keep_their_names_and_parameters(notebook, parameters):
    assert set(parameters) <= set(interface.notebook_parameters()[notebook])
