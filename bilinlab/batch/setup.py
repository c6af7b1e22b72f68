"""A table of what a notebook has reduced, and how."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..core.chains import Chain, without_conjugates
from ..core.system import SystemLike, as_any_system
from ..methods.reduction import Reduction
from ..structure import notation
from ..support.errors import BilinlabError
from ..support.tables import Table
from ..support.text import number

MOST_CHAINS = 6  # of a longer list, the first and the last are shown
DIGITS = 3


def describe(fom: SystemLike, models: Mapping[str, Reduction], **facts: object) -> Table:
    """List a full model, and the method, order and points of each reduced model.

    Parameters
    ----------
    fom : BilinearSystem or Reduction
        The full model.
    models : dict of str to Reduction
        The reductions by name. Of two conjugate chains, one is listed.
    **facts : object
        Further rows, such as ``input="a unit step"``.

    Returns
    -------
    Table
        One row for each model and each fact.

    Examples
    --------
    >>> import bilinlab as bl
    >>> fom = bl.examples.mass_spring(20)
    >>> bl.lab.describe(fom, {"mine": bl.interpolate(fom, [(1j, 2j)])}, input="u = 1")
    what        setting
    full model  n=20, m=1, p=1: K(s) = s**2 M + s D + K
    mine        structured interpolation, order 4; right chains (1j, 2j)
    input       u = 1
    """
    rows: list[tuple[object, object]] = [("full model", notation.text(as_any_system(fom, "fom")))]
    for name, result in models.items():
        if not isinstance(result, Reduction):
            raise BilinlabError(
                f"models[{name!r}] is a {type(result).__name__}; pass what a method such as "
                "`interpolate` returned."
            )
        parts = [f"{result.method}, order {result.rom.order}"]
        if result.right:
            parts.append(f"right chains {_listed(result.right)}")
        if result.left:
            parts.append(f"left chains {_listed(result.left)}")
        rows.append((name, "; ".join(parts)))
    return Table(("what", "setting"), [*rows, *facts.items()])


def _listed(chains: Sequence[Chain]) -> str:
    texts = [_text(chain) for chain in without_conjugates(chains)]
    if len(texts) > MOST_CHAINS:
        return f"{texts[0]} to {texts[-1]}, {len(texts)} in all"
    return ", ".join(texts)


def _text(chain: Chain) -> str:
    points = f"({', '.join(number(complex(number(z, DIGITS))) for z in chain.points)})"
    return f"{points} with derivatives {chain.derivatives}" if any(chain.derivatives) else points
