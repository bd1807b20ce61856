"""Job files as people save them: JSON, YAML or TOML, in UTF-8, UTF-16 or UTF-32."""

from __future__ import annotations

import json
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from hk_client.errors import SpecError
from hk_client.model.json_keys import without_duplicates
from hk_client.model.spec.faults import with_all_faults
from hk_client.model.spec.job import JobSpec
from hk_client.model.spec.messages import Invalid, brief, refusal
from hk_client.model.spec.typed import Source

_Parsed = TypeVar("_Parsed")
_FORMATS = {".json": "json", ".yaml": "yaml", ".yml": "yaml", ".toml": "toml"}
_LONG_TEXT = 20_000
_STRING_OR_MINUS = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|−')
_DECIMAL_COMMA = re.compile(r"[:=]\s*[-−]?[0-9]+,[0-9]+")


def load_spec(source: JobSpec | Mapping[str, Any] | str | os.PathLike[str]) -> JobSpec:
    """A checked spec from a mapping or the path of a JSON, YAML or TOML file. Raises SpecError."""
    if not isinstance(source, str | os.PathLike):
        return JobSpec.model_validate(source)
    return _from_file(source, parse_spec)


def load_document(path: str | os.PathLike[str]) -> Any:
    """What such a file holds, unchecked, for one that may be only a part of a job. Raises SpecError."""
    return _from_file(path, lambda data, format: parse_document(data, format)[0])


def _from_file(source: str | os.PathLike[str], parse: Callable[[bytes, str], _Parsed]) -> _Parsed:
    path = Path(source).expanduser()
    try:
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a path"
        raise refusal(Invalid(f"cannot read {brief(str(source))}: {cause}")) from None
    try:
        return parse(data, _FORMATS.get(path.suffix.lower(), "auto"))
    except SpecError as error:
        raise SpecError(f"{path.name}: {error}", error.problems) from None


def parse_spec(data: bytes | str, format: str = "json") -> JobSpec:
    """A checked spec from a text in `format`: json, yaml, toml, or auto to tell by the text."""
    document, typed = parse_document(data, format)
    try:
        spec = JobSpec.model_validate(document)
    except SpecError as error:
        # Each round reads the whole spec again, which for a long one takes too long.
        raise (with_all_faults(error, document) if len(data) < _LONG_TEXT else error) from None
    if spec._typed.keys is not None:  # Otherwise the document brought the text that it was made from.
        return noting(spec, source=typed, keys=None)
    return spec


def noting(spec: JobSpec, **typed: Any) -> JobSpec:
    """The same job, with other fields of what was `Typed`."""
    copy = spec.model_copy()
    copy._typed = replace(spec._typed, **typed)
    return copy


def parse_document(data: bytes | str, format: str) -> tuple[Any, Source]:
    try:
        text = _unpasted(typed := _decode(data))
        if not text.strip():
            raise Invalid("the job is empty")
        document = _read(text, format := _guess(text) if format == "auto" else format)
    except RecursionError:
        raise refusal(Invalid("the nesting is too deep for a job")) from None
    except ValueError as error:
        raise refusal(error) from None
    return document, Source(text=typed, format=format)


def _decode(data: bytes | str) -> str:
    if isinstance(data, str):
        text = data
    else:
        # It goes by the byte-order mark, or else by where the zero bytes are.
        encoding = json.detect_encoding(data)
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise Invalid(f"line {line} is not {encoding.upper()} text; save the file as UTF-8") from None
    return re.sub(r"\r+\n?" if "\r\r\n" in text else r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _unpasted(text: str) -> str:
    """Without what pasting brings: a Markdown fence and no-break spaces."""
    lines = text.rstrip().split("\n")
    if len(lines) > 1 and lines[0].startswith("```") and lines[-1] == "```":
        text = "\n".join(["", *lines[1:-1], ""])
    return text.replace("\xa0", " ")


def _guess(text: str) -> str:
    first = next((line.strip() for line in text.split("\n") if line.strip()[:1] not in ("", "#")), "")
    return "json" if first.startswith("{") else "toml" if re.match(r"\[|[\w\".-]+\s*=", first) else "yaml"


def _read(text: str, format: str) -> Any:
    if format == "yaml":
        from hk_client.model.spec.yaml_reader import read_yaml  # PyYAML is slow to import.

        return read_yaml(text)
    if format not in ("json", "toml"):
        raise Invalid(f"unknown format {brief(format)}; choose from json, yaml, toml")
    # Neither format takes a number with a real minus sign. In a string it stays as it was written.
    text = _STRING_OR_MINUS.sub(lambda found: "-" if found[0] == "−" else found[0], text)
    try:
        return (
            json.loads(text, object_pairs_hook=without_duplicates)
            if format == "json"
            else tomllib.loads(text)
        )
    except json.JSONDecodeError as error:
        line, cause = error.lineno, f"{error.msg} (at line {error.lineno}, column {error.colno})"
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line ([0-9]+)", cause := str(error))
        line = int(found[1]) if found else text.count("\n") + 1
    raise Invalid(f"not valid {format.upper()}: {cause}{_hint(text, line, cause)}")


def _hint(text: str, number: int, cause: str) -> str:
    lines = text.split("\n")
    line = lines[min(number, len(lines)) - 1]
    if "overwrite" in cause or "twice" in cause:
        return "; a key is given twice"
    if found := _DECIMAL_COMMA.search(line):
        return f"; {brief(found[0][1:].strip())} has a decimal comma? Write a decimal point"
    if re.search("[“”„‘’]", line):
        return '; write straight quotes, "'
    if re.search(r",\s*[]}]", "\n".join(lines[max(number - 2, 0) : number])):
        return "; remove the comma before the closing bracket"
    if line.lstrip().startswith(("//", "/*", "#")):
        return "; JSON has no comments, but YAML and TOML have #"
    return ""
