"""Oversample, then compress: bases from the leading directions of all sampled states."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.linalg as la

from ...support.matrices import multiply
from ...support.types import Array
from ..reduction import Step
from .samples import Candidate, Samples

REWEIGHTINGS = 6


class _Snapshots:
    """The right and left states, normalised by frequency, in the coordinates of one basis Q."""

    def __init__(self, samples: Samples, most: int) -> None:
        self.samples, fom = samples, samples.fom
        sides = []
        for states in (samples.X, samples.Y.conj()):
            scale = np.maximum(abs(states).max(axis=(0, 2)), 1e-300)[:, None]
            states = np.ascontiguousarray(states / scale)
            states[abs(states) < 1e-100] = 0  # subnormal products are slow
            states /= np.maximum(np.linalg.norm(states, axis=(0, 2)), 1)[:, None]
            sides.append(states.view(float) if fom.is_real else states)
        stacked = np.hstack([side.reshape(fom.order, -1) for side in sides])
        self.Q = la.svd(stacked, full_matrices=False)[0][:, : 2 * most + 50]
        self.sides = [np.tensordot(self.Q.conj().T, side, 1) for side in sides]
        # K'(s) is E for a first-order system, and plays its part for any other.
        slope = fom.K.coefficients(np.exp(np.log(samples.omega).mean()), 1)[1]
        self.slope = self.Q.conj().T @ fom.K.times(slope, self.Q)

    def bases(self, weights: Array, order: int, two_sided: bool) -> tuple[Array, Array]:
        X, Y = (
            (side * w[:, None]).reshape(len(side), -1)
            for side, w in zip(self.sides, weights, strict=True)
        )
        if not two_sided:
            V = self.Q @ _factor(np.hstack([X, Y]))[:, :order]
            V = la.qr(V, mode="economic")[0]
            return V, V
        X, Y = _factor(X), _factor(Y)
        U, _, Vh = la.svd(multiply(Y.conj().T, self.slope @ X), full_matrices=False)
        V, W = (la.qr(M, mode="economic")[0] for M in (X @ Vh[:order].conj().T, Y @ U[:, :order]))
        return self.Q @ V, self.Q @ W


def _factor(X: Array) -> Array:
    """U Σ of X's singular value decomposition."""
    R = la.qr(X.conj().T, mode="r")[0][: len(X)]
    U, values, _ = la.svd(R.conj().T, full_matrices=False)
    return U * values


def compress(
    samples: Samples, tol: float, order: int, report: Callable[[float], None]
) -> list[Candidate]:
    """The one-sided and the balanced two-sided model of order `order`, or the least for `tol`."""
    snapshots = _Snapshots(samples, order)
    found = []
    for two_sided in (False, True):
        found.append(_search(snapshots, tol, min(order, snapshots.Q.shape[1]), two_sided))
        report(len(found) / 2)
    return [candidate for candidate in found if candidate]


def _search(snapshots: _Snapshots, tol: float, most: int, two_sided: bool) -> Candidate | None:
    samples, history = snapshots.samples, []
    method = f"{'two' if two_sided else 'one'}-sided compression"
    best: Candidate | None = None

    def rank(candidate: Candidate) -> tuple[float, int]:
        return max(candidate.errors.worst, tol), candidate.reduction.rom.order

    def fit(order: int) -> bool:
        """Shift weight to the frequencies with large errors, to flatten the error curve."""
        nonlocal best
        weights = np.ones((2, len(samples.omega)))
        for _ in range(REWEIGHTINGS):
            trial = samples.project(method, *snapshots.bases(weights, order, two_sided))
            if trial is None:
                return False
            history.append(Step(trial.reduction.rom.order, trial.errors.worst))
            best = min(best or trial, trial, key=rank)
            if trial.errors.worst <= tol or (tol and trial.errors.worst > 10 * tol):
                return trial.errors.worst <= tol
            profiles = np.clip(trial.errors.profiles(), 1e-16, 1e16)
            weights *= (profiles / profiles.max()) ** 0.3
        return False

    low, high = 0, min(4, most) if tol else most
    while not (met := fit(high)) and high < most:
        low, high = high, min(2 * high, most)
    while tol and met and high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fit(middle) else (middle, high)
    return best and best._replace(reduction=replace(best.reduction, history=tuple(history)))
