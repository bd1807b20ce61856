"""The result document: its format version, and the checks that let the rest of the client rely on it."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hk_client.errors import ResultError
from hk_client.model.display import Display

FORMAT = 1

# The fields of an observable that hold one number a point. Whatever else it has is metadata.
ARRAY_FIELDS = (
    "value",
    "real",
    "imag",
    "stderr",
    "variance",
    "normalized",
    "normalized_stderr",
    "estimator_variance",
    "intrinsic_error",
    "intrinsic_error_predicted",
    "step_error",
    "step_shift",
    "step_shift_real",
    "step_shift_imag",
    "step_shift_stderr",
)

Floats = NDArray[np.float64]


def to_array(numbers: Any) -> Floats:
    """Nested lists as a read-only array, with NaN for null."""
    array = np.array(numbers, dtype=np.float64)
    array.flags.writeable = False
    return array


def to_lists(array: Floats) -> Any:
    """An array as nested lists of strict JSON, with null for what is not finite."""
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def check_format(data: Any) -> None:
    """Refuse what is not a result, or is one in a layout that this release does not know."""
    if not isinstance(data, dict) or "format" not in data:
        is_spec = isinstance(data, dict) and "potential" in data
        raise ResultError("this is a job spec, not a result" if is_spec else "not a result: it has no format")
    if type(data["format"]) is not int or data["format"] < 1:
        raise ResultError("format: expected a positive whole number")
    if data["format"] > FORMAT:
        raise ResultError(
            f"the result has format {data['format']}, and this release reads up to {FORMAT}: "
            "upgrade herman-kluk"
        )


def check(data: Any) -> None:
    """Raise ResultError, naming the field, unless `data` is a whole and consistent result."""
    check_format(data)
    for key, kind in [("state", str), ("samples", int), ("observables", dict), ("warnings", list)]:
        _expect(data.get(key), kind, key)
    for key in ("spec", "provenance", "diagnostics", "scales", "display_units"):
        _expect(data.get(key, {}), dict, key)
    _expect(data.get("time_unit", ""), str, "time_unit")
    try:
        Display.of(data.get("display_units", {}))
    except ValueError as error:
        raise ResultError(f"display_units: {error}") from None
    _expect(lines := data.get("scales", {}).get("lines", []), list, "scales.lines")
    for line in lines:
        _expect(line, dict, "scales.lines")
        for key in ("label", "text"):
            _expect(line.get(key), str, f"scales.lines.{key}")
    for warning in data["warnings"]:
        _expect(warning, str, "warnings")
    if data.get("verdict") is not None:
        _expect(data["verdict"], dict, "verdict")
        _expect(data["verdict"].get("text"), str, "verdict.text")
    if "trusted_until" not in data:
        raise ResultError("trusted_until: missing")
    if data["trusted_until"] is not None:
        _expect(data["trusted_until"], (int, float), "trusted_until")
    times = _axis_length(data.get("times"), "times")
    for name, entry in data["observables"].items():
        _check_observable(entry, f"observables.{name}", times)
    try:
        json.dumps(data, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise ResultError(f"a result must be strict JSON: {error}") from None


def _check_observable(entry: Any, path: str, times: int) -> None:
    _expect(entry, dict, path)
    _expect(entry.get("unit", ""), str, f"{path}.unit")
    dims, axes = entry.get("dims"), entry.get("axes", {})
    _expect(dims, list, f"{path}.dims")
    _expect(axes, dict, f"{path}.axes")
    for dim in dims:
        _expect(dim, str, f"{path}.dims")
    if not dims or len(set(dims)) < len(dims) or "time" in dims[1:] or set(axes) != set(dims) - {"time"}:
        raise ResultError(f"{path}.dims: {dims} does not match the axes {list(axes)}")
    shape = tuple(times if dim == "time" else _axis_length(axes[dim], f"{path}.axes.{dim}") for dim in dims)
    required = ("real", "imag", "stderr") if "real" in entry else ("value", "stderr")
    for field in ARRAY_FIELDS:
        if field in entry or field in required:
            found = _numbers(entry.get(field), f"{path}.{field}").shape
            if found != shape:
                raise ResultError(f"{path}.{field}: has shape {found}, and its axes have {shape}")


def _axis_length(numbers: Any, path: str) -> int:
    axis = _numbers(numbers, path)
    if axis.ndim != 1 or not np.isfinite(axis).all():
        raise ResultError(f"{path}: expected a list of finite numbers")
    return len(axis)


def _numbers(numbers: Any, path: str) -> Floats:
    _expect(numbers, list, path)
    try:
        # NumPy alone would also read "1.5" and true as numbers.
        if set(map(type, np.array(numbers, dtype=object).flat)) <= {float, int, type(None)}:
            return to_array(numbers)
    except (ValueError, OverflowError, RuntimeError):
        pass
    raise ResultError(f"{path}: expected numbers, in rows of equal length")


def _expect(value: Any, kind: type | tuple[type, ...], path: str) -> None:
    if value is None:
        raise ResultError(f"{path}: missing")
    if not isinstance(value, kind) or isinstance(value, bool):
        wanted = {str: "text", int: "a whole number", dict: "an object", list: "a list"}
        raise ResultError(f"{path}: expected {wanted.get(kind, 'a number')}")  # type: ignore[arg-type]
