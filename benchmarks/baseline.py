"""The usual way to write Herman–Kluk in numba: one trajectory at a time, with a dense stability matrix.

It gets every plain optimisation: no allocation in the loop, one Hessian and one merged kick a step, the
complex D × D form of the monodromy matrix, and the faster of a loop and BLAS for the product. It computes the
prefactor at each step, and no observable.
"""

import numba
import numpy as np

compiled = numba.njit(fastmath=True, error_model="numpy")


@compiled
def henon_heiles(q, sigma, gradient, hessian):
    value, quartic = 0.0, sigma * sigma / 16
    for j in range(len(q)):
        value += q[j] * q[j] / 2
        gradient[j], hessian[j, j] = q[j], 1.0
    for j in range(len(q) - 1):
        a, b = q[j], q[j + 1]
        r = a * a + b * b
        value += sigma * (a * b * b - a * a * a / 3) + quartic * r * r
        gradient[j] += sigma * (b * b - a * a) + 4 * quartic * r * a
        gradient[j + 1] += 2 * sigma * a * b + 4 * quartic * r * b
        hessian[j, j] += -2 * sigma * a + 4 * quartic * (r + 2 * a * a)
        hessian[j + 1, j + 1] += 2 * sigma * a + 4 * quartic * (r + 2 * b * b)
        hessian[j, j + 1] = hessian[j + 1, j] = 2 * sigma * b + 8 * quartic * a * b
    return value


@compiled
def propagate(points, sigma, step, steps, use_blas):
    """The last prefactor and action of each of points[trajectory, q and p], for unit masses and widths."""
    size = points.shape[1] // 2
    prefactors, actions = np.empty(len(points), np.complex128), np.empty(len(points))
    gradient, hessian = np.zeros(size), np.zeros((size, size))
    big_q, big_p = np.empty((size, size), np.complex128), np.empty((size, size), np.complex128)
    matrix, product = np.empty((size, size), np.complex128), np.zeros((size, size), np.complex128)
    real_q, real_product = big_q.view(np.float64), product.view(np.float64)
    for n in range(len(points)):
        q, p = points[n, :size].copy(), points[n, size:].copy()
        big_q[:], big_p[:] = np.eye(size), -1j * np.eye(size)
        action, prefactor = 0.0, 1.0 + 0j
        for s in range(steps + 1):
            value = henon_heiles(q, sigma, gradient, hessian)
            if use_blas:
                np.dot(hessian, real_q, real_product)
            else:
                for i in range(size):
                    for j in range(size):
                        total = 0j
                        for k in range(size):
                            total += hessian[i, k] * big_q[k, j]
                        product[i, j] = total
            if s:
                for i in range(size):
                    for j in range(size):
                        matrix[i, j] = 0.5 * (big_q[i, j] + 1j * (big_p[i, j] - step / 2 * product[i, j]))
                root = np.sqrt(np.linalg.det(matrix))
                prefactor = root if (root * np.conj(prefactor)).real >= 0 else -root
            kick = step if 0 < s < steps else step / 2
            action -= kick * value
            if s == steps:
                break
            for i in range(size):
                p[i] -= kick * gradient[i]
                q[i] += step * p[i]
                action += step / 2 * p[i] * p[i]
                for j in range(size):
                    big_p[i, j] -= kick * product[i, j]
                    big_q[i, j] += step * big_p[i, j]
        prefactors[n], actions[n] = prefactor, action
    return prefactors, actions
