"""To and from pyMOR and python-control, which are optional."""

from __future__ import annotations

import importlib
import warnings
from functools import lru_cache
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from ..algebra.functions import FunctionLike
from ..algebra.parameters import Ranges, Values, as_values
from ..analysis.simulation.explicit import Explicit
from ..core.system import BilinearSystem, NamedMatrices, SystemLike, as_any_system, as_system
from ..forms.constructors import first_order, second_order, time_delay
from ..forms.states import with_x0
from ..support.checks import as_number
from ..support.errors import BilinlabError, BilinlabWarning, StructureError
from ..support.types import Array, Matrix
from .ode import ode_of

if TYPE_CHECKING:
    from control import NonlinearIOSystem, StateSpace
    from pymor.models.iosys import BilinearModel, LinearDelayModel, LTIModel, SecondOrderModel
    from pymor.operators.interface import Operator
    from pymor.parameters.base import ParameterSpace


def optional(module: str, extra: str, package: str = "") -> ModuleType:
    """Import a module that one of bilinlab's extras installs, from `package` if that differs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = package or module.split(".")[0]
        raise BilinlabError(
            f"{package} is not installed; run `pip install {package}` (the extra [{extra}])."
        ) from None


def from_pymor(
    model: LTIModel | SecondOrderModel | LinearDelayModel | BilinearModel,
    ranges: Ranges | tuple[float, float] | ParameterSpace | None = None,
) -> BilinearSystem:
    """Convert a model of pyMOR to a system of the same structure.

    Parameters
    ----------
    model : LTIModel, SecondOrderModel, LinearDelayModel or BilinearModel
        A model of ``pymor.models.iosys``, in continuous time. Its operators may be sums of
        matrices times functionals that are made of arithmetic, exp and sqrt.
    ranges : dict of (float, float), (float, float) or ParameterSpace, optional
        For a parametric model, the range of each parameter, or one for all. Entry i of a
        parameter with several entries is called ``name_i``.

    Returns
    -------
    BilinearSystem
        The system with the model's matrices. It is linear unless the model is a
        ``BilinearModel``.

    Raises
    ------
    StructureError
        If the model is discrete in time, or depends on its parameters in another way.
    BilinlabError
        If pyMOR is not installed, or the model is of another class.

    Warns
    -----
    BilinlabWarning
        If the model's ``initial_data`` is not zero. It becomes the system's ``x0``, which
        `simulate` and `reduce` use only if it is passed to them.

    Examples
    --------
    >>> import numpy as np
    >>> from pymor.models.iosys import LTIModel
    >>> import bilinlab as bl
    >>> model = LTIModel.from_matrices(-np.eye(3), np.ones((3, 1)), np.ones((2, 3)))
    >>> system = bl.from_pymor(model)
    >>> system.order, system.inputs, system.outputs
    (3, 1, 2)
    """
    iosys = optional("pymor.models.iosys", "pymor")
    kinds = (iosys.LTIModel, iosys.SecondOrderModel, iosys.LinearDelayModel, iosys.BilinearModel)
    if not isinstance(model, kinds):
        names = ", ".join(kind.__name__ for kind in kinds)
        raise BilinlabError(f"model is a {type(model).__name__}; pass one of pyMOR's {names}.")
    if model.sampling_time or "t" in model.parameters:
        raise StructureError("model is discrete in time or varies in it; pass a continuous one.")
    from .functionals import Converter  # late, since it needs pyMOR

    # pyMOR counts the input among the parameters.
    sizes = {name: size for name, size in model.parameters.items() if name != "input"}
    converter = Converter(sizes, ranges)

    def matrix(name: str) -> FunctionLike:
        return converter.function(getattr(model, name), name)

    def matrices(name: str) -> list[FunctionLike]:
        return [converter.function(op, name) for op in getattr(model, name)]

    if model.D.parametric:
        raise StructureError("model.D has parameters; a feedthrough is constant, so assemble it.")
    if isinstance(model, iosys.SecondOrderModel):
        # pyMOR's E is the damping, and its D the feedthrough.
        named: NamedMatrices = {name: matrix(name) for name in ("M", "K", "B", "Cp", "Cv")}
        named |= {"D": matrix("E"), "feedthrough": matrix("D")}
        return second_order(**named)
    named = {name: matrix(name) for name in ("E", "A", "B", "C", "D")}
    if isinstance(model, iosys.LinearDelayModel):
        return time_delay(Ad=matrices("Ad"), tau=model.tau, **named)
    if isinstance(model, iosys.BilinearModel):
        return first_order(N=matrices("N"), **named)
    return with_x0(first_order(**named), _initial_state(model))


def _initial_state(model: LTIModel) -> Array | None:
    if model.initial_data is None:
        return None
    if model.initial_data.parametric:
        raise StructureError("model.initial_data has parameters; pass a fixed one, or None.")
    x0 = model.initial_data.as_range_array().to_numpy().ravel()
    if not x0.any():
        return None
    warnings.warn(
        "model has initial_data other than zero. It is kept as the system's x0, but is used only "
        "on request: pass x0=system.x0 to simulate and to reduce.",
        BilinlabWarning,
        stacklevel=3,
    )
    return x0


def to_pymor(system: SystemLike) -> LTIModel | SecondOrderModel | LinearDelayModel | BilinearModel:
    """Convert a system to the model of pyMOR that has the same structure.

    Parameters
    ----------
    system : BilinearSystem or Reduction
        A first-order system, or a linear one of second order or with delays.

    Returns
    -------
    LTIModel, SecondOrderModel, LinearDelayModel or BilinearModel
        The model, with copies of the system's matrices.

    Raises
    ------
    StructureError
        If pyMOR has no model of this structure. Its only bilinear one is of first order.
    BilinlabError
        If pyMOR is not installed.

    Warns
    -----
    BilinlabWarning
        If the system or the reduction has an ``x0`` other than zero, which is left out.

    Examples
    --------
    >>> import bilinlab as bl
    >>> model = bl.to_pymor(bl.examples.heat_plate(side=4))
    >>> type(model).__name__, model.order
    ('BilinearModel', 16)
    """
    given, system = system, as_system(system, "system")
    iosys = optional("pymor.models.iosys", "pymor")
    matrices = system.matrices()
    if "M" in matrices or "Ad" in matrices:
        _require_linear(system, "pyMOR has no bilinear second-order or delay model")
    if np.any(getattr(given, "x0", 0)):
        warnings.warn(
            "system has an initial state x0, which is left out: of pyMOR's models, only an "
            "LTIModel with an end time holds one. Add it there with model.with_(T=..., "
            "time_stepper=..., initial_data=...).",
            BilinlabWarning,
            stacklevel=2,
        )

    if "M" in matrices:
        return iosys.SecondOrderModel(
            M=_operator(matrices["M"]),
            E=_operator(matrices["D"]),  # pyMOR's E is the damping, and its D the feedthrough
            K=_operator(matrices["K"]),
            B=_operator(matrices["B"]),
            Cp=_operator(matrices["Cp"]),
            Cv=_operator(matrices["Cv"]) if "Cv" in matrices else None,
            D=_operator(matrices["feedthrough"]),
        )
    linear_part = {name: _operator(matrices[name]) for name in ("E", "A", "B", "C", "D")}
    if "Ad" in matrices:
        Ad = tuple(map(_operator, matrices["Ad"]))
        return iosys.LinearDelayModel(Ad=Ad, tau=tuple(matrices["tau"]), **linear_part)
    if system.is_linear:
        return iosys.LTIModel(**linear_part)
    return iosys.BilinearModel(N=tuple(map(_operator, matrices["N"])), **linear_part)


def from_control(model: StateSpace) -> BilinearSystem:
    """Convert a state-space model of python-control to a linear first-order system.

    Parameters
    ----------
    model : control.StateSpace
        A model in continuous time. ``control.ss(model)`` makes one of a transfer function.

    Returns
    -------
    BilinearSystem
        The system x' = A x + B u, y = C x + D u.

    Raises
    ------
    StructureError
        If the model is discrete in time.
    BilinlabError
        If python-control is not installed, or the model is of another class.

    Examples
    --------
    >>> import control
    >>> import bilinlab as bl
    >>> system = bl.from_control(control.ss([[-2]], [[1]], [[1]], [[0]]))
    >>> system.transfer(0).real
    array([[0.5]])
    """
    control = optional("control", "control")
    if not isinstance(model, control.StateSpace):
        raise BilinlabError(f"model is a {type(model).__name__}; pass control.ss(model).")
    if not model.isctime():
        raise StructureError("model is discrete in time; pass a continuous one.")
    return first_order(A=model.A, B=model.B, C=model.C, D=model.D)


def to_control(system: SystemLike) -> StateSpace | NonlinearIOSystem:
    """Convert a system to a model of python-control.

    Such a model is dense and has no E, so the system's first-order form is solved for x'::

        x' = E⁻¹ (A x + Σ_j u_j N_j x + B u),    y = C x + D u

    For second order, the state is q and then q'. For a complex system, the state and the output
    have all real parts first and then all imaginary parts.

    Parameters
    ----------
    system : BilinearSystem or Reduction
        A system whose K(s) is a polynomial, with an invertible E or M.

    Returns
    -------
    control.StateSpace or control.NonlinearIOSystem
        The model, in continuous time. It is a ``StateSpace`` if the system is linear and has no
        parameters. Parameters become its ``params``, with the middle of each range as the default.

    Raises
    ------
    StructureError
        If the system has a delay, a fractional or rational term, a singular E, or a complex
        function of a parameter such as ``exp(1j * phase)``.
    TooLargeError
        If its dense matrices would not fit into memory.
    BilinlabError
        If python-control is not installed.

    Examples
    --------
    >>> import bilinlab as bl
    >>> model = bl.to_control(bl.first_order(E=[[2]], A=[[-6]], B=[1], C=[1]))
    >>> model.A, model.B
    (array([[-3.]]), array([[0.5]]))
    >>> model = bl.to_control(bl.first_order(A=-6, N=2, B=1, C=1))
    >>> model.dynamics(0, [1], [0.5])
    array([-4.5])
    """
    system = as_any_system(system, "system")
    ode = ode_of(system, "python-control")
    control = optional("control", "control")
    # Without dt, the time base would be whatever the user has made python-control's default.
    if system.is_linear and not system.parameters:
        fixed = ode.at({})
        return control.ss(fixed.A, fixed.B, fixed.C, ode.D, dt=0)

    @lru_cache(maxsize=1)
    def cached_at(*values: complex) -> Explicit:
        given = dict(zip(ode.parameters, values, strict=True))
        return ode.at(as_values(given, ode.parameters, "params"))

    def fixed_at(params: Values) -> Explicit:
        return cached_at(*(as_number(params[name], name) for name in ode.parameters))

    def derivative(t: float, x: Array, u: Array, params: Values) -> Array:
        fixed = fixed_at(params)
        return fixed.A @ x + u[fixed.bilinear] @ (fixed.N @ x) + fixed.B @ u

    def output(t: float, x: Array, u: Array, params: Values) -> Array:
        return fixed_at(params).C @ x + ode.D @ u

    sizes = {"states": ode.states, "inputs": ode.inputs, "outputs": ode.outputs}
    return control.nlsys(derivative, output, params=dict(ode.middle), dt=0, **sizes)


def _operator(matrix: Matrix) -> Operator:
    """A matrix for pyMOR. It gets a copy, since ours are read-only."""
    operators = optional("pymor.operators.numpy", "pymor")
    return operators.NumpyMatrixOperator(matrix.copy())


def _require_linear(system: BilinearSystem, cause: str) -> None:
    if not system.is_linear:
        raise StructureError(
            f"system has N ≠ 0, and {cause}. For its linear part, pass "
            "BilinearSystem(system.K, None, system.B, system.C, system.D)."
        )
