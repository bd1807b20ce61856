"""Potentials from packages that an operator has installed on the workers.

An entry point in the group `herman_kluk.potentials` names a callable `(dimension, **parameters)`. It returns
a function from q[D, n] to the value [n], the gradient [D, n] and the Hessian [D, D, n].
"""

from importlib.metadata import entry_points

import numpy as np

from hk_client.model.problem import Plugin

from .errors import EngineError, PluginMissing
from .potentials import Derivatives
from .propagation.elimination import triangle
from .vector.graph import Scalar

GROUP = "herman_kluk.potentials"
_STEP, _TOLERANCE = 1e-3, 1e-4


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
            factory = installed[plugin.name].load()
        except Exception as error:
            raise PluginMissing(
                f"potential.name: this worker cannot import the plugin {plugin.name!r}: "
                f"{type(error).__name__}: {error}"
            ) from error
        try:
            self._function = factory(dimension, **plugin.parameters)
        except Exception as error:
            raise EngineError(
                f"potential.parameters: the plugin {plugin.name!r} refused them: {error}"
            ) from error

    def _evaluate(self, q: np.ndarray) -> list[np.ndarray]:
        try:
            returned = self._function(np.array(q, order="C"))  # a copy, which the plugin may write to
            parts = [np.asarray(part).astype(float, casting="same_kind", copy=False) for part in returned]
        except Exception as error:
            raise EngineError(f"the plugin {self._name!r} failed: {type(error).__name__}: {error}") from error
        shapes, expected = [part.shape for part in parts], [q.shape[1:], q.shape, (len(q), *q.shape)]
        if shapes != expected:
            raise EngineError(
                f"the plugin {self._name!r} returned the shapes {shapes} in place of {expected}"
            )
        return parts

    def values(self, q: np.ndarray) -> np.ndarray:
        return self._evaluate(q)[0].copy()  # the plugin may use its arrays again

    def supply(self, q: np.ndarray) -> np.ndarray:
        value, gradient, hessian = self._evaluate(q)
        return np.vstack([value, gradient, hessian[np.tril_indices(len(q))]])

    def derivatives(self, q: list[Scalar], supplied: list[Scalar]) -> Derivatives:
        first = 1 + self._dimension
        return supplied[0], supplied[1:first], dict(zip(self.pattern, supplied[first:], strict=True))

    def check(self, centre: np.ndarray, spread: np.ndarray) -> None:
        """Compare the derivatives with central differences, since a slip in them gives plausible numbers."""
        for turn in (1.0, 2.0, 4.0):
            self._check_at(centre + spread * np.sin(turn * (1.0 + np.arange(len(centre)))), spread)

    def _check_at(self, point: np.ndarray, spread: np.ndarray) -> None:
        """In units of the packet's spread, so that a stiff coordinate does not hide a soft one."""
        size, moves = len(point), np.diag(_STEP * spread)
        points = point[:, None] + np.hstack([np.zeros((size, 1)), moves, -moves, 2 * moves, -2 * moves])
        value, gradient, hessian = parts = self._evaluate(points)
        if not all(np.isfinite(part).all() for part in parts):
            raise EngineError(f"the plugin {self._name!r} is not finite within the initial packet")
        slopes, curvatures = gradient * spread[:, None], hessian[:, :, 0] * np.outer(spread, spread)
        for name, lower, given in (("gradient", value, slopes[:, 0]), ("Hessian", slopes, curvatures)):
            up, down, far_up, far_down = np.split(lower[..., 1:], 4, axis=-1)
            differences = (8 * (up - down) - (far_up - far_down)) / (12 * _STEP)
            rounding = 1e-14 * np.abs(lower).max() / _STEP
            error = np.abs(differences - given)
            if error.max() > _TOLERANCE * np.abs(differences).max() + rounding:
                where = ", ".join(f"q{j + 1}" for j in np.unravel_index(error.argmax(), error.shape))
                raise EngineError(
                    f"the {name} of the plugin {self._name!r} does not match finite differences in {where}"
                )
