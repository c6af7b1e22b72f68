"""Random systems, and their transfer functions from the paper's literal formula.

Nothing here uses bilinlab's numerics: derivatives come from Cauchy's integral.
"""

import itertools
import math
import os
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import bilinlab as bl

# Each works on bilinlab's `s` and on a number alike.
FUNCTIONS = {
    "K": lambda s, exp: [s**2, s, 1, exp(-0.7 * s), (1 + (s + 3) ** 0.5) / (4 + s)],
    "N": lambda s, exp: [1, s, exp(-0.3 * s)],
    "B": lambda s, exp: [1, 1 / (s + 5)],
    "C": lambda s, exp: [exp(-0.2 * s), s],
}


@dataclass
class Literal:
    """A system as plain lists of matrices beside FUNCTIONS."""

    K: list
    N: list
    B: list
    C: list

    @classmethod
    def random(cls, m=1, p=1, n=60, seed=0, complex_=False):
        rng = np.random.default_rng(seed)

        def draw(rows, columns, count):
            parts = rng.standard_normal((2, count, rows, columns)) / np.sqrt(n)
            return list(parts[0] + 1j * parts[1] if complex_ else parts[0])

        shifts = (1, 3, 4, 0, 0)
        K = [0.8 * M + c * np.eye(n) for M, c in zip(draw(n, n, 5), shifts, strict=True)]
        return cls(K, [draw(n, n, 3) for _ in range(m)], draw(n, m, 2), draw(p, n, 2))

    @classmethod
    def of(cls, system):
        def matrices(F):
            return [M for _, M in F.terms]

        N = [matrices(N) for N in system.N]
        return cls(matrices(system.K), N, matrices(system.B), matrices(system.C))

    def at(self, s, exp=np.exp):
        def total(name, matrices):
            return sum(f * M for f, M in zip(FUNCTIONS[name](s, exp), matrices, strict=True))

        N = [total("N", N) for N in self.N]
        return total("K", self.K), N, total("B", self.B), total("C", self.C)

    def system(self):
        return bl.BilinearSystem(*self.at(bl.s, bl.exp))

    def G(self, points, derivatives=None):
        """The paper's formula for G_k, Kronecker products and all.

        Each factor holds one variable, and so is differentiated on its own.
        """
        k, m = len(points), len(self.N)

        def factor(level, s):
            K, N, B, C = self.at(complex(s))
            inner = np.linalg.solve(K, B) if level == 1 else np.linalg.inv(K)
            if level == k:
                return C @ inner
            block = np.hstack(N) @ np.kron(np.eye(m), inner)
            return np.kron(np.eye(m ** (k - level - 1)), block)

        orders = derivatives or [0] * k
        factors = [cauchy(lambda s, j=j: factor(j + 1, s), points[j], orders[j]) for j in range(k)]
        return reduce(np.matmul, reversed(factors))

    def matched(self, condition):
        """cᴴ G (d ⊗ ... ⊗ b) for a condition."""
        G, m = self.G(condition.points, condition.derivatives), len(self.N)
        vectors = [*reversed(condition.weights), condition.b]
        G = G @ reduce(np.kron, [np.eye(m) if v is None else np.array(v)[:, None] for v in vectors])
        return G if condition.c is None else np.conj(condition.c) @ G


def cauchy(f, z, order, radius=0.02, count=24):
    if order == 0:
        return f(z)
    circle = np.exp(2j * np.pi * np.arange(count) / count)
    total = sum(f(z + radius * w) / w**order for w in circle)
    return math.factorial(order) * total / count / radius**order


def gap(actual, expected):
    """The relative distance."""
    return np.linalg.norm(np.subtract(actual, expected)) / np.linalg.norm(expected)


def dense(M):
    return M.toarray() if sp.issparse(M) else np.asarray(M)


def same_system(a, b, points=(0.3 + 1j, 2j), tol=1e-12):
    levels = itertools.accumulate([(z,) for z in points[: 1 if b.is_linear else 2]])
    return all(gap(a.transfer(*z), b.transfer(*z)) < tol for z in levels)


def stable_system(n=8, m=2, p=3, seed=0, size=0.3):
    """A nonsymmetric first-order system, as arguments of `first_order`."""
    rng = np.random.default_rng(seed)

    def draw(*shape):
        return rng.standard_normal(shape) / np.sqrt(n)

    E, A = np.eye(n) + 0.2 * draw(n, n), draw(n, n) - np.diag(np.linspace(2, 12, n))
    return {"E": E, "A": A, "N": list(size * draw(m, n, n)), "B": draw(n, m), "C": draw(p, n)}


def benchmark(name):
    if not (folder := os.environ.get("BILINLAB_BENCHMARKS")):
        pytest.skip("BILINLAB_BENCHMARKS does not name the folder of public benchmark models")
    return Path(folder, name)
