"""The grammar of formulas. Text becomes a syntax tree here and is never run.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | "(" sum ")" | name {"[" list "]"} | name "(" list ")"
        | "sum" "(" name "=" sum ".." sum "," sum ")"
list    = sum {"," sum}
"""

from __future__ import annotations

import re
from typing import Literal, NamedTuple, NoReturn

from hk_client.model.formula.build import FormulaError

MAX_LENGTH = 50_000
MAX_DEPTH = 40

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TO_DIGITS = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
# One character for one, so that positions stay right.
_TYPOGRAPHY = str.maketrans("−–×·⋅", "--***")
NAME = rf"[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*"
_TOKEN = re.compile(
    r"(?P<space>\s+)"
    r"|(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)"
    rf"|(?P<superscript>⁻?[{_SUPERSCRIPTS}]+)"
    rf"|(?P<name>{NAME})"
    r"|(?P<symbol>\*\*|\.\.|[-+*/^()\[\],=])"
)


class Token(NamedTuple):
    kind: str
    text: str
    at: int


class Syntax(NamedTuple):
    """`parts` are the operands, a name's indices, or a sum's first value, last value and body."""

    kind: Literal["number", "name", "call", "sum", "add", "multiply", "negate", "invert", "power"]
    at: int
    text: str = ""
    parts: tuple[Syntax, ...] = ()


class PlacedError(FormulaError):
    """An error that points at its place in the text."""

    def __init__(self, message: str, text: str, at: int) -> None:
        before = ("…" if at > 20 else "") + text[max(0, at - 20) : at]
        after = text[at : at + 20] + ("…" if len(text) > at + 20 else "")
        excerpt = "".join(c if c.isprintable() else " " for c in f"{before}▸{after}")
        super().__init__(f"{message} (at character {at + 1}: {excerpt})")


def read(text: str) -> Syntax:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula has {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
    reader = _Reader(text)
    tree = reader.sum()
    reader.expect("")
    return tree


def _tokens(text: str) -> list[Token]:
    plain, tokens, at = text.translate(_TYPOGRAPHY), [], 0
    while at < len(plain):
        found = _TOKEN.match(plain, at)
        if not found:
            raise PlacedError(f"the character {text[at]!r} has no meaning in a formula", text, at)
        if found.lastgroup == "superscript":
            tokens += [Token("symbol", "^", at), Token("number", found[0].translate(_TO_DIGITS), at)]
        elif found.lastgroup != "space":
            tokens.append(Token(str(found.lastgroup), "^" if found[0] == "**" else found[0], at))
        at = found.end()
    return [*tokens, Token("end", "", len(text))]


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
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
        if self.accept("("):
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
