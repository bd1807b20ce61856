"""Potentials from packages that an operator has installed on the workers.

An entry point in the group `herman_kluk.potentials` names a callable `(dimension, **parameters)`. It returns
a function from q[D, n] to the value [n], the gradient [D, n] and the Hessian [D, D, n]. If the callable
declares what it `computes`, the function is also told which of these are wanted, and returns them by name.
"""

from dataclasses import replace
from importlib.metadata import entry_points

import numpy as np

from hk_client.model.plugins import GROUP, QUANTITIES, declared_by
from hk_client.model.problem import Plugin, Problem

from .errors import EngineError, PluginMissing
from .potentials import Derivatives
from .propagation.elimination import triangle
from .vector.graph import Scalar

_STEP, _TOLERANCE = 1e-3, 1e-4


class PluginPotential:
    constant_hessian = False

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
            self._declared = declared_by(factory, dimension)
        except Exception as error:
            raise PluginMissing(
                f"potential.name: this worker cannot import the plugin {plugin.name!r}: "
                f"{type(error).__name__}: {error}"
            ) from error
        # The job may have been submitted where the plugin is not installed.
        self.priced = replace(
            plugin, seconds_per_point=plugin.seconds_per_point or self._declared.seconds_per_point
        )
        try:
            self._function = factory(dimension, **plugin.parameters)
        except Exception as error:
            raise EngineError(
                f"potential.parameters: the plugin {plugin.name!r} refused them: {error}"
            ) from error

    def evaluate(self, q: np.ndarray, order: int) -> list[np.ndarray]:
        """V and its derivatives up to `order`, in arrays that the plugin may use again."""
        if missing := self._declared.lacks(order):
            raise EngineError(
                f"method: it needs the {missing}, which the plugin {self._name!r} does not compute"
            )
        wanted, points = QUANTITIES[: order + 1], np.array(q, order="C")  # a copy, which it may write to
        try:
            if self._declared.order is None:
                returned, wanted = self._function(points), QUANTITIES
            else:
                by_name = self._function(points, wanted)
                returned = [by_name[name] for name in wanted]
            parts = [np.asarray(part).astype(float, casting="same_kind", copy=False) for part in returned]
        except Exception as error:
            raise EngineError(f"the plugin {self._name!r} failed: {type(error).__name__}: {error}") from error
        shapes = [part.shape for part in parts]
        expected = [q.shape[1:], q.shape, (len(q), *q.shape)][: len(wanted)]
        if shapes != expected:
            raise EngineError(
                f"the plugin {self._name!r} returned the shapes {shapes} in place of {expected}"
            )
        return parts[: order + 1]

    def values(self, q: np.ndarray) -> np.ndarray:
        return self.evaluate(q, 0)[0].copy()

    def supply(self, q: np.ndarray, *, hessian: bool = True) -> np.ndarray:
        if not hessian:  # NaN, so that nothing can use it unnoticed
            return np.vstack([*self.evaluate(q, 1), np.full((len(self.pattern), q.shape[1]), np.nan)])
        value, gradient, second = self.evaluate(q, 2)
        return np.vstack([value, gradient, second[np.tril_indices(len(q))]])

    def derivatives(self, q: list[Scalar], supplied: list[Scalar]) -> Derivatives:
        first = 1 + self._dimension
        return supplied[0], supplied[1:first], dict(zip(self.pattern, supplied[first:], strict=True))

    def check(self, problem: Problem) -> None:
        """Compare the derivatives with central differences, since a slip in them gives plausible numbers."""
        centre, spread = problem.state.q[0], np.sqrt(problem.epsilon / problem.state.width.diagonal())
        for turn in (1.0, 2.0, 4.0):
            self._check_at(centre + spread * np.sin(turn * (1.0 + np.arange(len(centre)))), spread)

    def _check_at(self, point: np.ndarray, spread: np.ndarray) -> None:
        """In units of the packet's spread, so that a stiff coordinate does not hide a soft one."""
        size, moves = len(point), np.diag(_STEP * spread)
        points = point[:, None] + np.hstack([np.zeros((size, 1)), moves, -moves, 2 * moves, -2 * moves])
        parts = self.evaluate(points, 2 if self._declared.order is None else self._declared.order)
        if not all(np.isfinite(part).all() for part in parts):
            raise EngineError(f"the plugin {self._name!r} is not finite within the initial packet")
        units = [1.0, spread[:, None], np.outer(spread, spread)[:, :, None]]
        scaled = [part * unit for part, unit in zip(parts, units, strict=False)]
        for name, lower, higher in zip(("gradient", "Hessian"), scaled, scaled[1:], strict=False):
            up, down, far_up, far_down = np.split(lower[..., 1:], 4, axis=-1)
            differences = (8 * (up - down) - (far_up - far_down)) / (12 * _STEP)
            rounding = 1e-14 * np.abs(lower).max() / _STEP
            error = np.abs(differences - higher[..., 0])
            if error.max() > _TOLERANCE * np.abs(differences).max() + rounding:
                where = ", ".join(f"q{j + 1}" for j in np.unravel_index(error.argmax(), error.shape))
                raise EngineError(
                    f"the {name} of the plugin {self._name!r} does not match finite differences in {where}"
                )
