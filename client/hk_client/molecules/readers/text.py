"""The text of a program's output, however it was saved, and its numbers as Fortran writes them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model.problem import Array

_ARCHIVES = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"PK\x03\x04")
# Fortran writes D for E, drops the letter before an exponent of three digits, and lets columns touch.
_BARE_EXPONENT = re.compile(r"(?<=[0-9])(?=[-+][0-9]{3}(?![0-9.]))")
_TOUCHING = re.compile(r"(?<=[0-9])(?=-[0-9]*\.)")


def decode(data: bytes) -> str:
    if data.startswith(_ARCHIVES):
        raise MoleculeError("it is compressed; unpack it first")
    try:
        text = data.decode(json.detect_encoding(data))  # by the byte-order mark, or else by the zero bytes
    except UnicodeDecodeError as error:
        if error.end == len(data) and not error.encoding.startswith("utf-8"):
            raise cut_off("the middle of a character") from None
        # Only titles hold letters beyond ASCII, so any one-byte code page gives the same numbers.
        text = data.decode("latin-1")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise MoleculeError("it is not text; a binary checkpoint must go through formchk first")
    text = re.sub(r"\r+\n?" if "\r\r\n" in text else r"\r\n?", "\n", text)
    text = re.sub(r"(?m)^```.*$", "", text.replace("\xa0", " ").replace("−", "-"))
    if not text.strip():
        raise MoleculeError("it is empty")
    return text


def numbers(lines: Iterable[str], where: str) -> Array:
    text = " ".join(lines)
    try:
        return np.array(text.split(), dtype=float)
    except ValueError:
        words = _TOUCHING.sub(" ", text).split()
    return np.array([_number(word, where) for word in words])


def _number(word: str, where: str) -> float:
    try:
        return float(_BARE_EXPONENT.sub("E", word.upper().replace("D", "E")))
    except ValueError:
        comma = "; write a decimal point" if re.fullmatch(r"[-+]?\d*,\d+\S*", word) else ""
        raise MoleculeError(f"{word[:30]!r} in {where} is not a number{comma}") from None


def cut_off(where: str) -> MoleculeError:
    return MoleculeError(f"it is cut off in {where}; copy it again, or check that its calculation finished")


def check_last_number(text: str, where: str) -> None:
    """A file that ends within a number would otherwise give that number a wrong value."""
    last = text[-200:].split()[-4:]
    if text[-1].isspace() or len(last) < 4 or not all("." in word for word in last[:-1]):
        return
    *before, digits = (len(word.partition(".")[2]) for word in last)
    if len(set(before)) == 1 and digits < before[0]:
        raise cut_off(where)
