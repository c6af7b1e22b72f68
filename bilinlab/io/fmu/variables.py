"""The variables of an FMU, and the file modelDescription.xml that lists them.

Their order is: inputs, outputs, parameters, states, derivatives. The place of a variable in it is
its value reference, which model.c relies on.
"""

from __future__ import annotations

import unicodedata
from collections import Counter
from dataclasses import dataclass
from importlib.metadata import version
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ...analysis.box import Box
from ...support.checks import is_sequence
from ...support.errors import BilinlabError
from ...support.types import Array
from ..ode import Ode

TOLERANCE = 1e-6  # with a tighter one, BDF methods stall on fast poles that ring
FORBIDDEN = {"Cc", "Cs", "Cn"}  # the kinds of character that XML or FMI does not allow in a name


@dataclass(frozen=True)
class Variables:
    """The names of the inputs and outputs, the box of the inputs, and the states' values."""

    ode: Ode
    inputs: list[str]
    outputs: list[str]
    box: Box | None
    start: Array
    nominals: Array

    def __post_init__(self) -> None:
        # Tools record the time under this name, beside the outputs.
        names = Counter([*self.inputs, *self.outputs, *self.ode.parameters.keys() | {"time"}])
        name, count = names.most_common(1)[0]
        if count > 1:
            raise BilinlabError(
                f"The name {name!r} is taken twice. Pass inputs and outputs whose names differ "
                "from each other, from those of the parameters, and from 'time'."
            )

    @property
    def first_inputs(self) -> Array:
        """The start values of the inputs: zero, or what is nearest to it in the box."""
        return np.zeros(self.ode.inputs) if self.box is None else self.box.rest

    @property
    def state_names(self) -> list[str]:
        """x1, x2 and so on, or x_1 if the user has taken such a name."""
        taken, stem = {*self.inputs, *self.outputs, *self.ode.parameters}, "x"
        while True:
            names = [f"{stem}{i}" for i in range(1, self.ode.states + 1)]
            if taken.isdisjoint([*names, *(f"der({name})" for name in names)]):
                return names
            stem += "_"


def as_names(given: object, count: int, argument: str) -> list[str]:
    """The argument `inputs` or `outputs`, checked, or else its default."""
    if given is None:
        return [f"{'u' if argument == 'inputs' else 'y'}{i}" for i in range(1, count + 1)]
    if not is_sequence(given) or len(given) != count:
        raise BilinlabError(f"{argument} is {given!r}; pass a list of names, of length {count}.")
    for name in given:
        if not isinstance(name, str) or not name.strip() or name != _printable(name):
            raise BilinlabError(
                f"{argument} holds {name!r}; a name must be text on one line, without tabs."
            )
    return [str(name) for name in given]


def description(
    variables: Variables, name: str, identifier: str, guid: str, end: float | None
) -> bytes:
    """The content of modelDescription.xml. `end` is the time up to which the model was checked."""
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=_printable(name),
        guid=guid,
        description=f"A bilinear system with {variables.ode.states} states",
        generationTool=f"bilinlab {version('bilinlab')}",
        variableNamingConvention="flat",
        numberOfEventIndicators="0",
    )
    exchange = SubElement(
        root,
        "ModelExchange",
        modelIdentifier=identifier,
        completedIntegratorStepNotNeeded="true",
        canNotUseMemoryManagementFunctions="true",
    )
    SubElement(SubElement(exchange, "SourceFiles"), "File", name="model.c")
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    SubElement(root, "DefaultExperiment", _as_text(startTime=0, stopTime=end, tolerance=TOLERANCE))
    root.extend([_model_variables(variables), _model_structure(variables.ode)])
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True)


def _model_variables(variables: Variables) -> Element:
    ode, box, listed = variables.ode, variables.box, Element("ModelVariables")

    def add(name: str, kind: dict[str, str], **numbers: float | None) -> None:
        variable = SubElement(listed, "ScalarVariable", name=name, valueReference=str(len(listed)))
        variable.attrib |= kind
        SubElement(variable, "Real", _as_text(**numbers))

    for j, name in enumerate(variables.inputs):
        lo, hi = (None, None) if box is None else (box.lo[j], box.hi[j])
        add(name, {"causality": "input"}, start=variables.first_inputs[j], min=lo, max=hi)
    for name in variables.outputs:
        add(name, {"causality": "output"})
    for name, (lo, hi) in ode.parameters.items():
        kind = {"causality": "parameter", "variability": "fixed"}
        add(name, kind, start=ode.middle[name], min=lo, max=hi)

    first_state, names = len(listed) + 1, variables.state_names
    for name, start, nominal in zip(names, variables.start, variables.nominals, strict=True):
        add(name, {"initial": "exact"}, start=start, nominal=nominal)
    for index, name in enumerate(names, start=first_state):
        add(f"der({name})", {}, derivative=index)
    return listed


def _model_structure(ode: Ode) -> Element:
    """Here the variables count from 1."""
    outputs = 1 + ode.inputs + np.arange(ode.outputs)
    states = 1 + outputs[-1] + len(ode.parameters) + np.arange(ode.states)
    derivatives = states + ode.states

    structure = Element("ModelStructure")
    listed = SubElement(structure, "Outputs")
    for index, row in zip(outputs, ode.D, strict=True):
        # An output that claimed to depend on all inputs would make each feedback an algebraic loop.
        needed = " ".join(map(str, [*1 + np.flatnonzero(row), *states]))
        SubElement(listed, "Unknown", index=str(index), dependencies=needed)
    for tag, indices in [
        ("Derivatives", derivatives),
        ("InitialUnknowns", [*outputs, *derivatives]),
    ]:
        listed = SubElement(structure, tag)
        for index in indices:
            SubElement(listed, "Unknown", index=str(index))
    return structure


def _as_text(**numbers: float | None) -> dict[str, str]:
    """Attributes that keep every digit. Those without a value are left out."""
    return {name: str(value) for name, value in numbers.items() if value is not None}


def _printable(text: str) -> str:
    return "".join(each for each in text if unicodedata.category(each) not in FORBIDDEN)
