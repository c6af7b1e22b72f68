"""Describe the public interface as plain data.

Each JSON file here is this description of one release, and is named after its commit. At a release,
add one with `python tests/released/interface.py > tests/released/COMMIT.json`.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import re
from pathlib import Path

import nbformat
import numpy as np

import bilinlab as bl
from bilinlab import cli, lab

PACKAGES = ("bilinlab", "bilinlab.examples", "bilinlab.lab")
NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def specimens():
    """One instance of each class that a user can get hold of, by the class's name."""
    fom = bl.examples.mass_spring(20)
    result = bl.interpolate(fom, [(1j, 2j)])
    comparison = bl.compare(fom, {"rom": result}, grid=4, u=1, t=[0, 1])
    panel = lab.explore(fom, (0.1, 10), t=[0, 1], grid=8)
    panel.wait()
    panel.close()
    gain = bl.Parameter("gain", 1, 2)
    parametric = bl.first_order(A=-1, N=0.1, B=gain * np.ones((1, 1)), C=1)
    over_a_range = bl.reduce(parametric, (0.1, 10), tol=0.1, amplitude=1)
    parameter_panel = lab.explore(over_a_range, t=[0, 1], grid=8)
    parameter_panel.wait()
    parameter_panel.close()
    found = [
        2 * bl.s * bl.Parameter("gain", 1, 2),
        fom,
        fom.K,
        fom.K.terms[0],
        result,
        result.right[0],
        result.conditions[0],
        result.stability,
        result.verify(),
        result.verify()[0],
        bl.reduce(fom, (0.1, 10), order=2).history[0],
        comparison,
        comparison.table(),
        comparison["rom"],
        comparison["rom"].trajectory,
        bl.examples.burgers(2),
        lab.results(comparison),
        panel,
        panel.settings,
        panel.controls,
        panel.views,
        over_a_range.under_input,
        parameter_panel,
    ]
    return {type(item).__name__: item for item in found}


def signature(function):
    """Each parameter as [name, kind, default]; a required one has the default None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def is_ours(value):
    return getattr(value, "__module__", "").startswith("bilinlab")


def members(instance):
    """The public members that bilinlab gives an instance; methods come with their signature."""
    names = set(getattr(instance, "__dict__", ()))
    for base in filter(is_ours, type(instance).__mro__):
        names |= set(vars(base))
    if dataclasses.is_dataclass(instance):
        names |= {field.name for field in dataclasses.fields(instance)}
    found = {}
    for name in sorted(names):
        if not name.startswith("_"):
            member = getattr(instance, name)
            found[name] = signature(member) if inspect.ismethod(member) else None
    return found


def entry(value):
    """Where a name is defined, and how it is called."""
    if inspect.ismodule(value):
        return {"module": value.__name__}
    found = {"module": value.__module__}
    if inspect.isclass(value) and issubclass(value, Exception):
        found["bases"] = [base.__name__ for base in value.__mro__]
    elif inspect.isclass(value) or inspect.isfunction(value):
        found["signature"] = signature(value)
    return found


def exported():
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            found[f"{package.__name__}.{name}"] = entry(getattr(package, name))
    for name, value in inspect.getmembers(lab.parameters, inspect.isfunction):
        if value.__module__ == lab.parameters.__name__ and not name.startswith("_"):
            found[f"bilinlab.lab.parameters.{name}"] = entry(value)
    return found


def commands():
    """Each command's arguments, by flag or, for positional ones, by place."""
    parser = cli._parser()
    (choice,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    found = {"": {flag: {} for action in parser._actions for flag in action.option_strings}}
    for name, command in choice.choices.items():
        found[name] = {}
        positional = [action for action in command._actions if not action.option_strings]
        for action in command._actions:
            for flag in action.option_strings or [f"argument {positional.index(action) + 1}"]:
                found[name][flag] = {
                    "nargs": action.nargs,
                    "default": str(action.default),
                    "required": action.required,
                    "choices": list(action.choices or ()),
                }
    return found


def notebook_parameters():
    found = {}
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        cells = nbformat.read(path, 4).cells
        tagged = [cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ())]
        found[path.name] = re.findall(r"^(\w+)\s*=", "\n".join(tagged), re.M)
    return found


def describe():
    instances = specimens()
    return {
        "names": exported(),
        "classes": {
            name: entry(type(instance)) | {"members": members(instance)}
            for name, instance in instances.items()
        },
        "row keys": list(instances["Comparison"].rows()[0]),
        "commands": commands(),
        "notebooks": notebook_parameters(),
    }


if __name__ == "__main__":
    # One line for each innermost list keeps the file short enough to read.
    text = json.dumps(describe(), indent=1, ensure_ascii=False)
    print(re.sub(r"\[\s+([^\[\]]*?)\s+\]", lambda m: f"[{' '.join(m[1].split())}]", text))
