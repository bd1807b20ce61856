"""Densities of the points of a sample, [side, q and p, sample], that are made of Gaussians."""

from dataclasses import dataclass

import numpy as np

from .mixture import Mixture


def pairs_from(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """(y, z) from u = (y + z)/2 and v = y − z."""
    return np.stack([u + v / 2, u - v / 2])


@dataclass(frozen=True)
class Independent:
    """Each side is drawn by itself."""

    each: Mixture
    sides: int

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.stack(np.split(self.each.draw(rng, self.sides * count), self.sides, axis=1))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return np.sum([self.each.log_density(side) for side in points], axis=0)


@dataclass(frozen=True)
class Tied:
    """Pairs whose midpoint and difference are drawn by themselves."""

    middle: Mixture
    difference: Mixture

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return pairs_from(self.middle.draw(rng, count), self.difference.draw(rng, count))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        y, z = points
        return self.middle.log_density((y + z) / 2) + self.difference.log_density(y - z)


Envelope = Independent | Tied
