"""From a formula's text to its tree: every name is looked up in a whitelist, and sums are unrolled."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from hk_client.model.formula import build, functions, names
from hk_client.model.formula.build import Budget, FormulaError
from hk_client.model.formula.definitions import VARIABLE, Program, check_name, program
from hk_client.model.formula.names import Scope
from hk_client.model.formula.nodes import Node, Number
from hk_client.model.formula.syntax import Statement, Syntax
from hk_client.model.formula.tokens import PlacedError

MAX_OPERATIONS = 100_000


def parsing_budget() -> Budget:
    return Budget(
        MAX_OPERATIONS, f"with its sums written out, the job has over {MAX_OPERATIONS:,} operations"
    )


def parse(
    text: str,
    dimension: int,
    parameters: Mapping[str, Any] | None = None,
    *,
    momenta: bool = True,
    scopes: Mapping[str, str] | None = None,
    budget: Budget | None = None,
) -> Node:
    """The tree of `text`.

    A parameter is a number or a formula, a list or matrix of those, or a `Program` with a part so named.
    `scopes` puts a prefix on some parameters' labels, for when one name has several values in one job.
    """
    scope = Scope(dimension, parameters or {}, momenta, scopes or {}, budget or parsing_budget())
    return _value(program(text), scope)


def scope_of(dimension: int, parameters: Mapping[str, Any]) -> Scope:
    return Scope(dimension, parameters, True, {}, parsing_budget())


def parse_parameter(name: str, indices: list[int], scope: Scope) -> Node:
    """The tree of a parameter that is a formula."""
    text, label = names.entry(name, indices, scope)
    return scope.once(None, label, (), lambda: _value(program(str(text)), scope))


def _value(source: Program, scope: Scope) -> Node:
    builder = _Builder(source, scope, {})
    for name, part in source.parts.items():
        if not isinstance(scope.parameters.get(name, source), Program):
            raise PlacedError(f"{name} is a parameter already; choose another name", source.text, part.at)
        # In their order, so that a long chain of parts needs no deep recursion.
        if not part.arguments:
            builder.part(source, part, ())
    bound = names.bind_coordinates(source.value.arguments, scope)
    return _Builder(source, scope, bound).tree(source.value.body)


class _Builder:
    """Builds one statement. `bound` holds its arguments, and the indices of the sums that are open."""

    def __init__(self, source: Program, scope: Scope, bound: dict[str, Node]) -> None:
        self.source = source
        self.scope = scope
        self.bound = bound
        self.counting = 0

    def tree(self, syntax: Syntax) -> Node:
        try:
            self.scope.budget.spend()
            return self._tree(syntax)
        except PlacedError:
            raise
        except RecursionError:
            raise FormulaError("its names refer to each other through too many levels") from None
        except FormulaError as error:
            raise PlacedError(str(error), self.source.text, syntax.at) from None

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
            case "power" if self.is_euler(syntax.parts[0]):
                # In e^2/r, it is a charge that was not defined.
                if not isinstance(exponent := self.tree(syntax.parts[1]), Number):
                    return build.call("exp", exponent)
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

    def is_defined(self, name: str) -> bool:
        return name in self.bound or name in self.source.parts or name in self.scope.parameters

    def is_euler(self, base: Syntax) -> bool:
        return (
            base.kind == "name" and base.text in ("e", "E") and not (base.parts or self.is_defined(base.text))
        )

    def whole(self, syntax: Syntax) -> int:
        self.counting += 1
        node = self.tree(syntax)
        self.counting -= 1
        if not isinstance(node, Number) or not node.value.is_integer() or abs(node.value) > 1e9:
            message = "expected a whole number that is the same at every point"
            raise PlacedError(message, self.source.text, syntax.at)
        return int(node.value)

    def sum(self, index: str, first: Syntax, last: Syntax, body: Syntax) -> Node:
        check_name(index)
        if self.is_defined(index) or index in ("D", "pi"):
            raise FormulaError(f"the index {index!r} already has a meaning here; choose another name")
        terms = []
        for value in range(self.whole(first), self.whole(last) + 1):
            self.bound[index] = build.literal(value)
            terms.append(self.tree(body))
        self.bound.pop(index, None)
        return build.add(terms)

    def owner(self, name: str) -> Program | None:
        """The formula that has a part of this name: this one, or the potential's."""
        found = self.source if name in self.source.parts else self.scope.parameters.get(name)
        return found if isinstance(found, Program) else None

    def part(self, source: Program, part: Statement, arguments: tuple[Node, ...]) -> Node:
        if len(arguments) != len(part.arguments):
            usage = (
                f"{part.name}({', '.join(part.arguments)})"
                if part.arguments
                else f"{part.name}, or {part.name}*(…)"
            )
            raise FormulaError(f"write this as {usage}")
        builder = _Builder(source, self.scope, dict(zip(part.arguments, arguments, strict=True)))
        return self.scope.once(source, part.name, arguments, lambda: builder.tree(part.body))

    def call(self, written: str, arguments: tuple[Syntax, ...]) -> Node:
        name = functions.standard(written)
        source = self.owner(written)
        if source and (source.parts[written].arguments or name not in functions.BY_NAME):
            return self.part(source, source.parts[written], tuple(map(self.tree, arguments)))
        if name == "mod":
            if len(arguments) != 2:
                raise FormulaError("mod takes two arguments")
            number, modulus = map(self.whole, arguments)
            return build.literal(build.fold(lambda: number % modulus, f"mod({number}, {modulus})").value)
        if name in functions.BY_NAME:
            if len(arguments) != 1:
                raise FormulaError(f"{name} takes one argument")
            return functions.BY_NAME[name](self.tree(arguments[0]))
        if self.is_defined(written) or VARIABLE.fullmatch(name) or name in names.AXES:
            raise FormulaError(f"{written} is no function; write {written}*(…), or {written}[…] for an index")
        raise functions.unknown(written)

    def name(self, name: str, subscripts: tuple[Syntax, ...]) -> Node:
        if subscripts and functions.is_function(name) and not self.is_defined(name):
            return self.call(name, subscripts)  # Exp[x], as Mathematica writes it
        indices = [self.whole(subscript) for subscript in subscripts]
        if name == "D" and self.counting and self.is_defined(name):
            raise FormulaError("D is both the dimension and a parameter here; rename the parameter")
        if name in self.bound:
            found = self.bound[name]
        elif source := self.owner(name):
            found = self.part(source, source.parts[name], ())
        elif name in self.scope.parameters:
            return self.parameter(name, indices)
        else:
            return names.built_in(name, indices, self.scope, [*self.bound, *self.source.parts])
        if indices:
            raise FormulaError(f"{name} is one number and takes no index")
        return found

    def parameter(self, name: str, indices: list[int]) -> Node:
        value, label = names.entry(name, indices, self.scope)
        if not isinstance(value, str):
            return Number(float(value), self.scope.prefixes.get(name, "") + label)
        try:
            return parse_parameter(name, indices, self.scope)
        except FormulaError as error:
            named = "in the parameter " in str(error)
            raise (error if named else FormulaError(f"in the parameter {label}: {error}")) from None
