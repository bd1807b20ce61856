"""What the spec's models are made of. Each type reads a value as people write it and keeps one plain form."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from numbers import Integral, Real
from typing import Annotated, Any, ClassVar, Literal, TypeAlias, cast, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from hk_client.model import units
from hk_client.model.spec.constructor import Constructor
from hk_client.model.spec.constructor import plain as plain
from hk_client.model.spec.context import Quantity, current
from hk_client.model.spec.messages import Invalid, brief, canonical, problems, suggestion

LARGEST = 1e50

_QUANTITY = re.compile(r"([+-]?(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)\s*(.*)", re.DOTALL)
# Control characters, those that turn the direction of writing, and halves of surrogate pairs.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_MULTIPLES = {"k": 10**3, "K": 10**3, "thousand": 10**3, "M": 10**6, "million": 10**6, "G": 10**9}
Reader: TypeAlias = Callable[[Any], Any]


def read_word(value: Any, known: Iterable[str]) -> str:
    if isinstance(value, str) and canonical(value) in known:
        return canonical(value)
    raise Invalid(f"{brief(value)} is unknown; {suggestion(value if isinstance(value, str) else '', known)}")


def read_number(value: Any, dimension: units.Dimension | None = units.NUMBER) -> float:
    """A finite number in atomic units. Dimension None admits any unit."""
    typed = None
    if isinstance(value, str):
        typed, value = _read_quantity(value, dimension)
    if isinstance(value, bool) or not isinstance(value, float | Real):
        raise Invalid(f"expected a number, but got {brief(value)}")
    if not abs(cast(float, value)) < LARGEST:
        raise Invalid(f"expected a finite number, below {LARGEST:g} in size")
    current().seen.append(typed or Quantity(float(value), "", dimension))
    return float(value)


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number that a text starts with, and the rest."""
    found = _QUANTITY.fullmatch(text.replace("−", "-").replace("–", "-").strip()) if len(text) < 200 else None
    return (float(found[1].lower().replace("d", "e").replace("_", "")), found[2]) if found else None


def is_plain(value: object) -> bool:
    """Whether a number comes without a unit, in any spelling that a spec takes."""
    if not isinstance(value, str):
        return True
    found = split_quantity(value)
    return found is not None and not found[1]


def _read_quantity(text: str, dimension: units.Dimension | None) -> tuple[Quantity, float]:
    """As it was typed, and in atomic units."""
    if not (found := split_quantity(text)):
        raise Invalid(f"expected a number, but got {brief(text)}")
    typed = Quantity(*found, dimension)
    number, unit = found
    if re.match(r",[0-9]", unit):
        raise Invalid(f"{brief(text)} has a comma; write a decimal point, and no thousands separator")
    if re.match(r"[eEdD][+-]?[0-9]", unit):  # As a unit, it would be a power of the charge or the debye.
        raise Invalid(f"{brief(text)} has a space before its exponent; write it like 1.5e-3")
    if not unit:
        return typed, number
    if not re.match(r"[^\W\d]|[°√]|1?/\(?[^\W\d]", unit):
        raise Invalid(f"expected a number, or a number and a unit, but got {brief(text)}")
    holds_length = dimension is not None and dimension.length and dimension != units.MASS
    if holds_length and current().own_lengths and units.factors(unit):
        raise Invalid("the job's coordinates are the force field's own, so give a plain number in those")
    weighted = dimension is not None and current().unit_masses and units.is_mass_weighted(unit, dimension)
    value = units.quantity(number, unit, None if weighted else dimension)
    if not current().units_allowed:
        raise Invalid("units need epsilon = 1, which is ħ in atomic units; give a plain number")
    return typed, value


def positive(dimension: units.Dimension = units.NUMBER, *, or_zero: bool = False) -> Reader:
    def read(value: Any) -> float:
        number = read_number(value, dimension)
        if number < 0 or (number == 0 and not or_zero):
            raise Invalid(f"must be {'zero or more' if or_zero else 'positive'}, but is {brief(value)}")
        if 0 < number < 1 / LARGEST:
            raise Invalid(f"must be at least {1 / LARGEST:g}, but is {brief(value)}")
        return number

    return read


def signed(dimension: units.Dimension | None = units.NUMBER) -> Reader:
    return lambda value: read_number(value, dimension)


def whole(least: int, most: int) -> Reader:
    """Reads 1000000, 1e6, "1e6", "2^20" and "1M"."""

    def read(value: Any) -> int:
        number = value
        if isinstance(value, str):
            if power := re.fullmatch(r"\s*([0-9]{1,4})\s*(?:\^|\*\*)\s*([0-9]{1,2})\s*", value):
                number = int(power[1]) ** int(power[2])
            elif re.fullmatch(r"\s*[0-9]{1,40}\s*", value):
                number = int(value)
            elif short := re.fullmatch(r"\s*([0-9]{1,15}(?:\.[0-9]{1,9})?)\s*([A-Za-z]+)\s*", value):
                if short[2] not in _MULTIPLES:
                    raise Invalid(f"expected a count such as 1000000, 1e6 or 1M, but got {brief(value)}")
                number = float(Fraction(short[1]) * _MULTIPLES[short[2]])
        if isinstance(number, bool) or not isinstance(number, Integral):
            number = read_number(number)
            if number != math.floor(number):
                raise Invalid(f"expected a whole number, but got {brief(value)}")
        if not least <= int(number) <= most:
            raise Invalid(f"must be from {least:,} to {most:,}, but is {brief(value)}")
        return int(number)

    return read


def nested(read: Reader, depth: int, *, longest: int = 4096) -> Reader:
    """Reads one value, or lists of values up to `depth` deep."""

    def read_all(value: Any, left: int = depth) -> Any:
        value = plain(value)
        if not isinstance(value, list | tuple) or not left:
            return read(value)
        if not 1 <= len(value) <= longest:
            raise Invalid(f"expected 1 to {longest} entries, but got {len(value)}")
        entries = [within(index, read_all, entry, left - 1) for index, entry in enumerate(value)]
        if len({len(entry) if isinstance(entry, tuple) else None for entry in entries}) > 1:
            raise Invalid("expected a list of numbers, or a list of rows of one length")
        return tuple(entries)

    return read_all


def listed(read: Reader, *, longest: int = 4096) -> Reader:
    """Reads a list of values, or one value as a list of one."""
    read_all = nested(read, 1, longest=longest)
    return lambda value: found if isinstance(found := read_all(value), tuple) else (found,)


def within(key: str | int, read: Callable[..., Any], *arguments: Any) -> Any:
    """Call `read`, and place its refusal at `key`."""
    try:
        return read(*arguments)
    except ValueError as error:
        at, message = problems(error)[0]
        raise Invalid(message, key, *at) from None


def word(*known: str) -> BeforeValidator:
    return BeforeValidator(lambda value: read_word(value, known))


def one_of(table: Mapping[str, Any]) -> BeforeValidator:
    """Reads a key of a table of kinds."""
    choices: Any = Literal[tuple(table)]
    return BeforeValidator(lambda value: read_word(value, table), json_schema_input_type=choices)


def read_label(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        value = brief(value)
    if not isinstance(value, str) or not 1 <= len(value.strip()) <= 200:
        raise Invalid(f"expected a text of 1 to 200 characters, but got {brief(value)}")
    if found := _UNPRINTABLE.search(" ".join(value.split())):
        raise Invalid(f"holds the character {found[0]!r}, which cannot be printed")
    return " ".join(value.split())


Label: TypeAlias = Annotated[str, BeforeValidator(read_label)]
Vector: TypeAlias = tuple[float, ...]
Matrix: TypeAlias = tuple[tuple[float, ...], ...]
Lengths: TypeAlias = Annotated[float | Vector, BeforeValidator(nested(signed(units.LENGTH), 1))]


def tidy_keys(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise Invalid(f"expected an object with keys, but got {brief(value)}")
    tidy: dict[str, Any] = {}
    for key, entry in value.items():
        name = canonical(key) if isinstance(key, str) else brief(key)
        if name in tidy:
            raise Invalid("is given twice, in different spellings", name)
        tidy[name] = entry
    return tidy


class Model(BaseModel, metaclass=Constructor):
    __slots__ = ("_given",)  # Copies and comparisons pass over a slot.
    is_part: ClassVar[bool] = True
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if isinstance(value, cls):
            return value
        tidy = tidy_keys(value)
        for key in tidy:
            if key not in cls.model_fields:
                raise Invalid(f"unknown key; {suggestion(key, cls.model_fields)}", key)
        return cls._prepare(tidy)

    def given(self) -> dict[str, Any] | None:
        """The arguments, units and all, if this was made by calling its class."""
        return getattr(self, "_given", None)

    @classmethod
    def _prepare(cls, keys: dict[str, Any]) -> dict[str, Any]:
        return keys


def by_kind(*models: type[Model], infer: Callable[[dict[str, Any]], str | None] = lambda _: None) -> Reader:
    """Reads an object as the model that its `kind` names."""
    kinds = {get_args(model.model_fields["kind"].annotation)[0]: model for model in models}

    def read(value: Any) -> Model:
        if isinstance(value, models):
            return value
        keys = tidy_keys(value)
        written = keys.get("kind") or infer(keys)
        if written is None:
            raise Invalid("is required; choose from " + ", ".join(kinds), "kind")
        kind = within("kind", read_word, written, kinds)
        return kinds[kind].model_validate({**keys, "kind": kind})

    return read
