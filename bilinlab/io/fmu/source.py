"""The C source of an FMU, and its binary for this platform."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import warnings
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ...support.errors import BilinlabWarning
from ...support.types import Array
from ..disk import MOST_QUOTED
from ..libraries import optional
from ..ode import translated
from .variables import Variables

COMPILERS = ("cc", "gcc", "clang")
# A shared library has the functions of the standard under their plain names.
OPTIONS = ("-shared", "-fPIC", "-O2", "-DFMI2_OVERRIDE_FUNCTION_PREFIX")
IN_C = {
    "number": "({!r})".format,
    "+": "({} + {})".format,
    "*": "({} * {})".format,
    "/": "({} / {})".format,
    "**": "pow({}, {})".format,
    "power": "pow({}, {})".format,
    "exp": "exp({})".format,
}
NO_INPUT = -1  # in an entry that no input multiplies


def sources_of(numbers: str, identifier: str, guid: str) -> dict[str, str]:
    """The files of the folder sources, by name."""
    names = f'#define PREFIX {identifier}_\n#define GUID "{guid}"\n'
    model = Path(__file__).with_name("model.c").read_text("utf-8")
    return {"model.c": model, "names.h": names, "numbers.h": numbers}


def numbers_of(variables: Variables) -> str:
    """The content of numbers.h, which model.c explains. It holds no text of the user's."""
    ode, n = variables.ode, variables.ode.states
    entries = [*_entries(ode.A, 0, 0), *_entries(ode.B, 0, n)]
    entries += [*_entries(ode.C, n, 0), *_entries(ode.D[None], n, n)]
    for place, j in enumerate(ode.bilinear.tolist()):
        entries += _entries(ode.N[:, place], 0, 0, j)
    mass = [] if ode.E is None else _entries(ode.E, 0, 0)
    sizes = {
        "INPUTS": ode.inputs,
        "OUTPUTS": ode.outputs,
        "PARAMETERS": len(ode.parameters),
        "STATES": n,
        "WEIGHTS": len(ode.weights),
        "ENTRIES": len(entries),
        "MASS_ENTRIES": len(mass),
    }
    start = [
        *variables.first_inputs,
        *np.zeros(ode.outputs),
        *ode.middle.values(),
        *variables.start,
    ]
    parameters = {name: f"p[{index}]" for index, name in enumerate(ode.parameters)}
    weights = [translated(weight, parameters, IN_C) for weight in ode.weights]

    lines = [f"#define {name} {size}" for name, size in sizes.items()]
    lines += _array("double START", map(float, start))
    lines += _array("double NOMINALS", variables.nominals.tolist())
    unused = "{0, 0, 0, 0, 0.0}"  # C has no empty arrays
    lines += _array("Entry SYSTEM", entries or [unused]) + _array("Entry MASS", mass or [unused])
    lines.append("static void set_weights(double w[], const double p[]) {")
    lines += [f"    w[{index}] = {formula};" for index, formula in enumerate(weights)]
    return "\n".join([*lines, "}", ""])


def binary_of(sources: dict[str, str], identifier: str) -> dict[str, bytes]:
    """The shared library under its name in the FMU; or nothing, with a warning."""
    chosen = os.environ.get("CC", "")
    try:
        words = shlex.split(chosen, posix=os.name == "posix")
    except ValueError as error:
        return _no_binary(f"CC is no command ({error})")
    commands = [words] if chosen else [[name] for name in COMPILERS]
    compiler = next((command for command in commands if command and shutil.which(command[0])), None)
    if compiler is None:
        return _no_binary(f"no C compiler was found (tried {chosen or ', '.join(COMPILERS)})")

    fmpy = optional("fmpy", "fmu")
    headers = Path(str(fmpy.__file__)).with_name("c-code")
    library = identifier + fmpy.sharedLibraryExtension
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, "utf-8")
        source, target = Path(folder, "model.c"), Path(folder, library)
        command = [*compiler, *OPTIONS, f"-I{headers}", str(source), "-o", str(target), "-lm"]
        run = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if run.returncode != 0 or not target.exists():
            said = run.stderr[:MOST_QUOTED].strip() or f"exit code {run.returncode}"
            return _no_binary(f"{compiler[0]} failed ({said})")
        return {f"binaries/{fmpy.platform}/{library}": target.read_bytes()}


def _no_binary(cause: str) -> dict[str, bytes]:
    warnings.warn(
        f"The FMU holds C source but no binary, because {cause}. Install gcc or clang, or name a "
        "compiler in the environment variable CC. Or run `fmpy compile` on the file, on the "
        "machine that will use it.",
        BilinlabWarning,
        stacklevel=4,
    )
    return {}


def _entries(matrices: Array, row: int, column: int, multiplier: int = NO_INPUT) -> list[str]:
    """The entries other than zero of a block that begins at this row and column."""
    places = np.argwhere(matrices).tolist()
    return [
        f"{{{row + i}, {column + j}, {multiplier}, {weight}, {matrices[weight, i, j].item()!r}}}"
        for weight, i, j in places
    ]


def _array(declaration: str, items: Iterable[object]) -> list[str]:
    return [f"static const {declaration}[] = {{", *(f"    {item}," for item in items), "};"]
