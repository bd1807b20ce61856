"""The job spec's JSON Schema, by itself and as part of the OpenAPI document."""

import json
from functools import cache
from typing import Any

from fastapi import FastAPI

from hk_client.model.spec.schema import job_schema

spec_schema = cache(job_schema)


def add_spec_to_openapi(app: FastAPI) -> None:
    generate = app.openapi

    @cache
    def openapi() -> dict[str, Any]:
        spec = json.loads(json.dumps(spec_schema()).replace('"#/$defs/', '"#/components/schemas/'))
        parts = spec.pop("$defs", {})
        root = {key: value for key, value in spec.items() if key not in ("$schema", "$id")}
        document = generate()
        document["components"]["schemas"] |= parts | {"JobSpec": root}
        return document

    app.openapi = openapi  # type: ignore[method-assign]
