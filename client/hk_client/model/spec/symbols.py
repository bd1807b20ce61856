"""Which formulas each method can take the expectation value of."""

from __future__ import annotations

import math
from typing import assert_never

from hk_client.model.formula.build import MAX_EXPONENT, Budget
from hk_client.model.formula.complexity import MAX_COMPILED, expansion_size
from hk_client.model.formula.expansion import Expansion, expand, expansion_budget
from hk_client.model.formula.nodes import Node, size, variables
from hk_client.model.formula.ordering import products
from hk_client.model.formula.quadratic import beyond_quadratic
from hk_client.model.kinds import Method
from hk_client.model.spec.messages import Invalid

MAX_QUADRATURE_DIMENSION = 3
MAX_MOMENTS = 4096


class SymbolChecker:
    """Checks the symbols of one job, which share the limits on their size."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self.seen: set[Node] = set()
        self.expanding = expansion_budget()
        self.compiling = Budget(
            MAX_COMPILED, f"the observables would take too long to compile: over {MAX_COMPILED:,} operations"
        )

    def check(self, node: Node) -> None:
        if node in self.seen:
            return
        self.seen.add(node)
        match self.method.symbols:
            case "grid":
                products(node, self.expanding)
            case "points":
                self.compiling.spend(3 * size(node))
            case "matrix_elements":
                expansion = expand(node, self.expanding)
                _check_matrix_elements(expansion)
                self.compiling.spend(expansion_size(expansion))
            case "gaussian":
                if (other := beyond_quadratic(node)) is not None:
                    _check_moments(expand(other, self.expanding))
            case unknown:
                assert_never(unknown)


def _check_matrix_elements(expansion: Expansion) -> None:
    for rest in expansion.rest:
        if any(variable.kind == "p" for variable in variables(rest.node)):
            raise Invalid(f"the term {rest.text} has no closed form, and quadrature takes no momentum")
        if len(rest.coordinates) > MAX_QUADRATURE_DIMENSION:
            raise Invalid(
                f"the term {rest.text} has no closed form and holds {len(rest.coordinates)} coordinates, "
                f"but quadrature takes {MAX_QUADRATURE_DIMENSION} at most"
            )
    _check_moments(expansion)


def _check_moments(expansion: Expansion) -> None:
    for term in expansion.terms:
        degree = sum(n for _, n in term.powers)
        if degree > MAX_EXPONENT:
            raise Invalid(f"a term has degree {degree}, and the limit is {MAX_EXPONENT}")
        if math.prod(n + 1 for _, n in term.powers) > MAX_MOMENTS:
            raise Invalid(f"a term of degree {degree} needs over {MAX_MOMENTS:,} Gaussian moments, the limit")
