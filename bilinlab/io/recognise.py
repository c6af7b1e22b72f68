"""Tell a system from the names and shapes of a file's variables."""

import re
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from ..algebra.shapes import port
from ..core.system import BilinearSystem
from ..forms.constructors import first_order, second_order, time_delay
from ..support.checks import as_choice
from ..support.errors import BilinlabError, FileError
from ..support.matrices import dense

ROLES = ("A", "E", "B", "C", "D", "N", "Ad", "tau", "M", "K", "Np", "Nv", "Cp", "Cv", "feedthrough")
NUMBERED = ("N", "Np", "Nv", "Ad", "tau")


class Variables:
    """A file's variables, handed out by role. `notices` collects what was assumed."""

    def __init__(self, variables: dict[str, Any], names: Mapping[str, Any], matlab: bool) -> None:
        self.names, self.matlab, self.notices = names, matlab, list[str]()
        self.all = _flatten(variables)
        mapped = [
            n for v in names.values() for n in (v if isinstance(v, list | tuple) else [v]) if n
        ]
        self.found = {name: self._find(name) for name in mapped}
        scopes = {_split(key)[0] for key in self.found.values()}
        scopes = scopes or {scope for scope, name in map(_split, self.all) if name.upper() == "B"}
        if len(scopes) > 1 and not mapped:
            self.ask("it holds several systems", "names={'B': 'sys.B'} picks the struct sys")
        holders = {scope for scope, name in map(_split, self.all) if name.upper() == "B"}
        scope = max(scopes | holders if len(holders) == 1 else scopes, key=len, default="")
        beside = [k for k in self.all if scope and k not in self.found.values() and "." not in k]
        if roles := [key for key in beside if key.upper() in map(str.upper, ROLES)]:
            self.notices.append(f"{', '.join(roles)} beside the struct not used; map with names=")
        large = any(
            max(_shape(value), default=1) > 1
            for key, value in self.all.items()
            if _split(key)[1].upper() in "AKM"
        )
        self.free = {
            _split(key)[1]: value
            for key, value in self.all.items()
            if _split(key)[0] == scope
            and key not in self.found.values()
            and 0 not in _shape(value)
            # Beside real matrices, scalars called n, m or k are sizes.
            and not (large and _split(key)[1].upper() in ("N", "M", "K") and _is_size(value))
        }

    def _find(self, name: str) -> str:
        for same in (
            name.__eq__,
            lambda key: name.lower() in (key.lower(), _split(key)[1].lower()),
        ):
            if len(keys := list(filter(same, self.all))) == 1:
                return keys[0]
        self.ask(f"names refers to {name!r}, which is not exactly one variable", "use one of these")

    def ask(self, problem: str, remedy: str) -> NoReturn:
        held = ", ".join(
            f"{key} ({_describe(value)})" for key, value in list(self.all.items())[:40]
        )
        raise FileError(f"{problem}. It holds: {held or 'nothing'}. Say which is which: {remedy}.")

    def take(self, role: str, alias: str = "") -> Any:
        """The value for a role or its alias; a list for N1, N2, ...; None if there is none."""
        for key in (role, alias):
            if key in self.names:
                name = self.names[key]
                if isinstance(name, list | tuple):
                    return [item and self.all[self.found[item]] for item in name]
                return name and self.all[self.found[name]]
        pattern = re.compile(
            rf"(?:{role}|{alias or role})" + r"(?:_?(\d+))?" * (role in NUMBERED), re.I
        )
        keys = [key for key in self.free if pattern.fullmatch(key)]
        keys.sort(key=lambda key: int(re.sub(r"\D", "", key) or 0))
        numbers = [int(re.sub(r"\D", "", key) or -1) for key in keys]
        if numbers not in ([-1], list(range(1, len(keys) + 1)), list(range(len(keys)))):
            self.ask(
                f"{role} is not clear from {', '.join(keys)}", f"names={{{role!r}: {keys[0]!r}}}"
            )
        values = [self.free.pop(key) for key in keys]
        for key, value in zip(keys, values, strict=True):
            if value is None:
                self.ask(f"{key} is not a plain matrix", "save it as one, or map another variable")
        return values[0] if numbers == [-1] else values or None

    def stack(self, value: Any, role: str, n: int) -> list[Any] | None:
        """A cell, one n × nm matrix or a 3-D array, as a list of matrices."""
        shape = _shape(value)
        if value is None or isinstance(value, list):
            return value and [None if 0 in _shape(item) else item for item in value]
        if len(shape) == 3:
            if shape == (n, n, n) and n > 1 and not self.matlab:
                self.ask(f"any axis of {role} may count the inputs", f"save {role}1, {role}2, ...")
            return list(np.moveaxis(value, 2, 0) if shape[:2] == (n, n) else value)
        if len(shape) == 2 and shape[0] == n < shape[1] <= 10_000 * n and shape[1] % n == 0:
            value = sp.csc_array(value) if sp.issparse(value) else value
            return [value[:, j : j + n] for j in range(0, shape[1], n)]
        return [value]


def as_names(names: Any) -> Mapping[str, Any]:
    """The argument `names`, checked."""
    if names is not None and not isinstance(names, Mapping):
        raise BilinlabError("names is not a dict; pass {role: variable}, as in {'A': 'Amat'}.")
    for role, value in (names or {}).items():
        as_choice(role, "a key of names", ROLES)
        items = value if isinstance(value, list | tuple) else [value]
        if not all(item is None or (isinstance(item, str) and item) for item in items):
            raise BilinlabError(
                f"names[{role!r}] is {value!r}; pass a name, a list of them or None."
            )
    return names or {}


def recognise(file: Variables) -> BilinearSystem:
    A, M, K, B = file.take("A"), file.take("M"), file.take("K"), file.take("B", "Bu")
    if A is not None and (M is not None or K is not None):
        file.ask(
            "it has A, and M or K too, so it may be of first or of second order",
            "names={'E': 'M'} makes M the mass matrix beside A, and a None, as in "
            "names={'M': None, 'K': None} or names={'A': None}, ignores a variable",
        )
    if B is None or (A is None and (M is None or K is None)):
        file.ask(
            "it has neither A and B, nor M, K and B (MATLAB objects such as ss are not read)",
            "names={'A': 'my_A', 'B': 'my_B'}",
        )
    n = (*_shape(K if A is None else A), 1)[0] or 1
    system = _second_order(file, M, K, B, n) if A is None else _first_order(file, A, B, n)
    suspects = re.compile(r"N.*|Ad.*|[ABCE]_?[a-z]?\d*|tau.*|Ts|dt|feedthrough", re.I)
    unused = [
        name
        for name, value in file.free.items()
        if suspects.fullmatch(name) and not isinstance(value, str | None)
        if name.lower() in ("ts", "dt", "tau") or not _is_scalar(value)
        if name not in file.names
    ]
    # S and R are the Gramian factors that SLICOT's files carry.
    square = (name for name, value in file.free.items() if n > 1 and _shape(value) == (n, n))
    unused += [
        k for k in square if k not in {*unused, *file.names} and not re.fullmatch(r"[SR]\d?", k)
    ]
    if unused:
        file.notices.append(f"{', '.join(unused)} not used; map with names= if part of the system")
    return system


def _output(file: Variables, C: Any, B: Any, n: int) -> Any:
    if C is not None:
        return C
    file.notices.append("no C found, so C = Bᵀ is used")
    return port(B, "B", n, axis=0).T


def _first_order(file: Variables, A: Any, B: Any, n: int) -> BilinearSystem:
    C, N = _output(file, file.take("C"), B, n), file.stack(file.take("N"), "N", n)
    arguments = {"A": A, "B": B, "C": C, "N": N, "E": file.take("E"), "D": file.take("D")}
    if (feedthrough := file.take("feedthrough")) is not None:
        if arguments["D"] is not None:
            file.ask("both D and feedthrough are given", "names={'D': None}")
        arguments["D"] = feedthrough
    if (Ad := file.stack(file.take("Ad"), "Ad", n)) is None:
        return first_order(**arguments)
    if (tau := file.take("tau")) is None:
        file.ask("it has a delayed matrix Ad but no delay tau", "names={'tau': 'my_delay'}")
    delays = [np.ravel(dense(item)) for item in (tau if isinstance(tau, list) else [tau])]
    return time_delay(Ad=Ad, tau=np.concatenate(delays), **arguments)


def _second_order(file: Variables, M: Any, K: Any, B: Any, n: int) -> BilinearSystem:
    D, E, feedthrough = file.take("D"), file.take("E"), file.take("feedthrough")
    square = any(k.upper() == "C" and _shape(v) == (n, n) for k, v in file.free.items())
    if square and n > 1 and D is None and E is None and not {"D", "Cp", "C"} & set(file.names):
        file.ask("C may be the damping or the output", "names={'D': 'C'} or names={'Cp': 'C'}")
    if E is not None:
        if D is not None and (_shape(D) == _shape(E) or feedthrough is not None):
            file.ask("both D and E may be the damping", "names={'D': 'E', 'feedthrough': 'D'}")
        file.notices.append(
            "E is taken as the damping" + " and D as the feedthrough" * (D is not None)
        )
        D, feedthrough = E, feedthrough if D is None else D
    Cp, Cv = file.take("Cp", "C"), file.take("Cv")
    Np, Nv = file.stack(file.take("Np", "N"), "Np", n), file.stack(file.take("Nv"), "Nv", n)
    Cp = Cp if Cv is not None else _output(file, Cp, B, n)
    return second_order(M=M, D=D, K=K, B=B, Np=Np, Nv=Nv, Cp=Cp, Cv=Cv, feedthrough=feedthrough)


def _flatten(variables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in variables.items():
        flat |= (
            _flatten(value, f"{prefix}{name}.")
            if isinstance(value, dict)
            else {prefix + name: value}
        )
    return flat


def _split(key: str) -> tuple[str, str]:
    scope, _, name = key.rpartition(".")
    return scope, name


def _shape(value: Any) -> tuple[int, ...]:
    return (len(value),) if isinstance(value, list) else getattr(value, "shape", ())


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list) and set(_shape(value)) <= {1}


def _is_size(value: Any) -> bool:
    return _is_scalar(value) and not (isinstance(value, np.ndarray) and (value.real % 1).any())


def _describe(value: Any) -> str:
    if isinstance(value, list):
        return f"cell of {len(value)}"
    return (
        "not a matrix"
        if isinstance(value, str | None)
        else " × ".join(map(str, value.shape or (1,)))
    )
