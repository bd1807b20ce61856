"""Gaussians whose precision matrix differs from sample to sample. Samples are the last, vector, axis."""

import math

import numba
import numpy as np

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False)
# A stretch beyond this leaves no digits in the other directions, or comes from a lost trajectory.
_LARGEST_STRETCH = 1e12


# Plain loops throughout: numba takes seconds to compile each assignment to a slice.


@_compiled
def _add_product(target: np.ndarray, sign: float, a: np.ndarray, b: np.ndarray) -> None:
    for n in range(len(target)):
        target[n] += sign * a[n] * b[n]


def factorise(base: np.ndarray, metric_root: np.ndarray, columns: np.ndarray, root: np.ndarray) -> None:
    """Write L into `root`, with L Lᵀ = base + Mᵀ G M, for G = metric_root metric_rootᵀ and M = columnsᵀ."""
    scaled = metric_root.T @ columns
    scaled[..., ~(np.einsum("ckn,ckn->nc", scaled, scaled) @ (1 / base.diagonal()) < _LARGEST_STRETCH)] = 0.0
    _cholesky(base, scaled, root)


@_compiled
def _cholesky(base: np.ndarray, scaled: np.ndarray, root: np.ndarray) -> None:
    size, _, count = scaled.shape
    for i in range(size):
        for j in range(i + 1):
            entry, pivot = root[i, j], root[j, j]
            for n in range(count):
                entry[n] = base[i, j]
            for k in range(size):
                _add_product(entry, 1.0, scaled[i, k], scaled[j, k])
            for k in range(j):
                _add_product(entry, -1.0, root[i, k], root[j, k])
            if i == j:
                least = 1e-6 * base[i, i]
                for n in range(count):
                    entry[n] = math.sqrt(entry[n] if entry[n] > least else least)
            else:
                for n in range(count):
                    entry[n] /= pivot[n]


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


def log_densities(roots: np.ndarray, v: np.ndarray) -> np.ndarray:
    """log det L − |Lᵀv|²/2, as [component, sample]. `roots` is zero above the diagonal."""
    white = np.einsum("cijn,in->cjn", roots, v)
    return (np.log(np.einsum("ciin->cin", roots)) - 0.5 * white * white).sum(axis=1)
