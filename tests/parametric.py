"""Models with parameters, each of which can also be built anew from plain numbers."""

import numpy as np
import scipy.sparse as sp

import bilinlab as bl
from bilinlab import exp, s


def rod(tau, kappa, n=1000):
    """The heated rod with its delay and its diffusivity."""
    matrices = bl.examples.heated_rod(n).matrices()
    (Ad,) = matrices["Ad"]
    L = matrices["A"] + Ad
    K = s * sp.eye_array(n) - kappa * L + Ad - exp(-tau * s) * Ad
    return bl.BilinearSystem(K=K, N=matrices["N"], B=matrices["B"], C=matrices["C"])


def chain(k, d, n=1000):
    """The mass-spring chain with factors of its stiffness and its damping."""
    matrices = bl.examples.mass_spring(n).matrices()
    return bl.second_order(**matrices | {"K": k * matrices["K"], "D": d * matrices["D"]})


def wall(n=300, **conductivities):
    """Heat flow through layers of equal width, each with its own conductivity."""
    difference = (sp.eye_array(n + 1, n) - sp.eye_array(n + 1, n, k=-1)) * (n + 1)
    layer_of = np.arange(n + 1) * len(conductivities) // (n + 1)
    K = s * sp.eye_array(n)
    for layer, conductivity in enumerate(conductivities.values()):
        K += conductivity * (difference.T @ sp.diags_array(1.0 * (layer_of == layer)) @ difference)
    x = np.linspace(0, 1, n)
    return bl.BilinearSystem(K=K, N=sp.diags_array(-x), B=1.0 * (x < 0.3), C=np.ones(n) / n)


def with_parameters(build, names, lo=0.5, hi=2, **fixed):
    return build(**{name: bl.Parameter(name, lo, hi) for name in names}, **fixed)


def random_values(system, count, seed=5):
    random = np.random.default_rng(seed)
    ranges = system.parameters.items()
    return [{name: random.uniform(*ends) for name, ends in ranges} for _ in range(count)]


def with_an_idle_parameter(fom):
    return bl.BilinearSystem(fom.K, fom.N, bl.Parameter("gain", 1, 2) * fom.B, fom.C)
