"""The sparse solver beside SciPy's `splu` with its defaults, in CPU time."""

from time import process_time

import numpy as np
from scipy.sparse.linalg import splu

import bilinlab as bl
from bilinlab.examples import heat_plate

from .sparse_models import convection, membrane, room, stokes
from .timing import Row, Rows, fresh, require_agreement, seconds

REPEATS = 5
MAX_SLOWDOWN = 1.5  # where SciPy's pivoting is the best choice, the rest is bookkeeping
MAX_DEFINITE = 0.9  # where diagonal pivots are safe, they must gain something


def against_splu(work: str, system: bl.BilinearSystem, omega: list[float], most: float) -> Row:
    def peer() -> list[np.ndarray]:
        B = system.B(0).astype(complex)
        return [system.C(0) @ splu(system.K(1j * w).tocsc()).solve(B) for w in omega]

    ours, theirs = [], []
    for _ in range(REPEATS):  # in turns, so that both meet the same load
        start = process_time()
        expected = peer()
        middle = process_time()
        G = bl.frequency_response(fresh(system), omega)
        ours.append(process_time() - middle)
        theirs.append(middle - start)
        require_agreement(G, expected, 1e-9)
    share = min(ours) / min(theirs)
    cells = {
        "Model": f"{work}, n = {system.order:,}",
        "bilinlab": seconds(min(ours)),
        "SciPy's `splu`": seconds(min(theirs)),
        "Ratio": f"{share:.2f}",
    }
    return Row(cells, f"a ratio of {most:g}", share <= most)


def sparse() -> Rows:
    omega = [0.3, 1.0, 1.9, 2.5]  # all among the resonances of the membrane and the room
    yield against_splu("Membrane at the one frequency 1.9", membrane(70), [1.9], MAX_SLOWDOWN)
    yield against_splu("Membrane", membrane(70), omega, MAX_SLOWDOWN)
    yield against_splu("Convection-diffusion", convection(70), omega, MAX_SLOWDOWN)
    yield against_splu("Stokes flow", stokes(40), omega, MAX_SLOWDOWN)
    yield against_splu("Room in 3-D", room(16), omega, MAX_SLOWDOWN)
    yield against_splu("Definite plate", heat_plate(200), omega, MAX_DEFINITE)


CASES = [sparse]
