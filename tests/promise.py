"""What `tol` promises, measured on a fine grid by a separate calculation."""

import numpy as np
from scipy.ndimage import maximum_filter1d

import bilinlab as bl


def true_error(fom, rom, band, grid=700, measure="pointwise", per_output=False):
    """The largest error of G1, without a floor, and of G2 with its floor, for all signs."""
    omega = np.geomspace(*band, grid)
    window = 2 * int(np.log(1.25) / np.log(omega[1] / omega[0])) + 1

    def sizes(G):
        if per_output or G.shape[-2] == 1:
            return np.linalg.norm(G, axis=-1)
        return np.linalg.norm(G, 2, axis=(-2, -1))[..., None]

    def worst(*omegas):
        G, H = (bl.frequency_response(system, *omegas) for system in (fom, rom))
        scale = sizes(G)
        if measure == "peak":
            return sizes(G - H).reshape(-1, scale.shape[-1]).max(0), scale.reshape(
                -1, scale.shape[-1]
            ).max(0)
        if len(omegas) == 1:
            return (sizes(G - H) / scale).max(), 1
        floor = 0.01 * maximum_filter1d(maximum_filter1d(scale, window, 0), window, 1)
        errors = sizes(G - H) / np.maximum(scale, floor)
        # Beside a zero of G2, the peak is narrower than the grid.
        i, j, _ = np.unravel_index(errors.argmax(), errors.shape)
        close = [
            np.linspace(each[max(k - 1, 0)], each[min(k + 1, grid - 1)], 21)
            for each, k in zip(omegas, (i, j), strict=True)
        ]
        G, H = (bl.frequency_response(system, *close) for system in (fom, rom))
        return max(errors.max(), (sizes(G - H) / np.maximum(sizes(G), floor[i, j])).max()), 1

    signs = [1] if fom.is_real else [1, -1]
    fine = np.geomspace(*band, 5 * grid)
    levels = [[worst(a * fine) for a in signs]]
    if not fom.is_linear:
        levels.append([worst(a * omega, b * omega) for a in signs for b in (1, -1)])
    errors = []
    for level in levels:
        gaps, scales = zip(*level, strict=True)
        errors.append(np.max(np.max(gaps, axis=0) / np.max(scales, axis=0)))
    return max(errors)
