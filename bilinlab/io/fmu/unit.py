"""`to_fmu`: its arguments, and the archive that it writes."""

from __future__ import annotations

import os
import re
import uuid
import zipfile
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.box import Amplitude, Box, as_box
from ...analysis.parameter_box import in_the_middle
from ...core.system import BilinearSystem, SystemLike, as_any_system
from ...forms.states import as_state, highest_term
from ...methods.reduction import Reduction
from ...support.errors import BilinlabError, FileError, TooLargeError
from ...support.types import Array
from ..disk import as_path, atomic
from ..ode import Ode, ode_of, require_powers_of_s
from .source import binary_of, numbers_of, sources_of
from .variables import Variables, as_names, description

TARGET = "An FMU"
MOST_STATES = 1000  # the C source holds each entry of each matrix
SLOWEST_RATE = 1e-6  # of the fastest pole, if no end time is known
LEAST_NOMINAL = 1e-9  # of the largest one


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
        If the system has a delay, a fractional or rational term, or a singular E.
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
        raise FileError(f"path is {path}; pass a file name that ends in .fmu.")
    if result is not None:
        amplitude = result.amplitude if amplitude is None else amplitude
        x0 = result.x0 if x0 is None else x0
    box = None if amplitude is None else as_box(amplitude, system.inputs)
    input_names = as_names(inputs, system.inputs, "inputs")
    output_names = as_names(outputs, system.outputs, "outputs")
    if not system.is_real:
        output_names = [f"{name}_{part}" for part in ("re", "im") for name in output_names]

    _require_few_states(system)
    ode = ode_of(system, TARGET)
    start = _start_values(system, system.x0 if x0 is None else x0)
    end = None if result is None else result.end
    nominals = _nominals(ode, box, start, end)
    variables = Variables(ode, input_names, output_names, box, start, nominals)

    # Only this name of the user's enters the C source.
    identifier = re.sub(r"^(?![A-Za-z])", "model_", re.sub(r"\W", "_", path.stem, flags=re.ASCII))
    numbers = numbers_of(variables)
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, numbers)}}}"
    sources = sources_of(numbers, identifier, guid)
    files = {"modelDescription.xml": description(variables, path.stem, identifier, guid, end)}
    files |= {f"sources/{name}": text.encode() for name, text in sources.items()}
    with atomic(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (files | binary_of(sources, identifier)).items():
            archive.writestr(name, content)


def _require_few_states(system: BilinearSystem) -> None:
    states = require_powers_of_s(system, TARGET) * system.order * (1 if system.is_real else 2)
    if states > MOST_STATES:
        raise TooLargeError(
            f"system has {states} real states of first order, and an FMU takes at most "
            f"{MOST_STATES}, since its source holds dense matrices. Reduce it first."
        )


def _start_values(system: BilinearSystem, x0: ArrayLike | None) -> Array:
    d, n = highest_term(in_the_middle(system))[0], system.order
    state = np.zeros(d * n) if x0 is None else as_state(x0, d, n).ravel()
    if not system.is_real:
        return np.concatenate([state.real, state.imag])
    if state.imag.any():
        raise BilinlabError("x0 is complex, but the system is real; pass a real state.")
    return state.real


def _nominals(ode: Ode, box: Box | None, start: Array, end: float | None) -> Array:
    """The typical size of each state, by which an integrator scales its absolute tolerance.

    The states of a reduced model have no units, and can be of any size. The Laplace transform of a
    response, times s, is about its size at the time 1 / |s|.
    """
    system = ode.at(ode.middle)
    u = np.ones(ode.inputs) if box is None else box.farthest
    A, sizes = system.A + system.bilinear_part(u), abs(start)
    rates = abs(np.linalg.eigvals(A))
    # Under a pole near zero a state grows for ever, and too large a size would cost accuracy.
    slowest = 1 / end if end else SLOWEST_RATE * rates.max()
    decades = np.log10([rate for rate in rates if rate > slowest] or [slowest or 1])
    for rate in 10 ** np.unique(decades.round()):
        s = rate * np.exp(1j)  # off both axes, where most poles lie
        forcing = np.column_stack([system.B * u, s * start])
        responses = np.linalg.solve(s * np.eye(ode.states) - A, forcing)
        sizes = np.maximum(sizes, abs(responses).max(axis=1))
    return np.maximum(sizes, LEAST_NOMINAL * sizes.max() or 1)
