"""Estimates of the work of compiling a formula, so that a hopeless one is refused before it is queued."""

from __future__ import annotations

from hk_client.model.formula.expansion import Expansion
from hk_client.model.formula.nodes import Add, Mul, Node, Power, children, variables

# The weights are fitted to the engine's compile times, so that the limit is under a minute.
MAX_COMPILED = 120_000
_TERM = 5
_EXPONENTIAL = 200
_FUNCTION = 60
_CHAIN_RULE = 4


def expansion_size(expansion: Expansion) -> int:
    """Roughly the operations in the matrix element of an expanded formula."""
    exponentials = {term.exponent for term in expansion.terms if term.exponent}
    return _TERM * len(expansion.terms) + _EXPONENTIAL * (len(exponentials) + len(expansion.rest))


def derivative_size(node: Node) -> int:
    """Roughly the operations in the gradient and the Hessian of `node`. Equal subtrees count once."""
    depths: dict[Node, int] = {}  # How many nonlinear operations are nested in a subtree.
    total = 0

    def visit(node: Node) -> int:
        nonlocal total
        if node in depths:
            return depths[node]
        parts = children(node)
        depth = max(map(visit, parts), default=0)
        held = [len(variables(part)) for part in parts if variables(part)]
        if isinstance(node, Mul) and len(held) > 1:
            pairs = (sum(held) ** 2 - sum(k * k for k in held)) // 2
            total += (sum(held) + pairs) * len(parts)
            depth += 1
        elif isinstance(node, Add | Mul):
            total += sum(held)
        elif parts:
            depth += 1
            total += _CHAIN_RULE * depth * held[0] * (held[0] + 1) // 2
            total += 0 if isinstance(node, Power) and node.exponent % 1 == 0 else _FUNCTION
        depths[node] = depth
        return depth

    visit(node)
    return total
