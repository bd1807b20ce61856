"""What calling one of the spec's classes does, as in Morse(depth="4.6 eV", a=1)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from hk_client.model.formula.from_python import is_python
from hk_client.model.spec.messages import refusal

DEEPEST = 12  # No job is nested further.


def plain(value: Any) -> Any:
    """NumPy's arrays and numbers as Python's."""
    return value.tolist() if type(value).__module__ == "numpy" and hasattr(value, "tolist") else value


def holds_python(value: Any, depth: int = 0) -> bool:
    """Whether a function or a SymPy expression lies anywhere in `value`."""
    if isinstance(value, str | float | int) or depth > DEEPEST:
        return False
    if isinstance(value, Mapping | BaseModel):
        value = list(dict(value).values())
    if isinstance(value, list | tuple):
        return any(holds_python(entry, depth + 1) for entry in value)
    return is_python(value)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass

    Constructor = ModelMetaclass
else:

    class Constructor(type(BaseModel)):
        """A part keeps its arguments, and its job reads them again, so that it sees their units."""

        def __call__(cls, /, **keys: Any) -> Any:
            try:
                # A function is traced once the job's dimension is known.
                waits = cls.is_part and holds_python(keys)
                model = cls.model_construct(**cls._known_keys(keys)) if waits else super().__call__(**keys)
            except ValueError as error:
                raise refusal(error) from None
            object.__setattr__(model, "_given", _copied(keys))
            return model


def _copied(value: Any, depth: int = 0) -> Any:
    """With lists in place of arrays, and sharing no list or mapping with `value`."""
    value = plain(value)
    if isinstance(value, Mapping) and depth < DEEPEST:
        return {key: _copied(entry, depth + 1) for key, entry in value.items()}
    if isinstance(value, list | tuple) and depth < DEEPEST:
        return [_copied(entry, depth + 1) for entry in value]
    return value
