"""Every public function and class says what it takes and returns, and shows an example.

The examples themselves run as doctests.
"""

import inspect
import re

import pytest
from numpydoc.docscrape import NumpyDocString

import bilinlab as bl
from bilinlab import lab
from bilinlab.algebra.functions import MatrixFunction, Term
from bilinlab.algebra.scalars import Scalar
from bilinlab.analysis.comparison import Response
from bilinlab.batch.results import Results
from bilinlab.methods.reduction import Step
from bilinlab.methods.verification import Check, Verification
from bilinlab.support.tables import Table

# Classes that users get as results, though they never import them.
RETURNED = [Check, MatrixFunction, Response, Results, Scalar, Step, Table, Term, Verification]
EXPORTED = [
    getattr(package, name) for package in (bl, bl.examples, lab) for name in package.__all__
]


def defined_in(owner, module):
    return [
        value
        for name, value in vars(owner).items()
        if inspect.isfunction(value) and value.__module__ == module and not name.startswith("_")
    ]


CLASSES = [value for value in EXPORTED if inspect.isclass(value)] + RETURNED
FUNCTIONS = [value for value in EXPORTED if inspect.isfunction(value)]
FUNCTIONS += defined_in(lab.parameters, lab.parameters.__name__)
METHODS = [method for cls in CLASSES for method in defined_in(cls, cls.__module__)]


def label(value):
    return f"{value.__module__}.{value.__qualname__}"


def arguments(value):
    if inspect.isclass(value) and issubclass(value, Exception | Verification):
        return {}
    parameters = inspect.signature(value).parameters
    return {name: p.annotation for name, p in parameters.items() if name != "self"}


def described(value):
    """The docstring's entries by name. One entry may serve several, as in `V, W : ...`."""
    entries = {}
    for owner in getattr(value, "__mro__", [value]):
        if owner.__module__.startswith("bilinlab"):
            doc = NumpyDocString(inspect.getdoc(owner))
            for entry in doc["Parameters"] + doc["Attributes"]:
                for name in entry.name.split(","):
                    entries.setdefault(name.strip(" *\\"), entry)
    return entries


@pytest.mark.parametrize("value", FUNCTIONS + CLASSES + METHODS, ids=label)
def test_every_argument_is_described_and_typed(value):
    entries = described(value)
    for name, annotation in arguments(value).items():
        assert name in entries, f"{name} is not described"
        assert entries[name].type, f"{name} has no type"
        assert entries[name].desc, f"{name} has no description"
        assert isinstance(annotation, str) or hasattr(value, "_fields"), (
            "without `from __future__ import annotations`, help() spells out every alias"
        )
        assert not re.search(r"\bAny\b", str(annotation)), f"{name} is annotated with Any"
        without_callables = re.sub(r"Callable\[.*\]", "", str(annotation))
        if re.search(r"Array|Matrix|FunctionLike", without_callables):
            assert "shape" in entries[name].type, f"{name} has no shape"


@pytest.mark.parametrize("function", FUNCTIONS + METHODS, ids=label)
def test_nothing_is_described_that_is_no_argument(function):
    assert set(described(function)) <= set(arguments(function))


@pytest.mark.parametrize("function", FUNCTIONS + METHODS, ids=label)
def test_every_result_is_described(function):
    annotation = inspect.signature(function).return_annotation
    doc = NumpyDocString(inspect.getdoc(function))
    results = doc["Returns"] + doc["Yields"]
    assert bool(results) == (annotation not in (None, "None"))
    assert all(result.desc for result in results)
    assert not re.search(r"\bAny\b", str(annotation))


@pytest.mark.parametrize("value", FUNCTIONS + CLASSES, ids=label)
def test_there_is_an_example(value):
    examples = NumpyDocString(inspect.cleandoc(value.__doc__))["Examples"]
    assert any(line.startswith(">>>") for line in examples)
    assert not any("+SKIP" in line for line in examples)


@pytest.mark.parametrize("cls", CLASSES, ids=label)
def test_each_attribute_has_an_entry_of_its_own(cls):
    """The manual would show the second of two names as the type of the first."""
    attributes = NumpyDocString(inspect.getdoc(cls))["Attributes"]
    assert [entry.name for entry in attributes if "," in entry.name] == []
