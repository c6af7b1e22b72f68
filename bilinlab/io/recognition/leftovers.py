"""What has got no role, though it may be a part of the system or change its meaning."""

from __future__ import annotations

import re

import numpy as np

from ...support.checks import as_matrix
from ..values import Listing, Unreadable, Value, Variable, is_empty, is_numeric, is_single, shape_of
from . import naming
from .variables import Variables, ask

# Names that suggest a part of a system, such as Nx, Adelay or B_w.
SUGGESTIVE = re.compile(r"N.*|Ad.*|[ABCE]_?[a-z]?\d*|tau.*|h[ABCD]|feedthrough", re.IGNORECASE)
SAMPLE_TIME = re.compile(r"T_?s|T_?sample|sampl(e|ing)_?(time|period)", re.IGNORECASE)
# These change what the matrices mean, though each is only one number.
MEANINGFUL_NUMBERS = re.compile(rf"{SAMPLE_TIME.pattern}|dt|tau|h[ABCD]|.*delay", re.IGNORECASE)
DAMPING_NUMBERS = re.compile(r"alpha.*|beta.*|zeta|eta|xi|.*damp.*|rayleigh.*", re.IGNORECASE)
# SLICOT's benchmark files carry these factors of Gramians and these results.
REFERENCE_DATA = re.compile(r"[SR]\d?|hsv|mag|w")


def refuse_discrete_time(file: Variables, A: Value, has_E: bool) -> None:
    """Stop at a sample time. A `dt` may be the step of a simulation, so then A has a say."""
    for variable in file.all:
        is_ignored = any(file.is_called(variable, name) for name in file.names)
        belongs = variable.group in ("", file.group) and not is_ignored
        if not belongs or not _is_a_nonzero_number(variable.value):
            continue
        spellings = file.spellings(variable)
        # In continuous time, an A with a positive trace would be unstable.
        looks_discrete = "dt" in spellings and not has_E and _trace(A) > 0
        if looks_discrete or any(map(SAMPLE_TIME.fullmatch, spellings)):
            ask(
                f"{variable.key} looks like the sample time of a model in discrete time, and "
                "bilinlab takes continuous time only. Convert the model, as with d2c, or ignore "
                f"{variable.key} if it is continuous",
                {variable.key: None},
            )


def notice_leftovers(file: Variables, n: int, is_undamped: bool) -> None:
    """Name the variables without a role that look like parts of the system."""
    other_systems = [group for group in file.systems() if group != file.group]
    is_from_slicot = any(variable.name == "hsv" for variable in file.all)
    inside: list[str] = []
    outside: list[str] = []
    for variable in file.all:
        # If the user has assigned a role, the variable of that name is left out on purpose.
        is_meant = any(file.is_called(variable, name) for name in file.given_roles())
        is_reference = is_from_slicot and REFERENCE_DATA.fullmatch(variable.name)
        if variable in file.taken or is_meant or is_reference or variable.group in other_systems:
            continue
        if isinstance(variable.value, Unreadable):
            file.notices.append(f"a file is not used. {str(variable.value.error).rstrip('.')}")
        elif n > 1 and shape_of(variable.value) == (n, n * n):
            file.notices.append(
                f"{variable.key} looks like a quadratic term, and is not used; "
                "bilinlab.examples.carleman makes a bilinear model of such a system, which is "
                "right for small inputs only"
            )
        elif _may_be_a_part(variable, n, is_undamped):
            is_inside = variable.group == file.group or variable.is_a_file
            (inside if is_inside else outside).append(variable.key)
    how = "--name" if file.choices.as_flags else "names="
    if inside:
        file.notices.append(f"{', '.join(inside)} not used; map with {how} if part of the system")
    if outside:
        where = "beside the struct" if file.group else "in a struct"
        file.notices.append(f"{', '.join(outside)} {where} not used; map with {how}")


def ask_for_likely_parts(file: Variables, n: int) -> None:
    """Stop at a matrix without a role's name that an offered answer would leave out."""
    roles = set(file.taken.values())
    oddly_named = {role for v, role in file.taken.items() if not _has_a_usual_name(file, v)}
    is_main_odd = not oddly_named.isdisjoint(("A", "M", "K"))
    square_role = "D" if "M" in roles else "E"
    has_outputs = bool({"C", "Cp", "Cv"} & roles or file.choices.observed)
    for variable in file.unclaimed:
        # In a workspace whose parts have the usual names, the other variables are no parts.
        if _has_a_usual_name(file, variable) or not (oddly_named or variable.is_a_file):
            continue
        problem, shape = f"{variable.key} is left out", shape_of(variable.value)
        # Only a role would tell the shape of a list.
        is_a_list = is_main_odd and isinstance(variable.value, Listing)
        is_square = shape[0] >= n if is_a_list else shape == (n, n) and n > 1
        if is_square and square_role not in roles:
            ask(problem, {square_role: variable.key})
        if is_a_list or (is_square and is_main_odd and variable.is_a_file):
            ask(problem)
        if is_numeric(variable.value) and shape[1:] == (n,) and shape[0] < n and not has_outputs:
            ask(problem, {"C": variable.key})


def _has_a_usual_name(file: Variables, variable: Variable) -> bool:
    return naming.looks_like_a_role(file.spellings(variable)[-1])


def _may_be_a_part(variable: Variable, n: int, is_undamped: bool) -> bool:
    name, value = variable.name, variable.value
    if isinstance(value, str) or is_empty(value):
        return False
    if isinstance(value, Listing):
        return True
    if value is None:  # an object, such as a table
        return SUGGESTIVE.fullmatch(name) is not None and naming.looks_like_a_role(name)
    if is_single(value):
        is_damping = is_undamped and DAMPING_NUMBERS.fullmatch(name) is not None
        is_meaningful = is_damping or MEANINGFUL_NUMBERS.fullmatch(name) is not None
        is_a_role = n == 1 and naming.looks_like_a_role(name)
        return (is_meaningful or is_a_role or variable.is_a_file) and _is_a_nonzero_number(value)
    if is_undamped and DAMPING_NUMBERS.fullmatch(name):
        return True
    is_a_curve = not isinstance(value, list) and min(shape_of(value)) == 1
    is_named_so = naming.looks_like_a_role(name) or (SUGGESTIVE.fullmatch(name) and not is_a_curve)
    return bool(variable.is_a_file or is_named_so or _acts_on_the_unknowns(value, n))


def _acts_on_the_unknowns(value: Value, n: int) -> bool:
    if isinstance(value, list):
        return n > 1 and any(shape_of(item) == (n, n) for item in value)
    return n > 1 and n in shape_of(value)


def _is_a_nonzero_number(value: Value) -> bool:
    return isinstance(value, np.ndarray) and is_numeric(value) and value.size == 1 and bool(value)


def _trace(A: Value) -> float:
    return float(as_matrix(A, "A").diagonal().sum().real)
