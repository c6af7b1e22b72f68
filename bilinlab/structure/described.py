"""All that this folder needs to know of a `BilinearSystem`, which itself builds on the folder."""

from typing import Any, Protocol, TypeAlias

from ..algebra.functions import MatrixFunction
from ..algebra.parameters import Ranges
from ..support.types import Array

#: A constructor's arguments by name. The name decides whether it is a matrix or a list.
NamedMatrices: TypeAlias = dict[str, Any]


class Described(Protocol):
    """The members of a `BilinearSystem` that only describe it."""

    @property
    def K(self) -> MatrixFunction:
        """The dynamics."""

    @property
    def B(self) -> MatrixFunction:
        """How the inputs act."""

    @property
    def C(self) -> MatrixFunction:
        """What is measured."""

    @property
    def D(self) -> Array:
        """The feedthrough."""

    @property
    def order(self) -> int:
        """The number of unknowns."""

    @property
    def inputs(self) -> int:
        """The number of inputs."""

    @property
    def outputs(self) -> int:
        """The number of outputs."""

    @property
    def is_linear(self) -> bool:
        """Whether all N_j are zero."""

    @property
    def parameters(self) -> Ranges:
        """Their ranges by name."""

    def functions(self) -> dict[str, MatrixFunction]:
        """K, the N_j, B and C by name."""
