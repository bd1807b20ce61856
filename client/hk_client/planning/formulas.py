"""What a formula costs to evaluate, and which coordinates it joins."""

from functools import lru_cache
from itertools import combinations_with_replacement

from hk_client.model.formula.expansion import expand
from hk_client.model.formula.nodes import Add, Call, Mul, Node, Number, children, remembered, size, variables

# In ns for one trajectory, as are all prices in this package that name no unit.
_AN_OPERATION = 0.03
_A_FUNCTION = 25  # operations, for exp, sin and the like
_A_FACTOR, _AN_EXPONENT = 0.25, 8.0  # of a term's closed form between two Gaussians
# The trapezoid rule starts with 33 nodes an axis, and NumPy evaluates the term on them.
_A_QUADRATURE, _A_NODE, _NODES = 4500.0, 30.0, 33


@remembered
def _terms(node: Node) -> frozenset[Node]:
    varying = [part for part in children(node) if not isinstance(part, Number)]
    if isinstance(node, Add) or (isinstance(node, Mul) and len(varying) == 1):
        return frozenset().union(*map(_terms, varying))
    return frozenset([node])


@lru_cache(maxsize=4)
def hessian_pattern(node: Node) -> frozenset[tuple[int, int]]:
    """The entries (i, j), i ≥ j, that may be nonzero: each term is taken to join all its coordinates."""
    joined = {tuple(sorted((v.index for v in variables(term)), reverse=True)) for term in _terms(node)}
    return frozenset(pair for indices in joined for pair in combinations_with_replacement(indices, 2))


@remembered
def at_a_point(node: Node) -> float:
    return _AN_OPERATION * size(node, lambda part: _A_FUNCTION if isinstance(part, Call) else 1)


def quadrature(coordinates: int) -> float:
    cached = coordinates < 3  # The nodes of three axes outgrow the cache, and cost twice as much.
    return _A_QUADRATURE + _A_NODE * (1 if cached else 2) * float(_NODES**coordinates)


@lru_cache(maxsize=4)
def between_gaussians(node: Node) -> float:
    """Of the matrix element."""
    expansion = expand(node)
    factors = sum(1 + len(term.powers) for term in expansion.terms)
    exponents = {term.exponent for term in expansion.terms if term.exponent}
    rest = sum(quadrature(len(part.coordinates)) for part in expansion.rest)
    return _A_FACTOR * factors + _AN_EXPONENT * len(exponents) + rest
