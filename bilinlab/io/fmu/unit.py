"""`to_fmu`: its arguments, and the archive that it writes."""

from __future__ import annotations

import os
import re
import uuid
import zipfile
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.box import Amplitude, as_box
from ...core.system import BilinearSystem, SystemLike, as_any_system
from ...forms.states import as_state
from ...methods.reduction import Reduction
from ...support.errors import BilinlabError, FileError, TooLargeError
from ...support.types import Array
from ..disk import as_path, atomic
from ..ode import highest_derivative, ode_of
from .nominals import nominal_values
from .source import binary_of, numbers_of, sources_of
from .variables import Variables, as_names, description

TARGET = "an FMU"
MOST_STATES = 1000  # the C source holds each entry of each matrix
LONGEST_IDENTIFIER = 60


def to_fmu(
    system: SystemLike,
    path: str | os.PathLike[str],
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    amplitude: Amplitude | None = None,
    x0: ArrayLike | None = None,
) -> None:
    """Write a system as a Functional Mock-up Unit (FMU), for Model Exchange in FMI 2.0.

    The file holds C source and, if a C compiler is found, the binary for this platform. It has one
    variable for each input, output, parameter and state. A parameter keeps its name and its range,
    and starts in the middle. The file is written completely or not at all.

    Such files are made for Simulink and the Modelica tools, but only FMPy has been tried.

    Parameters
    ----------
    system : BilinearSystem or Reduction
        A system whose K(s) is a polynomial, with an invertible E or M.
    path : str or Path
        The file, whose name ends in ``.fmu``. The rest of that name is the name of the model.
    inputs, outputs : list of str, optional
        One name for each. The defaults are u1, u2, ... and y1, y2, .... A complex system has all
        real parts of its outputs first and then all imaginary parts, as y1_re and y1_im.
    amplitude : float, (float, float), or a list of m of these, optional
        The ranges of the inputs, as for `reduce`. By default they are those of a `Reduction`.
    x0 : array_like, shape (n,) or (2, n), optional
        The start values of the states, as for `simulate`. By default they are the ``x0`` of the
        `Reduction` or of the system, or else zero.

    Raises
    ------
    StructureError
        If the system has a delay, a fractional or rational term, a singular E, or a complex
        function of a parameter such as ``exp(1j * phase)``.
    TooLargeError
        If its first-order form has more than 1000 real states.
    FileError
        If the file cannot be written.
    BilinlabError
        If a name is not allowed, or if FMPy, which has the headers for the compiler, is missing.

    Warns
    -----
    BilinlabWarning
        If the file has no binary, because there is no compiler or it failed. The environment
        variable ``CC`` names the compiler, and the default is cc, gcc or clang.

    Examples
    --------
    >>> import tempfile
    >>> import fmpy
    >>> import bilinlab as bl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bl.to_fmu(bl.first_order(A=-1, N=-1, B=1, C=1), f"{folder}/lag.fmu", inputs=["valve"])
    ...     run = fmpy.simulate_fmu(f"{folder}/lag.fmu", stop_time=20, start_values={"valve": 3})
    >>> print(run["y1"][-1].round(5))
    0.75
    """
    result = system if isinstance(system, Reduction) else None
    system, path = as_any_system(system, "system"), as_path(path)
    if path.suffix.lower() != ".fmu":
        raise FileError(f"{path} is no name for an FMU; pass a path that ends in .fmu.")
    if result is not None:
        amplitude = result.amplitude if amplitude is None else amplitude
        x0 = result.x0 if x0 is None else x0
    box = None if amplitude is None else as_box(amplitude, system.inputs)
    input_names = as_names(inputs, system.inputs, "inputs")
    output_names = as_names(outputs, system.outputs, "outputs")
    if not system.is_real:
        output_names = [f"{name}_{part}" for part in ("re", "im") for name in output_names]

    d, _ = highest_derivative(system, TARGET)
    _require_few_states(d * system.order * (1 if system.is_real else 2))
    ode = ode_of(system, TARGET)
    start = _start_values(system, d, system.x0 if x0 is None else x0)
    end = None if result is None else result.end
    nominals = nominal_values(ode, box, start, end)
    variables = Variables(ode, input_names, output_names, box, start, nominals)

    # Only this name of the user's enters the C source.
    stem = path.stem[:LONGEST_IDENTIFIER]
    identifier = re.sub(r"^(?![A-Za-z])", "model_", re.sub(r"\W", "_", stem, flags=re.ASCII))
    numbers = numbers_of(variables)
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, numbers)}}}"
    sources = sources_of(numbers, identifier, guid)
    files = {"modelDescription.xml": description(variables, path.stem, identifier, guid, end)}
    files |= {f"sources/{name}": text.encode() for name, text in sources.items()}
    with atomic(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (files | binary_of(sources, identifier)).items():
            archive.writestr(name, content)


def _require_few_states(states: int) -> None:
    if states > MOST_STATES:
        raise TooLargeError(
            f"system has {states} real states of first order, and an FMU takes at most "
            f"{MOST_STATES}, since its source holds dense matrices. Reduce it first."
        )


def _start_values(system: BilinearSystem, d: int, x0: ArrayLike | None) -> Array:
    state = np.zeros(d * system.order) if x0 is None else as_state(x0, d, system.order).ravel()
    if not system.is_real:
        return np.concatenate([state.real, state.imag])
    if state.imag.any():
        raise BilinlabError("x0 is complex, but the system is real; pass a real state.")
    return state.real
