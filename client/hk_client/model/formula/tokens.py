"""The words of a formula, in the spellings that people type and paste."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from hk_client.model.formula.build import FormulaError

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "½⅓⅔¼¾⅕⅙⅛"
_TO_DIGITS = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
# One character for one, so that positions stay right.
_TYPOGRAPHY = str.maketrans("−–×·⋅∗÷", "--****/")
NAME = rf"[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*"
_TOKEN = re.compile(
    r"(?P<space>\s+)"
    r"|(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)"
    rf"|(?P<superscript>⁻?[{_SUPERSCRIPTS}]+)"
    rf"|(?P<fraction>[{_FRACTIONS}])"
    r"|(?P<module>(?:np|numpy|jnp|math|sp|sympy|scipy|special|torch)\.(?=[A-Za-z]))"
    rf"|(?P<name>{NAME})"
    r"|(?P<symbol>\*\*|\.\.|[-+*/^()\[\],=;])"
)
_CURES = {
    "\\": "; write a formula without LaTeX, as in exp(-q1^2)/2",
    "{": "; group with ( and )",
    "√": "; write sqrt(…)",
    "|": "; there is no absolute value, and a distance is sqrt(x^2 + y^2)",
    "<": "; a formula has no branches, so write a smooth step with tanh",
    ">": "; a formula has no branches, so write a smooth step with tanh",
    "@": "; write a sum as sum(j=1..D, k[j]*q[j])",
    "#": "; a comment cannot stand inside a formula",
}


class Token(NamedTuple):
    kind: str
    text: str
    at: int


class PlacedError(FormulaError):
    """An error that points at its place in the text."""

    def __init__(self, message: str, text: str, at: int) -> None:
        before = ("…" if at > 20 else "") + text[max(0, at - 20) : at]
        after = text[at : at + 20] + ("…" if len(text) > at + 20 else "")
        excerpt = "".join(c if c.isprintable() else " " for c in f"{before}▸{after}")
        super().__init__(f"{message} (at character {at + 1}: {excerpt})")


def tokens(text: str) -> list[Token]:
    plain, at = text.translate(_TYPOGRAPHY), 0
    found: list[Token] = []
    while at < len(plain):
        word = _TOKEN.match(plain, at)
        if not word:
            cure = _CURES.get(text[at], "")
            raise PlacedError(f"the character {text[at]!r} has no meaning in a formula{cure}", text, at)
        if word.lastgroup == "superscript":
            found += [Token("symbol", "^", at), Token("number", word[0].translate(_TO_DIGITS), at)]
        elif word.lastgroup == "fraction":
            found.append(Token("number", repr(unicodedata.numeric(word[0])), at))
            if re.match(r" *(\(|[^\W\d])", plain[at + 1 :]):  # ½q1² can only be a product.
                found.append(Token("symbol", "*", at))
        elif word.lastgroup not in ("space", "module"):
            found.append(Token(str(word.lastgroup), "^" if word[0] == "**" else word[0], at))
        at = word.end()
    return [*found, Token("end", "", len(text))]
