"""Matrix elements between frozen Gaussians, in closed form.

    ⟨g_y|g_z⟩ = exp([−(y − z)ᵀ diag(Γ, Γ⁻¹) (y − z)/4 + i (p_y + p_z)·(q_y − q_z)/2]/ε)
    ⟨g_y|A|g_z⟩ = ⟨g_y|g_z⟩ E[a(q̄ + ξ, p̄ + η)],   ξ ~ N(0, εΓ⁻¹/2),   η ~ N(0, εΓ/2)
    q̄ = (q_y + q_z + iΓ⁻¹(p_z − p_y))/2,   p̄ = (p_y + p_z + iΓ(q_y − q_z))/2

for the Weyl symbol a. Its terms are products of affine forms, times the exponential of one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hk_client.model.formula.evaluate import evaluate
from hk_client.model.formula.expansion import Term, slopes
from hk_client.model.formula.nodes import Node, Variable
from hk_client.model.problem import Problem

from ..linear import transform
from ..phase_space import packet_covariance
from ..vector.complex import Complex
from ..vector.graph import Parameter, Scalar, dot, parameters, total

Exponent = tuple[tuple[complex, Node], ...]
Powers = tuple[tuple[int, int], ...]  # (number of the form, power), ascending


class GaussianMoments:
    """Averages of symbols over a Gaussian in phase space, with a traced, complex mean."""

    def __init__(self, mean: list[Complex], covariance: Callable[[int, int], Scalar]) -> None:
        self.mean, self._covariance, self._size = mean, covariance, len(mean) // 2
        self._numbers: dict[Node, int] = {}
        self._slopes: list[dict[int, float]] = []
        self._means: list[Complex] = []
        self._covariances: dict[tuple[int, int], Any] = {}
        self._moments: dict[Exponent, dict[Powers, Any]] = defaultdict(dict)

    def _form(self, node: Node) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self._means)
            gradient = {v.index + self._size * (v.kind == "p"): slope for v, slope in slopes(node).items()}
            self._slopes.append(dict(sorted(gradient.items())))
            if isinstance(node, Variable):
                self._means.append(self.mean[next(iter(gradient))])
            else:
                origin = np.zeros((self._size, 1))
                constant = Parameter(np.ravel(evaluate(node, origin, origin))[0])
                self._means.append(
                    total([constant, *(self.mean[i] * Parameter(x) for i, x in self._slopes[-1].items())])
                )
        return self._numbers[node]

    def _between(self, a: int, b: int) -> Any:
        """The covariance of two forms: a literal zero where the widths do not join them."""
        if (a, b) not in self._covariances:
            self._covariances[a, b] = total(
                covariance * Parameter(left * right)
                for i, left in self._slopes[a].items()
                for j, right in self._slopes[b].items()
                if (covariance := self._covariance(i, j))
            )
        return self._covariances[a, b]

    def _tilt(self, form: int, exponent: Exponent) -> Any:
        """Under the weight e^X a form's mean moves by its covariance with X."""
        return total(Complex.parameter(c) * self._between(form, self._form(node)) for c, node in exponent)

    def _moment(self, powers: Powers, exponent: Exponent) -> Any:
        """E[L·rest] = E[L] E[rest] + Σ Cov(L, L') E[∂rest/∂L']"""
        known = self._moments[exponent]
        if not powers:
            return 1.0
        if powers not in known:
            form, own = powers[0]
            if len(powers) > 1 and not any(self._between(form, other) for other, _ in powers[1:]):
                known[powers] = self._moment(powers[:1], exponent) * self._moment(powers[1:], exponent)
            elif len(powers) == own == 1:
                known[powers] = self._means[form] + self._tilt(form, exponent)
            else:
                rest = _lowered(powers, form)
                value = self._moment(((form, 1),), exponent) * self._moment(rest, exponent)
                for other, n in rest:
                    if covariance := self._between(form, other):
                        value = value + self._moment(_lowered(rest, other), exponent) * (covariance * n)
                known[powers] = value
        return known[powers]

    def expectation(self, terms: Iterable[Term], log_scale: Complex, scale: Complex) -> Complex:
        """scale · e^log_scale · E[a]. The exponents are added first, since either may overflow by itself."""
        groups: dict[Exponent, dict[Powers, complex]] = defaultdict(lambda: defaultdict(complex))
        for term in terms:
            powers = tuple(sorted((self._form(node), n) for node, n in term.powers))
            groups[term.exponent][powers] += term.coefficient
        result = Complex(0.0)
        for exponent, coefficients in groups.items():
            polynomial = total(
                Complex.parameter(c) * self._moment(p, exponent) for p, c in coefficients.items()
            )
            log = log_scale
            for c, node in exponent:  # log E[e^X] = E[X] + Var X/2
                form = self._form(node)
                log = log + Complex.parameter(c) * (self._means[form] + 0.5 * self._tilt(form, exponent))
            result = result + (log.exp() * scale) * polynomial
        return result


class PairElements(GaussianMoments):
    """For traced points y and z, each the list of q and then p."""

    def __init__(self, problem: Problem, y: list[Scalar], z: list[Scalar]) -> None:
        size, epsilon = problem.dimension, problem.epsilon
        width, inverse = problem.frozen_width, np.linalg.inv(problem.frozen_width)
        middle = [0.5 * (a + b) for a, b in zip(y, z, strict=True)]
        dq, dp = [y[j] - z[j] for j in range(size)], [z[j] - y[j] for j in range(size, 2 * size)]
        shift = transform(inverse / 2, dp) + transform(width / 2, dq)
        self.log_overlap = Complex(
            dot(dp + dq, shift) * Parameter(-0.5 / epsilon), dot(middle[size:], dq) * Parameter(1 / epsilon)
        )
        covariance = parameters(packet_covariance(width, epsilon))
        super().__init__(
            [Complex(a, b) for a, b in zip(middle, shift, strict=True)], lambda i, j: covariance[i][j]
        )


def _lowered(powers: Powers, form: int) -> Powers:
    return tuple((f, n - (f == form)) for f, n in powers if n - (f == form))
