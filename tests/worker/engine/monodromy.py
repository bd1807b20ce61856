"""Herman–Kluk slow and plain: the 2D × 2D monodromy matrix and a tracked square root."""

import numpy as np


def henon_heiles(sigma):
    def derivatives(q):
        value, gradient, hessian = q @ q / 2, q.copy(), np.eye(len(q), dtype=q.dtype)
        for j in range(len(q) - 1):
            a, b = q[j], q[j + 1]
            r, c = a * a + b * b, sigma**2 / 16
            value += sigma * (a * b * b - a**3 / 3) + c * r * r
            gradient[j : j + 2] += sigma * np.array([b * b - a * a, 2 * a * b]) + 4 * c * r * np.array([a, b])
            hessian[j : j + 2, j : j + 2] += 2 * sigma * np.array([[-a, b], [b, a]])
            hessian[j : j + 2, j : j + 2] += 4 * c * (r * np.eye(2) + 2 * np.outer([a, b], [a, b]))
        return value, gradient, hessian

    return derivatives


def prefactor_square(matrix, width):
    (qq, qp), (pq, pp) = (np.hsplit(half, 2) for half in np.vsplit(matrix, 2))
    inverse = np.linalg.inv(width)
    return np.linalg.det((qq + inverse @ pp @ width - 1j * qp @ width + 1j * inverse @ pq) / 2)


def propagate(derivatives, point, masses, width, step, steps, fractions=(1.0,), slices=24):
    """(q and p, action, prefactor) after each step.

    Each kick and drift is a flow, and is cut into slices so that the root never has to jump far.
    """
    size = len(masses)
    q, p, action = point[:size].copy(), point[size:].copy(), 0.0
    matrix, root = np.eye(2 * size, dtype=point.dtype), 1.0 + 0j
    history = [(point.copy(), action, root)]

    def follow(target, source, rate):
        nonlocal root
        for _ in range(slices):
            matrix[target] += rate @ matrix[source] / slices
            candidate = np.sqrt(prefactor_square(matrix, width))
            turn = np.angle(candidate / root)
            assert abs(np.sin(turn)) < 0.8, "the reference needs more slices"
            root = candidate if abs(turn) < np.pi / 2 else -candidate

    def kick(tau):
        nonlocal p, action
        value, gradient, hessian = derivatives(q)
        p, action = p - tau * gradient, action - tau * value
        follow(slice(size, None), slice(size), -tau * hessian)

    for _ in range(steps):
        for fraction in fractions:
            tau = fraction * step
            kick(tau / 2)
            q, action = q + tau * p / masses, action + tau * (p * p / masses).sum() / 2
            follow(slice(size), slice(size, None), np.diag(tau / masses))
            kick(tau / 2)
        history.append((np.concatenate([q, p]), action, root))
    return tuple(map(np.array, zip(*history, strict=True)))
