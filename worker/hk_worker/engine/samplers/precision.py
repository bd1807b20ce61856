"""Gaussians whose precision matrix differs from sample to sample. Samples are the last, vector, axis."""

import numba
import numpy as np

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
# A stretch beyond this leaves no digits in the other directions, or comes from a lost trajectory.
_LARGEST_STRETCH = 1e12


@_compiled
def _add_product(target: np.ndarray, sign: float, a: np.ndarray, b: np.ndarray) -> None:
    for n in range(len(target)):
        target[n] += sign * a[n] * b[n]


@_compiled
def factorise(base: np.ndarray, metric_root: np.ndarray, columns: np.ndarray, root: np.ndarray) -> None:
    """Write L into `root`, with L Lᵀ = base + Mᵀ G M, for G = metric_root metric_rootᵀ and M[r, c] = columns[c, r]."""
    size, _, count = columns.shape
    scaled, stretch = np.zeros((size, size, count)), np.zeros(count)
    for c in range(size):
        for k in range(size):
            for r in range(k, size):
                if metric_root[r, k] != 0:
                    for n in range(count):
                        scaled[c, k, n] += metric_root[r, k] * columns[c, r, n]
            _add_product(stretch, 1 / base[c, c], scaled[c, k], scaled[c, k])
    for n in range(count):
        if not stretch[n] < _LARGEST_STRETCH:
            scaled[:, :, n] = 0.0
    for i in range(size):
        for j in range(i + 1):
            entry = root[i, j]
            entry[:] = base[i, j]
            for k in range(size):
                _add_product(entry, 1.0, scaled[i, k], scaled[j, k])
            for k in range(j):
                _add_product(entry, -1.0, root[i, k], root[j, k])
            if i == j:
                for n in range(count):
                    entry[n] = np.sqrt(max(entry[n], 1e-6 * base[i, i]))
            else:
                for n in range(count):
                    entry[n] /= root[j, j, n]


@_compiled
def colour(roots: np.ndarray, chosen: np.ndarray, v: np.ndarray) -> None:
    """Turn standard normal numbers into L⁻ᵀ of them, with L = roots[chosen], where chosen ≥ 0."""
    size, count = v.shape
    for n in range(count):
        if chosen[n] >= 0:
            root = roots[chosen[n]]
            for i in range(size - 1, -1, -1):
                for k in range(i + 1, size):
                    v[i, n] -= root[k, i, n] * v[k, n]
                v[i, n] /= root[i, i, n]


@_compiled
def log_densities(roots: np.ndarray, v: np.ndarray) -> np.ndarray:
    """log det L − |Lᵀv|²/2, as [component, sample]."""
    size, count = v.shape
    result, white, determinant = np.zeros((len(roots), count)), np.empty(count), np.ones(count)
    for c in range(len(roots)):
        for j in range(size):
            white[:] = 0.0
            for i in range(j, size):
                _add_product(white, 1.0, roots[c, i, j], v[i])
            _add_product(result[c], -0.5, white, white)
            for n in range(count):
                determinant[n] *= roots[c, j, j, n]
            if j % 12 == 11 or j == size - 1:  # before the product can overflow
                result[c] += np.log(determinant)
                determinant[:] = 1.0
    return result
