"""Potentials from packages that an operator has installed on the workers.

An entry point in the group `herman_kluk.potentials` names a callable `(dimension, **parameters)`. It returns
a function from q[D, n] to the value [n], the gradient [D, n] and the Hessian [D, D, n].
"""

from importlib.metadata import entry_points

import numpy as np

from hk_client.problem import Plugin

from .errors import EngineError, PluginMissing
from .potentials import Derivatives
from .propagation.elimination import triangle
from .vector.graph import Scalar

GROUP = "herman_kluk.potentials"


class PluginPotential:
    def __init__(self, plugin: Plugin, dimension: int) -> None:
        self._name, self._dimension = plugin.name, dimension
        self.pattern = triangle(dimension)
        self.supplied_rows = 1 + dimension + len(self.pattern)
        installed = entry_points(group=GROUP)
        if plugin.name not in installed.names:
            names = ", ".join(sorted(installed.names)) or "none"
            raise PluginMissing(
                f"potential.name: this worker has no plugin {plugin.name!r} (it has: {names})"
            )
        try:
            self._function = installed[plugin.name].load()(dimension, **plugin.parameters)
        except Exception as error:
            raise EngineError(
                f"potential.parameters: the plugin {plugin.name!r} refused them: {error}"
            ) from error

    def _evaluate(self, q: np.ndarray) -> list[np.ndarray]:
        try:
            parts = [np.asarray(part, dtype=float) for part in self._function(np.ascontiguousarray(q))]
        except Exception as error:
            raise EngineError(f"the plugin {self._name!r} failed: {type(error).__name__}: {error}") from error
        shapes, expected = [part.shape for part in parts], [q.shape[1:], q.shape, (len(q), *q.shape)]
        if shapes != expected:
            raise EngineError(
                f"the plugin {self._name!r} returned the shapes {shapes} in place of {expected}"
            )
        return parts

    def values(self, q: np.ndarray) -> np.ndarray:
        return self._evaluate(q)[0]

    def supply(self, q: np.ndarray) -> np.ndarray:
        value, gradient, hessian = self._evaluate(q)
        return np.vstack([value, gradient, hessian[np.tril_indices(len(q))]])

    def derivatives(self, q: list[Scalar], supplied: list[Scalar]) -> Derivatives:
        first = 1 + self._dimension
        return supplied[0], supplied[1:first], dict(zip(self.pattern, supplied[first:], strict=True))

    def check(self, centre: np.ndarray, spread: np.ndarray) -> None:
        """Compare the derivatives with central differences, since a slip in them gives plausible numbers."""
        size = len(centre)
        point, steps = centre + spread * np.sin(1.0 + np.arange(size)), 1e-3 * spread
        moves = np.hstack([np.zeros((size, 1)), np.diag(steps), -np.diag(steps)])
        value, gradient, hessian = self._evaluate(point[:, None] + moves)
        for name, lower, given in (
            ("gradient", value, gradient[:, 0]),
            ("Hessian", gradient, hessian[:, :, 0]),
        ):
            differences = (lower[..., 1 : size + 1] - lower[..., size + 1 :]) / (2 * steps)
            rounding = 1e-12 * np.abs(lower).max() / steps.min()
            if not np.abs(differences - given).max() <= 1e-3 * np.abs(differences).max() + rounding:
                raise EngineError(
                    f"the {name} of the plugin {self._name!r} does not match its finite differences"
                )
