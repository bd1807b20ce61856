"""The JSON Schema of job specs."""

from __future__ import annotations

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from hk_client.model.spec.fields import Model
from hk_client.model.spec.job import JobSpec


@cache
def _classes(module: str) -> dict[str, ast.ClassDef]:
    statements = ast.parse(inspect.getsource(sys.modules[module])).body
    return {statement.name: statement for statement in statements if isinstance(statement, ast.ClassDef)}


def _descriptions(model: type) -> dict[str, str]:
    """The text below each field. Pydantic could read it at import, but every run would wait for that."""
    found = {}
    for base in [base for base in reversed(model.__mro__) if issubclass(base, Model)]:
        for pair in pairwise(_classes(base.__module__)[base.__name__].body):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[name] = inspect.cleandoc(text)
    return found


class _Generator(GenerateJsonSchema):
    def model_schema(self, schema: Any) -> JsonSchemaValue:
        written = super().model_schema(schema)
        for name, text in _descriptions(schema["cls"]).items():
            written["properties"][name]["description"] = text
        return written

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def float_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": ["number", "string"]}  # "0.5 fs"

    def int_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": ["integer", "string"]}  # "2^20"


def job_schema() -> dict[str, Any]:
    """Keys and types in their standard spelling. It is `load_spec` that checks values and combinations."""
    schema = JobSpec.model_json_schema(schema_generator=_Generator)
    schema["properties"]["$schema"] = {"type": "string"}
    for model in schema["$defs"].values():
        # In a file, only these kinds follow from the other keys.
        implied = model["title"] in (
            "Gaussian",
            "Hermite",
            "Superposition",
            "Expression",
            "FormulaObservable",
        )
        if "kind" in model["properties"] and not implied:
            model["required"] = ["kind", *model.get("required", [])]
            del model["properties"]["kind"]["default"]
    schema["properties"]["potential"] = {"anyOf": [schema["properties"]["potential"], {"type": "string"}]}
    return {"$schema": _Generator.schema_dialect, **schema}
