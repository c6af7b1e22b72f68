"""An orthonormal basis Q that grows by blocks, with the model Qᴴ K Q that it gives."""

from __future__ import annotations

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from ...algebra.functions import MatrixFunction, Term, collected
from ...algebra.orthonormal import NEGLIGIBLE_ENTRY
from ...analysis.frequency import times
from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.limits import require_memory
from ...support.matrices import is_hermitian, multiply
from ...support.types import Array, Matrix
from .partition import Partition
from .samples import Samples

# What is left of a unit vector outside the basis must exceed this, or it is rounding.
NEW_DIRECTION = 1e-13
# Adding the entries of a residual into this many sums, with random signs, keeps its norm to
# about 10%.
SKETCH_ROWS = 128


class Subspace:
    """Only the new block meets the large matrices: the rest of the projection is kept.

    With a `partition`, each column has entries in one kind of unknown only.
    """

    def __init__(self, system: BilinearSystem, partition: Partition | None = None) -> None:
        self.system = system
        self._partition = partition
        self.width = 0
        self._blocks: list[Array] = []
        self._square = [system.K, *system.N]
        self._projected = [[np.empty((0, 0)) for _ in F.terms] for F in self._square]
        self._hermitian = [[is_hermitian(M) for _, M in F.terms] for F in self._square]

        random = np.random.default_rng(0)
        n = system.order
        places = (random.integers(SKETCH_ROWS, size=n), np.arange(n))
        self._sketch = sp.csr_array((random.choice([-1.0, 1.0], n), places), (SKETCH_ROWS, n))
        # For each matrix M of K and the N_j, the sketches of M Q and of Mᵀ conj(Q).
        self._sketched = [[np.empty((2, SKETCH_ROWS, 0)) for _ in F.terms] for F in self._square]

    def extend(self, vectors: Array, least_share: float = NEW_DIRECTION) -> None:
        """Add the directions of which the columns hold more than this share outside the basis."""
        if self.system.is_real and np.iscomplexobj(vectors):
            vectors = np.hstack([vectors.real, vectors.imag])
        size = vectors.itemsize * len(vectors) * (self.width + vectors.shape[1])
        require_memory(size, "fom: the basis of its surrogate", "Narrow the band")
        if self._partition is None:
            self._append(self._new_directions(vectors, least_share))
        else:
            self._extend_by_kind(vectors, least_share, self._partition)

    def lift(self, X: Array) -> Array:
        """Q X."""
        total = np.zeros((self.system.order, X.shape[1]), np.result_type(X, *self._blocks))
        start = 0
        for block in self._blocks:
            total += multiply(block, X[start : start + block.shape[1]])
            start += block.shape[1]
        return total

    def model(self) -> BilinearSystem:
        """The system projected with V = W = Q."""
        if self.width == 0:
            raise SingularError("fom has no response: B and C are zero. Check them.")
        K, *N = (
            MatrixFunction(tuple(Term(f, M) for (f, _), M in zip(F.terms, small, strict=True)))
            for F, small in zip(self._square, self._projected, strict=True)
        )
        B = self.system.B.map(self.coordinates)
        C = self.system.C.map(lambda C: self.coordinates(C.conj().T).conj().T)
        return BilinearSystem(K=K, N=N, B=B, C=C, D=self.system.D)

    def residuals(
        self, system: BilinearSystem, B: MatrixFunction, u: Array | None, samples: Samples
    ) -> Array:
        """The largest relative residual of K Q X = B and of Kᵀ conj(Q) Y = Cᵀ, shape (signs, F).

        K is that of the `system` at values of its parameters, and at the constant input u. X and Y
        are the states in `samples` of the `model`.
        """
        points = samples.points
        weights = [1.0] if u is None else [1.0, *-u]
        largest = np.zeros(len(points))
        for side, (states, port) in enumerate([(samples.X, B), (samples.Y, system.C.T)]):
            terms = [
                Term(f, weight * MQ[side])
                for weight, F, sketches in zip(
                    weights, (system.K, *system.N), self._sketched, strict=False
                )
                for (f, _), MQ in zip(F.terms, sketches, strict=True)
            ]
            left = times(collected(MatrixFunction(tuple(terms))), points, states)
            ports = zip(port.coefficients(points)[0].T, port.terms, strict=True)
            right = sum(c[:, None] * (self._sketch @ M)[:, None] for c, (_, M) in ports)
            sizes = la.norm(right, axis=0)
            relative = la.norm(left - right, axis=0) / np.where(sizes > 0, sizes, 1)
            largest = np.maximum(largest, relative.max(axis=1))
        return largest.reshape(-1, len(samples.omega))

    def coordinates(self, X: Array) -> Array:
        """Qᴴ X."""
        return np.vstack([np.empty((0, X.shape[1])), *(Q.conj().T @ X for Q in self._blocks)])

    def _extend_by_kind(self, vectors: Array, least_share: float, partition: Partition) -> None:
        def add(kind: Array, entries: Array, share: float = least_share) -> Array:
            block = self._new_directions(self._placed(kind, entries), share)
            block = self._placed(kind, block[kind])  # without the rounding errors elsewhere
            self._append(block)
            return block

        # Multipliers only test the constraints, so few will do. The projection determines one
        # only if the basis also has the force that it exerts.
        multipliers = add(partition.multipliers, vectors[partition.multipliers], least_share**0.5)
        for _, M in self.system.K.terms:
            vectors = np.hstack([vectors, multiply(M, multipliers), _adjoint_times(M, multipliers)])
        add(partition.algebraic, vectors[partition.algebraic])
        add(partition.others, vectors[partition.others])
        # Positions and velocities share their directions, as in a projection of second order.
        both = np.hstack([vectors[partition.velocities], vectors[partition.positions]])
        positions = add(partition.positions, both)
        self._append(self._placed(partition.velocities, positions[partition.positions]))

    def _placed(self, kind: Array, entries: Array) -> Array:
        """Vectors with these entries in the unknowns of one kind, and zeros elsewhere."""
        vectors = np.zeros((self.system.order, entries.shape[1]), entries.dtype)
        vectors[kind] = entries
        return vectors

    def _append(self, block: Array) -> None:
        if block.shape[1] > 0:
            self._project_onto(block)
            self._blocks.append(block)
            self.width += block.shape[1]

    def _new_directions(self, vectors: Array, least_share: float) -> Array:
        """Gram-Schmidt against the basis, and then QR within the block. Twice is enough."""
        sizes = abs(vectors).max(axis=0, initial=0)
        usable = (sizes > 0) & np.isfinite(sizes)
        block = vectors[:, usable] / sizes[usable]
        block[abs(block) < NEGLIGIBLE_ENTRY] = 0
        block /= la.norm(block, axis=0)
        if block.shape[1] == 0:
            return block

        block -= self.lift(self.coordinates(block))
        block, R, _ = la.qr(block, mode="economic", pivoting=True, overwrite_a=True)
        block = block[:, abs(np.diag(R)) > least_share]
        block = block - self.lift(self.coordinates(block))
        # The columns are nearly orthonormal now, so their small Gram matrix can finish the work.
        # It must not mix them: the last ones are rough, and their rounding would spoil the first.
        while True:
            gram = block.conj().T @ block
            lengths, directions = la.eigh(gram)
            if lengths.min(initial=1) > 1 / 2:
                break
            block = np.delete(block, abs(directions[:, 0]).argmax(), axis=1)
        block = block @ la.inv(la.cholesky(gram))
        block[abs(block) < NEGLIGIBLE_ENTRY] = 0
        return block

    def _project_onto(self, block: Array) -> None:
        """Give each projected matrix the rows and columns of a new block."""
        for i, F in enumerate(self._square):
            for j, (_, M) in enumerate(F.terms):
                right = multiply(M, block)
                left = right if self._hermitian[i][j] else _adjoint_times(M, block)
                above = self.coordinates(right)
                beside = above if left is right else self.coordinates(left)
                corner = block.conj().T @ right
                if left is right:  # rounding must not cost the symmetry
                    corner = (corner + corner.conj().T) / 2
                old = self._projected[i][j]
                self._projected[i][j] = np.block([[old, above], [beside.conj().T, corner]])
                new = [self._sketch @ right, (self._sketch @ left).conj()]
                self._sketched[i][j] = np.concatenate([self._sketched[i][j], new], axis=2)


def _adjoint_times(M: Matrix, X: Array) -> Array:
    return multiply(M.T, X.conj()).conj()
