"""Reduced models beside the full one, in the paper's three error measures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.system import BilinearSystem, as_system
from ..support.checks import as_band, as_choice, as_count, require_shape
from ..support.errors import BilinlabError
from ..support.tables import Table
from ..support.types import Array
from .frequency import frequency_response
from .measures import MEASURES, norms, relative
from .simulation import Trajectory, simulate
from .stability import stability_or_unknown


@dataclass(frozen=True, eq=False)
class Response:
    """One model's ‖G1‖ and trajectory and, for a reduced one, its relative errors.

    The errors have shapes (grid,), (grid, grid) with ω1 first, and (len(t),).
    """

    system: BilinearSystem
    magnitude: Array
    trajectory: Trajectory | None
    g1_error: Array
    g2_error: Array
    time_error: Array | None

    def summary(self) -> dict[str, Any]:
        """The largest errors and stability, as plain numbers."""
        row = {
            "order": self.system.order,
            "G1": float(self.g1_error.max()),
            "G2": float(self.g2_error.max()),
            "linear part": stability_or_unknown(self.system).verdict,
        }
        if self.trajectory is not None and self.time_error is not None:
            known = np.nan_to_num(self.time_error, nan=np.inf, posinf=np.inf)
            lost = self.trajectory.t[known > 1]
            row |= {
                "time": float(known.max()),
                "time, median": float(np.median(known)),
                "first error > 1": float(lost[0]) if len(lost) else None,
                "diverged at": self.trajectory.diverged_at,
            }
        return row


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns: `full` and each of `models` is a `Response` on `omega`."""

    omega: Array
    full: Response
    models: dict[str, Response]

    def __getitem__(self, name: str) -> Response:
        return self.models[name]

    def rows(self) -> list[dict[str, Any]]:
        """One summary for each reduced model."""
        return [{"model": name} | model.summary() for name, model in self.models.items()]

    def table(self) -> Table:
        return error_table(self.rows())

    def figure(self, kind: str) -> Any:
        """The plotly figure "time", "G1" or "G2"."""
        from ..plots.figures import comparison_figure

        return comparison_figure(self, kind)

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def error_table(rows: list[dict[str, Any]]) -> Table:
    """Summaries as a table, without the columns that are empty."""
    keys = dict.fromkeys(key for row in rows for key in row)
    header = [key for key in keys if any(row.get(key) is not None for row in rows)]
    times = ("first error > 1", "diverged at")
    cells = (
        [f"t = {row[key]:.3g}" if key in times and row.get(key) else row.get(key) for key in header]
        for row in rows
    )
    return Table(header, cells)


def compare(
    fom: BilinearSystem,
    roms: Mapping[str, Any],
    band: Any = (1e-2, 1e2),
    grid: int = 200,
    u: Any = None,
    t: Any = None,
    rtol: float = 1e-7,
    measure: str = "pointwise",
) -> Comparison:
    """Relative errors of G1, G2 and, if `u` and `t` are given, the output in time.

    Parameters
    ----------
    roms : {name: BilinearSystem or Reduction}
    band, grid
        `grid` logarithmic frequencies from band[0] to band[1] rad/s; grid × grid for G2.
    u, t, rtol
        As for `simulate`.
    measure : "pointwise" or "peak"
        Divide each error by the response there, as the paper does, or by its largest value.
    """
    fom, measure = as_system(fom, "fom"), as_choice(measure, "measure", MEASURES)
    omega = np.geomspace(*as_band(band), as_count(grid, "grid", least=2, most=100_000))
    if not isinstance(roms, Mapping) or not roms:
        raise BilinlabError('roms is empty or not a dict; pass {"name": rom, ...}.')
    if (u is None) != (t is None):
        raise BilinlabError("Only one of u and t is given; pass both, or neither.")
    systems = {str(name): as_system(rom, f"roms[{name!r}]") for name, rom in roms.items()}
    for name, rom in systems.items():
        require_shape(f"G1 of roms[{name!r}]", rom.D.shape, fom.D.shape, "like that of fom")

    def sample(system: BilinearSystem) -> tuple[list[Array], Trajectory | None]:
        G2, G1 = frequency_response(system, omega, omega), frequency_response(system, omega)
        trajectory = None if u is None else simulate(system, u, t, rtol)
        return [G1, G2] + ([trajectory.y[..., None]] if trajectory else []), trajectory

    reference = sample(fom)
    sizes = [norms(values) for values in reference[0]]

    def response(system: BilinearSystem) -> Response:
        values, trajectory = reference if system is fom else sample(system)
        g1, g2, *time = (
            relative(norms(ours - theirs), size, measure)
            for ours, theirs, size in zip(values, reference[0], sizes, strict=True)
        )
        return Response(system, norms(values[0]), trajectory, g1, g2, time[0] if time else None)

    return Comparison(omega, response(fom), {name: response(rom) for name, rom in systems.items()})
