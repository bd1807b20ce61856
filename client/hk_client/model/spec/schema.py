"""The JSON Schema of job specs."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from hk_client.model.spec.job import JobSpec


class _Generator(GenerateJsonSchema):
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
