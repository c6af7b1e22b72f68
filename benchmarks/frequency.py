"""Frequency responses beside pyMOR and python-control."""

import control
import numpy as np
from pymor.core.cache import disable_caching
from pymor.core.logger import set_log_levels

import bilinlab as bl
from bilinlab.examples import heat_plate, heated_rod, mass_spring

from .timing import Row, Rows, best, fresh, ratio, require_agreement, seconds

disable_caching()
set_log_levels({"pymor": "ERROR"})
OMEGA = np.geomspace(1e-2, 1e2, 500)


def against_pymor(
    work: str, system: bl.BilinearSystem, target: float, omega: np.ndarray = OMEGA, repeats: int = 3
) -> Row:
    peer = bl.to_pymor(fresh(system)).transfer_function
    theirs, expected = best(lambda: peer.freq_resp(omega), repeats)
    ours, G = best(lambda: bl.frequency_response(fresh(system), omega), repeats)
    require_agreement(G, expected, 1e-7)
    return ratio(work, ours, "pyMOR", theirs, target)


def banded() -> Rows:
    chain = mass_spring()
    yield against_pymor("G1 at 500 frequencies, chain", chain, 15)
    yield against_pymor("G1 at 500 frequencies, rod", heated_rod(), 15)
    order = np.random.default_rng(0).permutation(chain.order)
    K = chain.K.map(lambda M: M[order][:, order])
    shuffled = bl.BilinearSystem(K, None, chain.B(0)[order], chain.C(0)[:, order])
    yield against_pymor("The chain, shuffled", shuffled, 8)


def small() -> Rows:
    rom = bl.interpolate(mass_spring(), bl.log_chains(3, (-4, 4), (-4, 4))).rom
    yield against_pymor("G1 of an order-12 model", rom, 50, repeats=7)


def plate() -> Rows:
    work = "Plate, n = 90,000, 12 frequencies"
    yield against_pymor(work, heat_plate(300), 2, np.geomspace(0.1, 1e3, 12), repeats=1)


def dense() -> Rows:
    rng, n = np.random.default_rng(0), 350
    A = rng.standard_normal((n, n)) / np.sqrt(n) - 1.5 * np.eye(n)
    system = bl.first_order(A=A, B=rng.standard_normal(n), C=rng.standard_normal(n))
    work = "Dense first order, n = 350"
    yield against_pymor(work, system, 1, repeats=2)
    if not control.slycot_check():
        raise SystemExit("This benchmark needs Slycot.")
    peer = bl.to_control(system)
    theirs, expected = best(lambda: peer(1j * OMEGA))
    ours, G = best(lambda: bl.frequency_response(fresh(system), OMEGA))
    require_agreement(G[:, 0, 0], expected, 1e-8)
    yield ratio(work, ours, "python-control with Slycot", theirs, 1)


def second_level() -> Rows:
    omega = np.geomspace(1e-2, 1e2, 200)

    def measure(name: str, system: bl.BilinearSystem) -> Row:
        first, _ = best(lambda: bl.frequency_response(system, omega), 7)
        second, G = best(lambda: bl.frequency_response(system, omega, omega), 7)
        require_agreement(G[30, 170], system.transfer(1j * omega[30], 1j * omega[170]), 1e-7)
        cells = {
            "Model": name,
            "G1 at 200 frequencies": seconds(first),
            "G2 at 200 × 200": seconds(second),
        }
        return Row(cells, "4 times the time of G1", second <= 4 * first)

    yield measure("Chain", mass_spring())
    yield measure("Rod", heated_rod())


CASES = [banded, small, plate, dense, second_level]
