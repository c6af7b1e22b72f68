"""`reduce` with parameters: its order, its time, its error at other values, and the sliders."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import bilinlab as bl
from tests.parametric import chain, random_values, rod, wall, with_parameters
from tests.promise import true_error

from .timing import Row, Rows, best, seconds, waiting

TOL = 1e-4
HEAT_BAND = (1e-2, 1e3)
FRESH_VALUES = 20
MOVES = 20


def measured(
    work: str,
    build: Callable[..., bl.BilinearSystem],
    names: Sequence[str],
    band: tuple[float, float],
    most_states: int | None,
) -> Row:
    fom = with_parameters(build, names)
    time, result = best(partial(bl.reduce, fom, band, TOL), 1)
    error = max(
        true_error(build(**values), result.rom.at(**values), band, grid=100)
        for values in random_values(fom, FRESH_VALUES)
    )
    order = result.rom.order
    cells = {
        "Model": work,
        "Order": str(order),
        "Error": f"{error:.0e}",
        "Values in the bases": str(len(result.values)),
        "Time": seconds(time),
    }
    target = f"{TOL:.0e}" + (f" at order {most_states}" if most_states else "")
    return Row(cells, target, error <= TOL and order <= (most_states or order))


def parametric_reductions() -> Rows:
    yield measured("Rod: delay and diffusivity", rod, ["tau", "kappa"], HEAT_BAND, 12)
    yield measured("Chain: stiffness and damping", chain, "kd", (1e-2, 1e2), 20)
    yield measured("Wall of two layers, n = 300", wall, "ab", HEAT_BAND, None)
    yield measured("Wall of five layers, n = 300", wall, "abcde", HEAT_BAND, None)


def parametric_sliders() -> Rows:
    for work, build, names in [("rod", rod, ["tau", "kappa"]), ("chain", chain, ["k", "d"])]:
        result = bl.reduce(with_parameters(build, names), (1e-2, 1e2), TOL)
        panel = bl.lab.explore(result, u=0.1, t=np.linspace(0, 20, 201))
        move = partial(setattr, panel.sliders[names[0]], "value")
        times = [best(partial(move, value), 1)[0] for value in np.linspace(0.6, 1.9, MOVES)]
        panel.close()
        yield waiting(f"Parameter, in the kernel: {work}", times, target=0.1)


CASES = [parametric_reductions, parametric_sliders]
