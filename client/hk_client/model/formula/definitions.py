"""A formula's statements: the one that gives its value, and the named parts that it defines."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from hk_client.model.formula import functions
from hk_client.model.formula.build import FormulaError
from hk_client.model.formula.syntax import Statement, Syntax, read
from hk_client.model.formula.tokens import NAME, PlacedError

VARIABLE = re.compile(r"([qp])(?:_?([0-9]{1,9}))?", re.IGNORECASE | re.ASCII)
_VALUE_NAMES = ("v", "u", "e", "potential", "energy")


def check_name(name: str) -> None:
    """Refuse what cannot name a parameter, a part or an index."""
    if not re.fullmatch(NAME, name) or len(name) > 64:
        raise FormulaError("a name has up to 64 letters, digits and _, and starts with no digit")
    if VARIABLE.fullmatch(name):
        raise FormulaError(f"the name {name!r} is taken by the coordinates and momenta")


@dataclass(frozen=True, eq=False)
class Program:
    text: str
    value: Statement
    parts: dict[str, Statement]


def walk(syntax: Syntax) -> Iterator[Syntax]:
    waiting = [syntax]
    while waiting:
        yield (syntax := waiting.pop())
        waiting += syntax.parts


def names(statement: Statement) -> set[str]:
    """The names that a statement takes from outside."""
    found = {syntax.text for syntax in walk(statement.body) if syntax.kind in ("name", "call")}
    return found - set(statement.arguments)


@lru_cache(maxsize=32)
def program(text: str) -> Program:
    statements = read(text)
    value = statements[0] if len(statements) == 1 else _value(statements, text)
    parts: dict[str, Statement] = {}
    for statement in statements:
        if statement is value:
            continue
        try:
            check_name(statement.name)
            if statement.name in parts or statement.name == value.name:
                raise FormulaError(f"{statement.name} is defined twice")
            if statement.arguments and functions.is_function(statement.name):
                raise FormulaError(f"{statement.name} is a built-in function; choose another name")
        except FormulaError as error:
            raise PlacedError(str(error), text, statement.at) from None
        parts[statement.name] = statement
    return Program(text, value, parts)


def _value(statements: list[Statement], text: str) -> Statement:
    """The statement without a name, or else the one that no other uses."""
    unnamed = [statement for statement in statements if not statement.name]
    if len(unnamed) > 1:
        raise PlacedError("an operator is missing, or this part needs a `name =`", text, unnamed[1].at)
    if unnamed:
        return unnamed[0]
    used = {name for statement in statements for name in names(statement)}
    unused = [statement for statement in statements if statement.name not in used]
    usual = [statement for statement in unused if statement.name.lower() in _VALUE_NAMES]
    if len(usual) == 1:
        return usual[0]
    # A last line that starts with a sign continues the line above, which its writer may not have meant.
    if len(unused) == 1 and not re.search(r"\n\s*[-−+]", text):
        return unused[0]
    raise PlacedError("it is not clear which part is the value; call that one V", text, statements[-1].at)
