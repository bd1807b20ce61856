"""Reference answers from wavefunctions on a grid, in plain NumPy. Nothing here comes from the package."""

import math
from functools import reduce
from itertools import permutations

import numpy as np
from scipy.special import eval_hermite


def matrix(width, dimension):
    width = np.asarray(width, dtype=float)
    return width if width.ndim == 2 else np.eye(dimension) * width


def packet(x, q, p, width, epsilon):
    """The normalised Gaussian at the points x[coordinate, ...]."""
    width, offset = matrix(width, len(x)), np.array([a - b for a, b in zip(x, q, strict=True)])
    exponent = -0.5 * np.einsum("i...,ij,j...->...", offset, width, offset) + 1j * np.tensordot(p, offset, 1)
    return np.linalg.det(width / (np.pi * epsilon)) ** 0.25 * np.exp(exponent / epsilon)


class Grid:
    """`points` a side on [−reach, reach), for a job given as a dict of plain numbers."""

    def __init__(self, job, reach, points):
        self.job, self.epsilon, state = job, job.get("epsilon", 1.0), job["initial_state"]
        self.dimension = len(state.get("terms", [state])[0]["q"])
        self.axis, self.spacing = np.linspace(-reach, reach, points, endpoint=False, retstep=True)
        momenta = 2 * np.pi * self.epsilon * np.fft.fftfreq(points, self.spacing)
        self.x, self.p = (
            np.array(np.meshgrid(*[axis] * self.dimension, indexing="ij")) for axis in (self.axis, momenta)
        )
        self.masses = np.broadcast_to(job.get("masses", 1.0), self.dimension)
        self.kinetic = np.tensordot(0.5 / self.masses, self.p**2, 1)

    def inner(self, left, right):
        return np.vdot(left, right) * self.spacing**self.dimension

    def initial(self):
        state = self.job["initial_state"]
        width = matrix(state.get("width", 1.0), self.dimension)
        psi = sum(
            complex(*term.get("coefficient", [1])) * packet(self.x, term["q"], term["p"], width, self.epsilon)
            for term in state.get("terms", [state])
        )
        for j, n in enumerate(state.get("quanta", ())):
            psi = psi * eval_hermite(n, (self.x[j] - state["q"][j]) * math.sqrt(width[j, j] / self.epsilon))
        return psi / math.sqrt(self.inner(psi, psi).real)

    def _outputs(self, state, advance):
        time = self.job["time"]
        steps, every = round(time["end"] / time["step"]), time.get("output_every", 1)
        for step in range(steps + 1):
            if step % every == 0 or step == steps:
                yield state
            state = advance(state, time["step"])

    def quantum(self, potential):
        """ψ at the output times, by split operators.

        In a quadratic potential, Herman–Kluk and Wigner dynamics with Verlet steps give just this.
        """
        step = self.job["time"]["step"] / self.epsilon
        kick, drift = np.exp(-0.5j * step * potential(self.x)), np.exp(-1j * step * self.kinetic)
        return list(self._outputs(self.initial(), lambda psi, _: kick * self.in_momentum(drift, kick * psi)))

    def herman_kluk(self, potential, reach, points):
        """ψ at the output times in one dimension, as a sum over a square grid of starting points.

        `potential` is a NumPy `Polynomial`.
        """
        epsilon, (mass,), x = self.epsilon, self.masses, self.axis[:, None]
        width = self.job.get("frozen_width", self.job["initial_state"].get("width", 1.0))
        axis, spacing = np.linspace(-reach, reach, points, retstep=True)
        q, p = (a.ravel() for a in np.meshgrid(axis, axis))

        def gaussians(q, p):
            exponent = (-0.5 * width * (x - q) ** 2 + 1j * p * (x - q)) / epsilon
            return (width / (np.pi * epsilon)) ** 0.25 * np.exp(exponent)

        weight = self.initial() @ gaussians(q, p).conj() * self.spacing * spacing**2 / (2 * np.pi * epsilon)
        kept = np.abs(weight) > 1e-7 * np.abs(weight).max()
        q, p, weight = q[kept], p[kept], weight[kept]
        slope, curvature = potential.deriv(), potential.deriv(2)

        def advance(state, h):
            q, p, action, dq, dp, root = state
            p, dp, action = (
                p - h / 2 * slope(q),
                dp - h / 2 * curvature(q) * dq,
                action - h / 2 * potential(q),
            )
            q, dq, action = q + h * p / mass, dq + h * dp / mass, action + h * p**2 / (2 * mass)
            p, dp, action = (
                p - h / 2 * slope(q),
                dp - h / 2 * curvature(q) * dq,
                action - h / 2 * potential(q),
            )
            square = (dq[0] + dp[1] - 1j * width * dq[1] + 1j * dp[0] / width) / 2
            return q, p, action, dq, dp, root * np.sqrt(square / root**2)

        start = (q, p, 0 * q, *np.eye(2)[:, :, None], 1 + 0j * q)
        return [
            gaussians(q, p) @ (weight * root * np.exp(1j * action / epsilon))
            for q, p, action, _, _, root in self._outputs(start, advance)
        ]

    def in_momentum(self, factor, psi):
        return np.fft.ifftn(factor * np.fft.fftn(psi))

    def mean(self, waves, values):
        """Of a function of position."""
        return np.array([self.inner(psi, values * psi).real for psi in waves])

    def mean_kinetic(self, waves):
        return np.array([self.inner(psi, self.in_momentum(self.kinetic, psi)).real for psi in waves])

    def mean_weyl(self, waves, product):
        """Of a product such as "q1*q1*p2", averaged over all orders of its factors."""

        def act(psi, factor):
            j = int(factor[1]) - 1
            return self.x[j] * psi if factor[0] == "q" else self.in_momentum(self.p[j], psi)

        orders = sorted(set(permutations(product.split("*"))))
        return np.array(
            [np.mean([self.inner(psi, reduce(act, order, psi)).real for order in orders]) for psi in waves]
        )

    def beyond(self, waves, normal, offset):
        """The probability of normal·q > offset, from the characteristic function (Gil-Pelaez)."""
        size = np.linalg.norm(normal)
        height = (np.tensordot(normal, self.x, 1).ravel() - offset) / size
        spacing = 1 / np.abs(height).max()
        k = np.arange(spacing / 2, np.pi / self.spacing, spacing)
        step = 0.5 + sum(np.sin(wave * height) / wave for wave in k) * spacing / np.pi
        return self.mean(waves, step.reshape(self.x[0].shape))

    def density(self, waves, coordinate):
        others = tuple(j for j in range(self.dimension) if j != coordinate - 1)
        return np.array([(np.abs(psi) ** 2).sum(axis=others) for psi in waves]) * self.spacing ** len(others)

    def autocorrelation(self, waves):
        return np.array([self.inner(self.initial(), psi) for psi in waves])

    def part(self, chosen):
        """The grid of a spec that has these points of the axis."""
        points = self.axis[chosen]
        return {"min": points[0], "max": points[-1], "points": len(points)}
