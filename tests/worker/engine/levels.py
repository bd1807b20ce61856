"""Reference answers for thermal states and correlations, level by level on a grid, in plain NumPy."""

import copy
from functools import reduce
from itertools import permutations, product

import numpy as np
from scipy.special import eval_hermite

from tests.worker.engine.on_grid import Grid, matrix
from tests.worker.engine.systems import FROZEN_WIDTH, LINE, STATES

HOT = {
    "hot_line": LINE
    | {"initial_state": {"kind": "gaussian", "q": [0.6], "p": [-0.3], "width": 1.2, "temperature": 0.5}},
    "hot_plane": STATES["squeezed"]
    | {
        "initial_state": STATES["squeezed"]["initial_state"] | {"temperature": 0.4},
        "frozen_width": FROZEN_WIDTH,
    },
}


class Levels(Grid):
    """`levels` holds (population, energy above the ground state, wave). A pure state has one."""

    def __init__(self, job, reach, points, least=1e-6):
        super().__init__(job, reach, points)
        state, ground = job["initial_state"], self.initial()
        self.levels = [(1.0, 0.0, ground)]
        if "temperature" not in state:
            return
        roots = np.sqrt(self.masses)
        frequencies, axes = np.linalg.eigh(matrix(state["width"], self.dimension) / np.outer(roots, roots))
        offsets = [x - q for x, q in zip(self.x, state["q"], strict=True)]
        normal = np.tensordot(np.sqrt(frequencies / self.epsilon)[:, None] * axes.T * roots, offsets, 1)
        factors, self.levels = np.exp(-self.epsilon * frequencies / state["temperature"]), []
        for quanta in map(np.array, product(range(40), repeat=self.dimension)):
            if (population := np.prod((1 - factors) * factors**quanta)) > least:
                wave = ground * np.prod([eval_hermite(n, x) for n, x in zip(quanta, normal, strict=True)], 0)
                wave /= np.sqrt(self.inner(wave, wave).real)
                self.levels.append((population, self.epsilon * frequencies @ quanta, wave))

    def starting_from(self, wave):
        grid = copy.copy(self)
        grid.initial = lambda: wave
        return grid

    def act(self, polynomial, wave):
        """Apply a sum such as "0.5 + 2*q1*p2", each product averaged over all orders of its factors."""

        def once(psi, factor):
            if factor[0] not in "qp":
                return float(factor) * psi
            j = int(factor[1]) - 1
            return self.x[j] * psi if factor[0] == "q" else self.in_momentum(self.p[j], psi)

        terms = [sorted(set(permutations(term.split("*")))) for term in polynomial.split(" + ")]
        return sum(np.mean([reduce(once, order, wave) for order in orders], axis=0) for orders in terms)

    def element(self, bra, a, ket):
        """⟨bra|ρ A|ket⟩"""
        acted = self.act(a, ket)
        return sum(w * self.inner(bra, wave) * self.inner(wave, acted) for w, _, wave in self.levels)

    def propagated(self, a, propagate):
        """For each level, U|n⟩ and U A|n⟩ at the output times. `propagate` takes a Grid."""
        return [
            (w, propagate(self.starting_from(wave)), propagate(self.starting_from(self.act(a, wave))))
            for w, _, wave in self.levels
        ]

    def correlation(self, propagated, apply_b):
        """Σ p_n ⟨n|A U† B U|n⟩"""
        return sum(
            w * np.array([self.inner(left, apply_b(right)) for right, left in zip(plain, acted, strict=True)])
            for w, plain, acted in propagated
        )

    def autocorrelation_with(self, propagated, times):
        """Σ p_n exp(i(E_n − E_0)t/ε) ⟨n|A U A|n⟩"""
        return sum(
            w * np.exp(1j * energy * times / self.epsilon) * [self.inner(acted[0], psi) for psi in acted]
            for (w, _, acted), (_, energy, _) in zip(propagated, self.levels, strict=True)
        )
