"""To and from pyMOR and python-control, which are optional."""

import importlib
from typing import Any

from ..core.system import BilinearSystem, as_system
from ..forms.constructors import first_order, second_order, time_delay
from ..forms.monomials import leading
from ..forms.standard import standard_form
from ..support.errors import BilinlabError, StructureError
from ..support.matrices import dense


def optional(module: str, extra: str) -> Any:
    """Import a module that one of bilinlab's extras installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.split(".")[0]
        raise BilinlabError(
            f"{package} is not installed; run `pip install {package}` (the extra [{extra}])."
        ) from None


def from_pymor(model: Any) -> BilinearSystem:
    """Convert pyMOR's LTIModel, SecondOrderModel, LinearDelayModel or BilinearModel."""
    models = optional("pymor.models.iosys", "pymor")
    to_matrix = optional("pymor.algorithms.to_matrix", "pymor").to_matrix
    kinds = models.LTIModel, models.SecondOrderModel, models.LinearDelayModel, models.BilinearModel
    if not isinstance(model, kinds):
        names = ", ".join(kind.__name__ for kind in kinds)
        raise BilinlabError(f"model is a {type(model).__name__}; pass one of pyMOR's {names}.")
    if model.sampling_time or set(model.parameters) - {"input"}:
        raise StructureError(
            "model is discrete in time or parametric; pass a fixed continuous one."
        )

    def matrices(*names: str) -> dict[str, Any]:
        operators = {name: getattr(model, name) for name in names}
        return {
            name: [to_matrix(item) for item in op] if isinstance(op, tuple) else to_matrix(op)
            for name, op in operators.items()
        }

    if isinstance(model, models.SecondOrderModel):  # its E is the damping, its D the feedthrough
        damping, feedthrough = matrices("E", "D").values()
        return second_order(D=damping, feedthrough=feedthrough, **matrices(*"MKB", "Cp", "Cv"))
    if isinstance(model, models.LinearDelayModel):
        return time_delay(tau=model.tau, **matrices(*"EABCD", "Ad"))
    return first_order(**matrices(*"EABCD", *"N" * isinstance(model, models.BilinearModel)))


def to_pymor(system: BilinearSystem) -> Any:
    """The matching pyMOR model. Its only bilinear one is of first order."""
    system = as_system(system, "system")
    models = optional("pymor.models.iosys", "pymor")
    operator = optional("pymor.operators.numpy", "pymor").NumpyMatrixOperator
    kind, named = standard_form(system)

    def operators(*names: str) -> list[Any]:
        return [
            tuple(operator(M.copy()) for M in value)
            if isinstance(value, list)
            else None
            if value is None
            else operator(value.copy())
            for value in map(named.get, names)
        ]

    if kind is first_order and not system.is_linear:
        return models.BilinearModel(*operators(*"ANBCDE"))
    _require_linear(system, "pyMOR has no bilinear second-order or delay model")
    if kind is second_order:
        return models.SecondOrderModel(*operators(*"MDKB", "Cp", "Cv", "feedthrough"))
    if kind is time_delay:
        return models.LinearDelayModel(
            *operators("A", "Ad"), tuple(named["tau"]), *operators(*"BCDE")
        )
    return models.LTIModel(*operators(*"ABCDE"))


def from_control(model: Any) -> BilinearSystem:
    """Convert python-control's continuous-time StateSpace."""
    if not isinstance(model, optional("control", "control").StateSpace):
        raise BilinlabError(f"model is a {type(model).__name__}; pass control.ss(model).")
    if not model.isctime():
        raise StructureError("model is discrete in time; pass a continuous one.")
    return first_order(A=model.A, B=model.B, C=model.C, D=model.D)


def to_control(system: BilinearSystem) -> Any:
    """A dense StateSpace for a real linear system, with E multiplied out."""
    system = as_system(system, "system")
    _require_linear(system, "python-control has no bilinear model")
    system = system.to_first_order()
    if not system.is_real:
        raise StructureError("system is complex, and a StateSpace is real; use `to_pymor`.")
    E, named = leading(system.matrices()["E"], "A StateSpace"), system.matrices()
    A, B = E.solve(dense(named["A"])), E.solve(named["B"])
    return optional("control", "control").ss(A, B, named["C"], named["D"])


def _require_linear(system: BilinearSystem, cause: str) -> None:
    if not system.is_linear:
        raise StructureError(
            f"system has N ≠ 0, and {cause}. For its linear part, pass "
            "BilinearSystem(system.K, None, system.B, system.C, system.D)."
        )
