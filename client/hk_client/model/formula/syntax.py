"""The grammar of formulas. Text becomes a syntax tree here and is never run.

formula   = statement {[";"] statement}
statement = [name ["(" name {"," name} ")"] "="] sum
sum       = product {("+" | "-") product}
product   = signed {("*" | "/") signed}
signed    = {"+" | "-"} atom [("^" | "**") signed]
atom      = number | "(" sum ")" | name {"[" list "]"} | name ["^" number] "(" list ")"
          | "sum" "(" name "=" sum ".." sum "," sum ")"
list      = sum {"," sum}

The ";" may be left out at the end of a line, and before a statement that has a name.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, NoReturn

from hk_client.model.formula.build import FormulaError
from hk_client.model.formula.functions import is_function
from hk_client.model.formula.tokens import PlacedError, Token, tokens

MAX_LENGTH = 50_000
MAX_DEPTH = 40


class Syntax(NamedTuple):
    """`parts` are the operands, a name's indices, or a sum's first value, last value and body."""

    kind: Literal["number", "name", "call", "sum", "add", "multiply", "negate", "invert", "power"]
    at: int
    text: str = ""
    parts: tuple[Syntax, ...] = ()


class Statement(NamedTuple):
    """`name(arguments) = body`. The name is empty where there is only a body."""

    name: str
    arguments: tuple[str, ...]
    body: Syntax
    at: int


def read(text: str) -> list[Statement]:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula has {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
    reader = _Reader(text)
    statements = [reader.statement()]
    while (reader.accept(";") or reader.starts_line() or reader.heading()) and reader.next.text:
        statements.append(reader.statement())
    reader.expect("")
    return statements


def _takes_bracket(name: str) -> bool:
    return is_function(name) or name.lower() in ("sum", "mod")


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = tokens(text)
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def accept(self, *symbols: str) -> Token | None:
        token = self.next
        if token.text not in symbols:
            return None
        self.position += 1
        return token

    def expect(self, symbol: str) -> None:
        if self.accept(symbol):
            return
        token, last = self.next, self.tokens[self.position - 1]
        if token.text == "," and last.kind == self.tokens[self.position + 1].kind == "number":
            self.fail("a decimal comma? Write a decimal point")
        if token.kind in ("name", "number") or token.text == "(":
            self.fail(f"an operator is missing before {token.text[:40]!r}; write a product with *")
        self.unexpected(repr(symbol) if symbol else "an operator or the end")

    def unexpected(self, wanted: str) -> NoReturn:
        found = repr(self.next.text[:40]) if self.next.text else "the end"
        self.fail(f"expected {wanted}, but found {found}")

    def fail(self, message: str) -> NoReturn:
        raise PlacedError(message, self.text, self.next.at)

    def starts_line(self) -> bool:
        return "\n" in self.text[self.tokens[self.position - 1].at : self.next.at]

    def heading(self) -> list[Token]:
        """The tokens of `name =` or `name(a, b) =`, if that comes next."""
        end = self.position + 1
        if self.next.kind != "name":
            return []
        if self.tokens[end].text == "(":
            while self.tokens[end].text in ("(", ",") and self.tokens[end + 1].kind == "name":
                end += 2
            if self.tokens[end].text != ")":
                return []
            end += 1
        return self.tokens[self.position : end + 1] if self.tokens[end].text == "=" else []

    def statement(self) -> Statement:
        at, heading = self.next.at, self.heading()
        self.position += len(heading)
        name, *arguments = [token.text for token in heading if token.kind == "name"] or [""]
        if len(set(arguments)) < len(arguments):
            raise PlacedError("two arguments have one name", self.text, at)
        return Statement(name, tuple(arguments), self.sum(), at)

    def sum(self) -> Syntax:
        parts = [self.product()]
        while sign := self.accept("+", "-"):
            part = self.product()
            parts.append(part if sign.text == "+" else Syntax("negate", sign.at, parts=(part,)))
        return parts[0] if len(parts) == 1 else Syntax("add", parts[0].at, parts=tuple(parts))

    def product(self) -> Syntax:
        parts = [self.signed()]
        while sign := self.accept("*", "/"):
            part = self.signed()
            parts.append(part if sign.text == "*" else Syntax("invert", sign.at, parts=(part,)))
        return parts[0] if len(parts) == 1 else Syntax("multiply", parts[0].at, parts=tuple(parts))

    def signed(self) -> Syntax:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"the formula is nested more than {MAX_DEPTH} deep")
        at, negative = self.next.at, False
        while sign := self.accept("+", "-"):
            negative ^= sign.text == "-"
        tree = self.atom()
        if caret := self.accept("^"):
            tree = Syntax("power", caret.at, parts=(tree, self.signed()))
        self.depth -= 1
        return Syntax("negate", at, parts=(tree,)) if negative else tree

    def atom(self) -> Syntax:
        if self.accept("("):
            tree = self.sum()
            self.expect(")")
            return tree
        kind, text, at = self.next
        if kind not in ("number", "name"):
            self.unexpected("a number, a name or '('")
        self.position += 1
        if kind == "number":
            return Syntax("number", at, text.lower().replace("d", "e"))
        ahead = self.tokens[self.position : self.position + 4]
        if is_function(text) and ahead[0].text == "^" and "(" in [token.text for token in ahead[2:]]:
            if ahead[1].text.isdigit() and ahead[2].text == "(":  # sin^2(x)
                self.position += 3
                parts = Syntax("call", at, text, self.list(")")), Syntax("number", at, ahead[1].text)
                return Syntax("power", at, parts=parts)
            if ahead[1].text == "-" and ahead[2].kind == "number":
                self.fail(f"this may mean the inverse function or 1/{text}(…); write the one that you mean")
        # Among several statements, a bracket at the start of a line opens the next one.
        if (self.depth > 1 or not self.starts_line() or _takes_bracket(text)) and self.accept("("):
            return self.indexed_sum(at) if text.lower() == "sum" else Syntax("call", at, text, self.list(")"))
        indices: list[Syntax] = []
        while self.accept("["):
            indices += self.list("]")
        return Syntax("name", at, text, tuple(indices))

    def list(self, closing: str) -> tuple[Syntax, ...]:
        parts = [self.sum()]
        while self.accept(","):
            parts.append(self.sum())
        self.expect(closing)
        return tuple(parts)

    def indexed_sum(self, at: int) -> Syntax:
        usage = "write a sum as sum(j=1..D, q[j]^2)"
        index = self.next
        if index.kind != "name":
            self.fail(usage)
        self.position += 1
        parts = []
        for symbol in ("=", "..", ","):
            if not self.accept(symbol):
                self.fail(usage)
            parts.append(self.sum())
        self.expect(")")
        return Syntax("sum", at, index.text, tuple(parts))
