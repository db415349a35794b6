"""The control's OpenAPI document: `python -m gateway.sandbox.openapi > docs/openapi.json`."""

import json
from typing import Any

import msgspec

from gateway.sandbox.calls import BASE, CALLS, Call, Error


def document() -> dict[str, Any]:
    types = [Error, *(kind for call in CALLS.values() for kind in (call.body, call.answer) if kind)]
    schemas, components = msgspec.json.schema_components(types, ref_template="#/components/schemas/{name}")
    content = {kind: {"application/json": {"schema": one}} for kind, one in zip(types, schemas, strict=True)}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "raes sandbox",
            "version": "1",
            "description": "Controls `raes sandbox`. A call returns once its effects are committed. "
            "/v1/asyncapi.json describes the commands and their answers.",
        },
        "security": [{"admin": []}],
        "paths": {
            BASE + name: {call.method.lower(): _operation(call, content)} for name, call in CALLS.items()
        },
        "components": {
            "schemas": components,
            "securitySchemes": {
                "admin": {"type": "http", "scheme": "bearer", "description": "An admin's token."}
            },
        },
    }


def _operation(call: Call, content: dict[Any, Any]) -> dict[str, Any]:
    return {
        "operationId": call.name,
        "summary": call.summary,
        "parameters": [
            {
                "name": name,
                "in": "query",
                "required": name == "as",
                "description": text,
                "schema": {"type": "string"},
            }
            for name, text in call.query.items()
        ],
        **({"requestBody": {"required": True, "content": content[call.body]}} if call.body else {}),
        "responses": {
            "200": {"description": "Done.", "content": content[call.answer]},
            "4XX": {"description": "A wrong call, which changed nothing.", "content": content[Error]},
        },
    }


if __name__ == "__main__":
    print(json.dumps(document(), indent=1))
