"""What the user typed and the atomic numbers have lost: the text, its units, and doubts about its reading.

It travels beside a spec's keys as `$typed`, and is left out wherever an older client reads the spec.
"""

from __future__ import annotations

import contextlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, Field

from hk_client.model import units
from hk_client.model.display import DIMENSIONS, Display
from hk_client.model.spec.context import Quantity, current, reading
from hk_client.model.spec.fields import Model, read_label, tidy_keys
from hk_client.model.spec.formulas import read_parameter
from hk_client.model.spec.messages import Invalid

KEY = "$typed"
LONGEST_TEXT = 250_000
_PRINTED = {(("angstrom", 1),): "Å", (("cm", -1),): "cm⁻¹", (("wavenumber", 1),): "cm⁻¹"}


def _printed(unit: str) -> str:
    """One spelling for each unit, and none for `au`."""
    factors = units.factors(unit)
    if len(factors) == 2 and factors[0][1] == 1 and factors[1] == ("mol", -1):
        return f"{factors[0][0]}/mol"
    usual = factors[0][0] if len(factors) == 1 and factors[0][1] == 1 else unit if factors else ""
    return _PRINTED.get(factors, usual)  # type: ignore[arg-type]


def _unit_of(quantity: str) -> BeforeValidator:
    def read(value: Any) -> str:
        units.unit_size(unit := read_label(value), DIMENSIONS[quantity])
        if not current().units_allowed:
            raise Invalid("units need epsilon = 1, which is ħ in atomic units")
        return _printed(unit)

    return BeforeValidator(read)


class DisplayUnits(Model):
    """The units of tables, plots and messages. Plain numbers in the job and in its result stay atomic."""

    time: Annotated[str, _unit_of("time")] | None = None
    energy: Annotated[str, _unit_of("energy")] | None = None
    length: Annotated[str, _unit_of("length")] | None = None
    mass: Annotated[str, _unit_of("mass")] | None = None


class Source(BaseModel):
    """A job as it was typed."""

    text: Annotated[
        str, BeforeValidator(lambda x: x.encode(errors="replace").decode() if isinstance(x, str) else x)
    ]
    format: Literal["json", "yaml", "toml"]


class _Sent(BaseModel):
    units: DisplayUnits = DisplayUnits.model_construct()
    doubts: list[Annotated[str, Field(max_length=1000)]] = Field(default=[], max_length=20)
    source: Source | None = None


@dataclass(frozen=True)
class Typed:
    """Specs with equal numbers are equal, however they were typed."""

    display: Display = field(default=Display(), compare=False)
    doubts: tuple[str, ...] = field(default=(), compare=False)
    source: Source | None = field(default=None, compare=False)
    keys: Mapping[str, Any] | None = field(default=None, compare=False)  # of a job that came from Python

    @staticmethod
    def read(value: Any) -> Typed:
        sent = _Sent.model_validate(value)
        return Typed(Display(**sent.units.model_dump(exclude_none=True)), tuple(sent.doubts), sent.source)

    def written(self, *, text: bool) -> dict[str, Any]:
        entries: dict[str, Any] = {"units": self.display.chosen(), "doubts": list(self.doubts)}
        if text and (source := self.text()) and len(source.text) <= LONGEST_TEXT:
            entries["source"] = source.model_dump()
        return entries

    def text(self) -> Source | None:
        return self.source or (as_source(self.keys) if self.keys else None)

    def changed(self) -> Typed:
        """For a spec that no longer says what the text does."""
        return Typed(self.display, self.doubts)


def as_source(keys: Mapping[str, Any]) -> Source:
    """JSON with a line for each key of the job and of its parts."""

    def other(value: Any) -> Any:
        if isinstance(value, Model):
            return value.model_dump(mode="json")
        return [value.real, value.imag] if isinstance(value, complex) else float(value)

    def written(value: Any, indent: str) -> str:
        line = json.dumps(value, default=other, ensure_ascii=False)
        if not isinstance(value, dict) or (indent and len(line) < 80):
            return line
        rows = [
            f"{indent}  {json.dumps(key)}: {written(entry, indent + '  ')}" for key, entry in value.items()
        ]
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"

    return Source(text=written(dict(keys), "") + "\n", format="json")


def quantities(model: Model, given: Any, path: str = "") -> Iterator[Quantity]:
    """Every number that was typed for `model`, with its unit and place. It reads the keys once more."""
    if not isinstance(given, Mapping):
        return
    keys = tidy_keys(given)
    yield from _seen(path.rstrip("."), model._prepare, dict(keys))
    for key, entry in keys.items():
        value = getattr(model, key, None)
        if isinstance(value, Model):
            yield from quantities(value, entry, f"{path}{key}.")
        elif isinstance(value, tuple) and any(isinstance(part, Model) for part in value):
            for k, pair in enumerate(zip(value, entry if isinstance(entry, list) else [entry], strict=True)):
                yield from quantities(*pair, f"{path}{key}[{k}].")
        elif key == "parameters":
            names = {*entry, *current().parameters, "D"}
            for name in entry:
                yield from _seen(f"{path}{key}.{name}", read_parameter, entry[name], names - {name})
        elif value is not None:
            declared = type(model).model_fields[key]
            for reader in _readers([*declared.metadata, declared.annotation]):
                yield from _seen(path + key, reader, entry)


def _readers(annotations: Any) -> Iterator[Any]:
    for annotation in annotations:
        if isinstance(annotation, BeforeValidator):
            yield annotation.func
        yield from _readers(get_args(annotation))


def _seen(path: str, read: Any, *arguments: Any) -> list[Quantity]:
    # A reader of another member of a union may refuse.
    with reading(replace(current(), seen=[])) as context, contextlib.suppress(ValueError):
        read(*arguments)
    return [quantity._replace(path=path) for quantity in context.seen]


def own_units(typed: list[Quantity]) -> Display:
    """For each quantity the unit that the job uses most, and of two the later. A temperature is no guide."""
    chosen = {}
    with_units = [q for q in reversed(typed) if q.unit and not q.path.endswith("temperature")]
    for quantity, dimension in DIMENSIONS.items():
        used = Counter(_printed(q.unit) for q in with_units if units.measure(q.unit)[1] == dimension)
        chosen[quantity] = used.most_common(1)[0][0] if used else ""
    return Display(**chosen)
