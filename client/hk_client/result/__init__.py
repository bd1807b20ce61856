"""A job's merged result, as NumPy arrays."""

from hk_client.result.core import Result
from hk_client.result.document import ResultError
from hk_client.result.series import Series

__all__ = ["Result", "ResultError", "Series"]
