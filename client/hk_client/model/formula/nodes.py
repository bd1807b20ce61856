"""The tree of a formula, with its sums unrolled and its parameters substituted.

Compiled kernels are cached by the tree's shape, so the shape never depends on the value of a `Number`.
A named part is one subtree with many parents, so code that walks a tree must visit each node once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, wraps
from typing import Any, Literal, TypeAlias, TypeVar

_T = TypeVar("_T")

# Written out, a formula can be exponentially large. Its size counts a shared part up to this often.
_MOST_REPEATS = 16
_LONGEST_SHOWN = 400


class _Cached:
    """Keeps what would otherwise be worked out again from the whole subtree."""

    _hash: int
    depth: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "_hash", hash((type(self).__name__, *vars(self).values())))
        object.__setattr__(self, "depth", 1 + max((child.depth for child in children(self)), default=0))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _variables(self) -> frozenset[Variable]:
        if isinstance(self, Variable):
            return frozenset([self])
        return frozenset().union(*(child._variables for child in children(self)))


@dataclass(frozen=True)
class Number(_Cached):
    """A constant. `label` says where it came from; equal labels have equal values."""

    value: float
    label: str
    __hash__ = _Cached.__hash__


@dataclass(frozen=True)
class Variable(_Cached):
    """A coordinate or a momentum; `index` counts from 0."""

    kind: Literal["q", "p"]
    index: int
    __hash__ = _Cached.__hash__


@dataclass(frozen=True)
class Add(_Cached):
    terms: tuple[Node, ...]
    __hash__ = _Cached.__hash__


@dataclass(frozen=True)
class Mul(_Cached):
    factors: tuple[Node, ...]
    __hash__ = _Cached.__hash__


@dataclass(frozen=True)
class Power(_Cached):
    """A constant power. Whole numbers and simple ratios are `Fraction`s."""

    base: Node
    exponent: Fraction | float
    __hash__ = _Cached.__hash__


@dataclass(frozen=True)
class Call(_Cached):
    """One of `FUNCTIONS`, applied to `argument`."""

    function: str
    argument: Node
    __hash__ = _Cached.__hash__


Node: TypeAlias = Number | Variable | Add | Mul | Power | Call

FUNCTIONS = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "asinh", "erf")


def children(node: object) -> tuple[Node, ...]:
    match node:
        case Add(parts) | Mul(parts):
            return parts
        case Power(inner, _) | Call(_, inner):
            return (inner,)
    return ()


def variables(node: Node) -> frozenset[Variable]:
    return node._variables


def remembered(function: Callable[[Node], _T]) -> Callable[[Node], _T]:
    """Keeps a function's answer with the node."""
    key = f"{function.__module__}.{function.__qualname__}"

    @wraps(function)
    def lookup(node: Node) -> Any:
        if key not in vars(node):
            vars(node)[key] = function(node)
        return vars(node)[key]

    return lookup


def distinct(node: Node) -> list[Node]:
    """Each node of the tree once, children before their parents."""
    seen, waiting = {node: None}, [node]
    while waiting:
        new = [child for child in children(waiting.pop()) if child not in seen]
        seen |= dict.fromkeys(new)
        waiting += new
    return sorted(seen, key=lambda found: found.depth)


def written_out(node: Node, weight: Callable[[Node], int] = lambda _: 1) -> int:
    """The number of nodes, or the sum of their weights, with a shared part counted at each use."""
    sizes: dict[Node, int] = {}
    for part in distinct(node):
        sizes[part] = weight(part) + sum(sizes[child] for child in children(part))
    return sizes[node]


def size(node: Node, weight: Callable[[Node], int] = lambda _: 1) -> int:
    """About the cost of evaluating the tree, in nodes or in their weights."""
    once = sum(weight(part) + len(children(part)) for part in distinct(node))
    return min(written_out(node, weight), _MOST_REPEATS * once)


@remembered
def show(node: Node) -> str:
    """The tree as a formula, with numbers rounded and a long one cut short, for messages."""
    return _shown(node)[:_LONGEST_SHOWN]


def _shown(node: Node) -> str:
    match node:
        case Number(value, _):
            return f"{value:g}"
        case Variable(kind, index):
            return f"{kind}{index + 1}"
        case Add(terms):
            return " + ".join(map(show, terms)).replace("+ -", "- ")
        case Mul(factors):
            text = "*".join(f"({show(f)})" if isinstance(f, Add) else show(f) for f in factors)
            return "-" + text[3:] if text.startswith("-1*") else text
        case Power(base, exponent):
            left = show(base) if isinstance(base, Variable | Call) else f"({show(base)})"
            return f"{left}^{exponent}" if exponent == int(exponent) else f"{left}^({exponent})"
        case Call(function, argument):
            return f"{function}({show(argument)})"
