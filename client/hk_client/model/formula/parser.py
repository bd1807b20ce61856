"""From a formula's text to its tree: every name is looked up in a whitelist, and sums are unrolled."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Mapping
from typing import Any

from hk_client.model.formula import build
from hk_client.model.formula.build import Budget, FormulaError
from hk_client.model.formula.nodes import FUNCTIONS, Node, Number, Variable
from hk_client.model.formula.syntax import NAME, PlacedError, Syntax, read

MAX_OPERATIONS = 100_000

_VARIABLE = re.compile(r"([qp])(?:_?([0-9]{1,9}))?", re.IGNORECASE | re.ASCII)
_ALIASES = {"ln": "log", "arctan": "atan", "arcsinh": "asinh"}
_CALLABLE = (*FUNCTIONS, "sqrt", "sech", "mod")
_NOT_SMOOTH = ("abs", "sign", "min", "max", "floor", "ceil", "heaviside", "step")


def parsing_budget() -> Budget:
    return Budget(
        MAX_OPERATIONS, f"with its sums written out, the job has over {MAX_OPERATIONS:,} operations"
    )


def check_name(name: str) -> None:
    """Refuse what cannot name a parameter or an index."""
    if not re.fullmatch(NAME, name) or len(name) > 64:
        raise FormulaError("a name has up to 64 letters, digits and _, and starts with no digit")
    if _VARIABLE.fullmatch(name):
        raise FormulaError(f"the name {name!r} is taken by the coordinates and momenta")


def parse(
    text: str,
    dimension: int,
    parameters: Mapping[str, Any] | None = None,
    *,
    momenta: bool = True,
    scopes: Mapping[str, str] | None = None,
    budget: Budget | None = None,
) -> Node:
    """The tree of `text`. A parameter is a number, a list or a list of lists.

    `scopes` puts a prefix on some parameters' labels, for when one name has several values in one job.
    """
    builder = _Builder(text, dimension, parameters or {}, momenta, scopes or {}, budget or parsing_budget())
    return builder.tree(read(text))


class _Builder:
    def __init__(
        self,
        text: str,
        dimension: int,
        parameters: Mapping[str, Any],
        momenta: bool,
        scopes: Mapping[str, str],
        budget: Budget,
    ) -> None:
        self.text = text
        self.dimension = dimension
        self.parameters = parameters
        self.momenta = momenta
        self.scopes = scopes
        self.budget = budget
        self.indices: dict[str, int] = {}
        self.counting = 0

    def tree(self, syntax: Syntax) -> Node:
        try:
            self.budget.spend()
            return self._tree(syntax)
        except PlacedError:
            raise
        except FormulaError as error:
            raise PlacedError(str(error), self.text, syntax.at) from None

    def _tree(self, syntax: Syntax) -> Node:
        match syntax.kind:
            case "number":
                if not math.isfinite(value := float(syntax.text)):
                    raise FormulaError("this number is too large")
                return build.literal(value)
            case "name":
                return self.name(syntax.text, syntax.parts)
            case "call":
                return self.call(syntax.text, syntax.parts)
            case "sum":
                return self.sum(syntax.text, *syntax.parts)
        parts = [self.tree(part) for part in syntax.parts]
        match syntax.kind:
            case "add":
                return build.add(parts)
            case "multiply":
                return build.multiply(*parts)
            case "negate":
                return build.negate(parts[0])
            case "invert":
                return build.power(parts[0], -1)
        return build.power(parts[0], parts[1])

    def whole(self, syntax: Syntax) -> int:
        self.counting += 1
        node = self.tree(syntax)
        self.counting -= 1
        if not isinstance(node, Number) or not node.value.is_integer() or abs(node.value) > 1e9:
            raise PlacedError("expected a whole number that is the same at every point", self.text, syntax.at)
        return int(node.value)

    def sum(self, index: str, first: Syntax, last: Syntax, body: Syntax) -> Node:
        check_name(index)
        if index in self.indices or index in self.parameters or index in ("D", "pi"):
            raise FormulaError(f"the index {index!r} already has a meaning here; choose another name")
        terms = []
        for value in range(self.whole(first), self.whole(last) + 1):
            self.indices[index] = value
            terms.append(self.tree(body))
        self.indices.pop(index, None)
        return build.add(terms)

    def call(self, written: str, arguments: tuple[Syntax, ...]) -> Node:
        name = _ALIASES.get(written.lower(), written.lower())
        if name in _NOT_SMOOTH:
            raise FormulaError(f"{name} is not smooth, and the method needs second derivatives everywhere")
        if (written in self.parameters and name not in _CALLABLE) or _VARIABLE.fullmatch(name):
            raise FormulaError(f"{written} is no function; write {written}*(…), or {written}[…] for an index")
        if name not in _CALLABLE:
            raise FormulaError(f"unknown function {written[:40]!r}; there are {', '.join(_CALLABLE)} and sum")
        if len(arguments) != (2 if name == "mod" else 1):
            raise FormulaError(f"{name} takes {'two arguments' if name == 'mod' else 'one argument'}")
        if name == "mod":
            number, modulus = map(self.whole, arguments)
            return build.literal(build.fold(lambda: number % modulus, f"mod({number}, {modulus})").value)
        argument = self.tree(arguments[0])
        if name == "sqrt":
            return build.power(argument, 0.5)
        if name == "sech":
            return build.power(build.call("cosh", argument), -1)
        return build.call(name, argument)

    def name(self, name: str, subscripts: tuple[Syntax, ...]) -> Node:
        indices = [self.whole(subscript) for subscript in subscripts]
        if name in self.parameters:
            return self.parameter(name, indices)
        if found := _VARIABLE.fullmatch(name):
            return self.variable(found[1].lower(), [int(found[2]), *indices] if found[2] else indices)
        constants = {"pi": math.pi, "Pi": math.pi, "PI": math.pi, "π": math.pi, "D": self.dimension}
        value = self.indices.get(name, constants.get(name))
        if value is None:
            raise FormulaError(f"unknown name {name[:40]!r}; {self.advice(name[:40])}")
        if indices:
            raise FormulaError(f"{name} is one number and takes no index")
        return build.literal(value)

    def advice(self, name: str) -> str:
        if name.lower() in _CALLABLE:
            return f"write {name.lower()}(…)"
        known = {known.lower(): known for known in (*self.indices, *self.parameters)}
        if near := difflib.get_close_matches(name.lower(), known, 1):
            return f"did you mean {known[near[0]]!r}?"
        return f"the coordinates are q1 to q{self.dimension}, and other names belong in `parameters`"

    def variable(self, kind: str, indices: list[int]) -> Variable:
        if kind == "p" and not self.momenta:
            raise FormulaError("a potential cannot depend on a momentum")
        if len(indices) != 1:
            raise FormulaError(f"{kind} takes one index, as in {kind}1 or {kind}[j]")
        if not 1 <= indices[0] <= self.dimension:
            raise FormulaError(
                f"there is no {kind}{indices[0]}: coordinates count from 1, "
                f"and the initial state has {self.dimension}"
            )
        return Variable("q" if kind == "q" else "p", indices[0] - 1)

    def parameter(self, name: str, indices: list[int]) -> Number:
        if name == "D" and self.counting:
            raise FormulaError("D is both the dimension and a parameter here; rename the parameter")
        value, label = self.parameters[name], name
        for index in indices:
            if isinstance(value, int | float):
                raise FormulaError(f"{label} is one number and takes no index")
            if not 1 <= index <= len(value):
                raise FormulaError(f"there is no {label}[{index}]: its entries count from 1 to {len(value)}")
            value, label = value[index - 1], f"{label}[{index}]"
        if not isinstance(value, int | float):
            raise FormulaError(f"{label} is a list and needs an index, as in {label}[1]")
        return Number(float(value), self.scopes.get(name, "") + label)
