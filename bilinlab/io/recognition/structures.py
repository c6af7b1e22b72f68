"""The three structures, each with its roles. M and K mean second order, and A first order.

The values go to the constructors unchecked, as a user's arguments would: they check them all.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NoReturn, cast

import numpy as np
import scipy.sparse as sp

from ...algebra.shapes import square
from ...core.system import BilinearSystem, NamedMatrices
from ...forms.constructors import first_order, second_order, time_delay
from ...support.checks import as_matrix, as_reals
from ...support.matrices import dense
from ...support.types import Array, Matrix
from ..values import Listing, Value, Variable, is_single, may_be_square, shape_of
from . import naming
from .choices import Choices
from .leftovers import notice_leftovers, refuse_discrete_time
from .parts import Parts
from .variables import MOST_PROPOSALS, Variables, ask


def recognise(file: Variables) -> BilinearSystem:
    """The system that a file holds."""
    file.choose_the_system()
    A = _state_matrices(file)
    M = file.take_one("M")
    K = file.take_one("K")
    if A and (M or K):
        _ask_for_the_order(file, A[0], has_K=K is not None)
    if A:
        system = _first_order_system(file, A)
    elif M and K:
        system = _second_order_system(file, M, K)
    elif K and file.names.get("E") is not None:  # E x' + K x = B u, as for heat
        system = _first_order_system(file, [K], sign=-1)
    else:
        _ask_for_the_main_matrices(file, M, K)
    file.require_names_used()
    return system


def _state_matrices(file: Variables) -> list[Variable]:
    """A or, beside delays, A_0, A_1 and so on."""
    has_delays = any(role in file.names or file.matching(role) for role in ("hA", "tau"))
    has_plain_A = "A" in file.names or any(v.name.upper() == "A" for v in file.unclaimed)
    numbered = [v for v in file.unclaimed if naming.looks_like(v.name, ("A",))]
    if has_delays and not has_plain_A and len(numbered) > 1:
        numbered.sort(key=lambda variable: naming.number_in(variable.name) or 0)
        return [file.claim(variable, "A") for variable in numbered]
    return [variable for variable in file.take("A") if variable is not None]


def _first_order_system(file: Variables, A: list[Variable], sign: int = 1) -> BilinearSystem:
    """E x' = sign A x + Σ Ad_i x(t - tau_i) + Σ N_j x u_j + B u, y = C x + D u."""
    E = file.take_one("E")
    parts = Parts(file, main=[*A, E] if E else A)
    undelayed, Ad, tau = _split_by_delay(file, parts, A)
    if sign < 0:
        undelayed = -as_matrix(undelayed, "K")
    refuse_discrete_time(file, undelayed, has_E=E is not None)
    matrices: NamedMatrices = {
        "A": undelayed,
        "E": parts.square(E),
        "N": parts.squares(file.take("N")),
    }
    parts.notice_triangles(usually_symmetric=("E", "K"))

    B = parts.inputs()
    C = parts.outputs("C")
    D, feedthrough = file.take_one("D"), file.take_one("feedthrough")
    if D and feedthrough:
        ask("both D and feedthrough are given", {"D": None}, {"feedthrough": None})
    C = parts.default_outputs(B) if C is None else C
    matrices |= {"B": B, "C": C, "D": parts.feedthrough(D or feedthrough, B, C)}
    system = time_delay(Ad=Ad, tau=tau, **matrices) if Ad else first_order(**matrices)
    _notice_three_squares(file, system)
    system = parts.with_initial_state(system, d=1)
    notice_leftovers(file, parts.space.size, is_undamped=False)
    return system


def _split_by_delay(
    file: Variables, parts: Parts, A: list[Variable]
) -> tuple[Value, list[Value], Array]:
    """The undelayed matrix, the delayed ones and their delays."""
    (first, *others) = A
    is_packed = isinstance(first.value, list) or len(shape_of(first.value)) == 3
    if not others and not is_packed:
        return parts.square(first), *_delayed_terms(file, parts)

    terms = parts.squares(A) or []
    hA = _numbers(file.take("hA") or file.take("tau"))
    if len(hA) == len(terms) - 1 and hA.all():  # the first matrix goes without its 0
        hA = np.concatenate([[0], hA])
    if len(hA) != len(terms):
        ask(f"it has {len(terms)} matrices for A, but {len(hA)} delays; give one for each as hA")
    n = parts.space.n
    undelayed = [as_matrix(M, "A") for M, delay in zip(terms, hA, strict=True) if delay == 0]
    delayed = [M for M, delay in zip(terms, hA, strict=True) if delay != 0]
    total = sum(undelayed[1:], start=undelayed[0]) if undelayed else sp.csr_array((n, n))
    return total, delayed, hA[hA != 0]


def _delayed_terms(file: Variables, parts: Parts) -> tuple[list[Value], Array]:
    """Ad and tau. Without a tau, A_d is rather the discretised A, and is left alone."""
    has_tau = file.names.get("tau") is not None or bool(file.matching("tau"))
    is_loosely_spelt = all("_d" in variable.name for variable in file.matching("Ad"))
    if not has_tau and is_loosely_spelt and "Ad" not in file.names:
        return [], np.empty(0)
    delayed = parts.squares(file.take("Ad")) or []
    if delayed and not has_tau:
        numbers = [v.key for v in file.unclaimed if is_single(v.value)][:MOST_PROPOSALS]
        ask(
            "it has a delayed matrix Ad but no delay; give tau as a variable or as a number",
            *({"tau": key} for key in numbers),
            {"Ad": None},
        )
    return delayed, _numbers(file.take("tau") if delayed else [])


def _numbers(variables: list[Variable | None]) -> Array:
    """All numbers that these variables hold, in one row."""
    found = [np.empty(0)]
    for variable in filter(None, variables):
        value = variable.value.numbers if isinstance(variable.value, Listing) else variable.value
        for part in value if isinstance(value, list) else [value]:
            found.append(as_reals(np.ravel(dense(cast(Matrix, part))), variable.key))
    return np.concatenate(found)


def _second_order_system(file: Variables, M: Variable, K: Variable) -> BilinearSystem:
    """M q'' + D q' + K q = Σ (Np_j q + Nv_j q') u_j + B u, y = Cp q + Cv q' + feedthrough u."""
    parts = Parts(file, main=[K, M])
    damping, feedthrough = _damping_and_feedthrough(file, parts)
    matrices: NamedMatrices = {
        "M": parts.square(M),
        "K": parts.square(K),
        "Np": parts.squares(file.take("Np", "N")),
        "Nv": parts.squares(file.take("Nv")),
    }
    D = _with_rayleigh_damping(file, parts.square(damping), matrices, parts.space.n)
    parts.notice_triangles(usually_symmetric=("M", "D", "K"))

    B = parts.inputs()
    Cp = parts.outputs("Cp", "C")
    Cv = parts.outputs("Cv")
    if Cp is None and Cv is None:
        Cp = parts.default_outputs(B)
    matrices["feedthrough"] = parts.feedthrough(feedthrough, B, Cv if Cp is None else Cp)
    system = second_order(D=D, B=B, Cp=Cp, Cv=Cv, **matrices)
    system = parts.with_initial_state(system, d=2)
    notice_leftovers(file, parts.space.size, is_undamped=D is None)
    return system


def _damping_and_feedthrough(
    file: Variables, parts: Parts
) -> tuple[Variable | None, Variable | None]:
    """Tell them apart: the paper calls the damping D, pyMOR calls it E, and engineers C."""
    D, E, feedthrough = (file.take_one(role) for role in ("D", "E", "feedthrough"))
    if D and E:
        if parts.space.is_square(D) or shape_of(D.value) == shape_of(E.value) or feedthrough:
            ask("both D and E may be the damping", {"E": None}, {"D": None})
        file.notices.append("E is taken as the damping and D as the feedthrough")
        return file.claim(E, "D"), file.claim(D, "feedthrough")
    if E:
        file.notices.append("E is taken as the damping")
        return file.claim(E, "D"), feedthrough

    is_refused = ("D" in file.names and D is None) or file.names.get("C", "") is None
    if not is_refused and not (D and parts.space.is_square(D)):
        squares = [C for C in file.matching("C") if parts.space.is_square(C)]
        if squares and not (D and feedthrough):
            damping = file.claim(squares[0], "D")
            has_an_output = {"C", "Cp", "Cv"} & {*file.given_roles()} or file.matching("Cp")
            if not has_an_output:
                file.notices.append(f"{damping.key} is square, so it is taken as the damping")
            return damping, file.claim(D, "feedthrough") if D else feedthrough
    return D, feedthrough


def _with_rayleigh_damping(file: Variables, D: Value, matrices: NamedMatrices, n: int) -> object:
    """D + alpha M + beta K. The file's own alpha and beta count only if there is no D."""
    is_asked_for = any(file.names.get(role) is not None for role in ("alpha", "beta"))
    if not is_asked_for:
        found = [*file.matching("alpha"), *file.matching("beta")]
        is_refused = {"D", "alpha", "beta"} & file.names.keys()
        if D is not None or is_refused or [is_single(v.value) for v in found] != [True, True]:
            return D
        without = file.choices.spell(Choices({"D": None}))
        file.notices.append(f"the damping is taken as alpha M + beta K; {without} leaves it out")

    terms = [] if D is None else [square(D, "D", n)]
    for role, matrix in (("alpha", "M"), ("beta", "K")):
        factors = _numbers(file.take(role))
        if len(factors) > 1:
            ask(f"{role} holds {len(factors)} numbers; give one")
        terms += [factor * square(matrices[matrix], matrix, n) for factor in factors]
    return sum(terms[1:], start=terms[0])(0)


def _notice_three_squares(file: Variables, system: BilinearSystem) -> None:
    is_square = system.order == system.inputs == system.outputs > 1
    if is_square and set(file.taken.values()) == {"A", "B", "C"} and not file.given_roles():
        keys = {role: variable.key for variable, role in file.taken.items()}
        names = {"M": keys["A"], "D": keys["B"], "K": keys["C"]}
        as_a_pencil = file.choices.spell(Choices(names, forced=(1,)))
        file.notices.append(
            f"A, B and C are all square, and are read as a system with {system.inputs} inputs; for "
            f"the quadratic s² A + s B + C, pass {as_a_pencil}"
        )


def _ask_for_the_order(file: Variables, A: Variable, has_K: bool) -> NoReturn:
    second_order_parts = dict.fromkeys(("M", "K") if has_K else ("M",))
    ask(
        "it has A, and M or K too, so it may be of first or of second order",
        *([] if has_K or file.matching("E") else [{"E": "M"}]),
        *([] if has_K else [{"K": A.key}]),
        second_order_parts,
        second_order_parts | {"D": None},
        {"A": None},
        {"A": None, "E": None},
        dict.fromkeys(("A", "E", "B", "C")),
    )


def _ask_for_the_main_matrices(file: Variables, M: Variable | None, K: Variable | None) -> NoReturn:
    problem = "it has neither A, nor M and K"
    if any(variable.value is None for variable in file.all):
        problem += " (MATLAB objects such as ss are not read, so save their matrices)"
    if any(variable.name in ("Ad", "A_d") for variable in file.unclaimed):
        ask(f"{problem}. If Ad is in discrete time, convert the model, as with d2c")
    squares = [v for v in file.unclaimed if may_be_square(v.value) and not _has_a_role(v)]
    keys = [variable.key for variable in squares][:MOST_PROPOSALS]
    if K:
        capacities = [v.key for v in file.candidates(("C", "E")) if may_be_square(v.value)]
        masses = [key for key in keys if key not in capacities]
        ask(
            "it has K but no M. For heat, with a conductivity K, name the capacity as E, which "
            "gives E x' = -K x + B u. For vibrations, name the mass as M",
            *({"E": key} for key in capacities),
            *({role: key} for key in masses for role in ("M", "E")),
        )
    if M:
        ask(problem, *({"K": key} for key in keys))
    problem += f"; give each matrix its role with {file.choices.argument('names')}"
    for has_the_letter in (str.startswith, str.endswith):
        by_letters = _by_letters(file, has_the_letter)
        if "A" in by_letters or {"M", "K"} <= by_letters.keys():
            ask(problem, by_letters)
    pairs = [{"M": first, "K": second} for first in keys for second in keys if first != second]
    ask(problem, *({"A": key} for key in keys), *pairs)


def _by_letters(file: Variables, has_the_letter: Callable[[str, str], bool]) -> dict[str, str]:
    """The roles that names such as Kg, Amat and sysB suggest, where only one name does so."""
    matrices = [v for v in file.unclaimed if shape_of(v.value) and not is_single(v.value)]
    found = {}
    for role in ("A", "E", "M", "K", "D", "N", "B", "C"):
        fitting = [variable for variable in matrices if has_the_letter(variable.name, role)]
        if len(fitting) == 1 and not _has_a_role(fitting[0]):
            found[role] = fitting[0]
    if "A" not in found and "D" not in found and "C" in found and may_be_square(found["C"].value):
        found["D"] = found.pop("C")
    return {role: variable.key for role, variable in found.items()}


def _has_a_role(variable: Variable) -> bool:
    return variable.name.upper() in (role.upper() for role in naming.ROLES)
