"""A job's merged result, as NumPy arrays."""

from hk_client.errors import ResultError
from hk_client.record.series import Series
from hk_client.result.core import Result

__all__ = ["Result", "ResultError", "Series"]
