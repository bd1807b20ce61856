"""The quantities among a spectrum's options."""

from hk_client.errors import ResultError
from hk_client.model import units
from hk_client.model.spec.fields import is_plain, read_number
from hk_client.record.core import Record


def quantity(
    result: Record, option: str, value: float | str, dimension: units.Dimension, size: float = 1.0
) -> float:
    """`value` in the job's units. A plain number counts in units of `size`."""
    try:
        number = read_number(value, dimension)
    except ValueError as error:
        raise ResultError(f"{option}: {error}") from None
    if is_plain(value):
        return number * size
    if result.spec.get("epsilon", 1) != 1:
        raise ResultError(f"{option}: units need epsilon = 1, which is ħ in atomic units")
    return number
