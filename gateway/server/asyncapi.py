"""The AsyncAPI document, generated from the message types and their docstrings.

`python -m gateway.server.asyncapi > docs/asyncapi.json` publishes it.
"""

import inspect
import json
import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any, get_args

import msgspec

from protocol._descriptions import describe
from protocol.answers import Reject, answer_type
from protocol.commands import AnyCommand
from protocol.events import AnyEvent

_SCHEMA = "#/components/schemas/{name}"
_CHANNEL = "#/channels/gateway"


def document() -> dict[str, Any]:
    commands, events = get_args(AnyCommand), get_args(AnyEvent)
    kinds = list(dict.fromkeys([*commands, *map(answer_type, commands), Reject, *events]))
    _, schemas = msgspec.json.schema_components(kinds, ref_template=_SCHEMA)
    for struct in {struct for kind in kinds for struct in _structs(kind)}:
        _describe(struct, schemas[struct.__name__])
    for command in commands:
        _as_on_the_wire(schemas[command.__name__])
    operations = {command.__struct_config__.tag: _operation(command) for command in commands}
    operations["events"] = {"action": "send", "channel": {"$ref": _CHANNEL}, "messages": _messages(*events)}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "raes",
            "version": version("raes"),
            "description": "JSON text frames over a websocket, each one message or an array of them.",
        },
        "defaultContentType": "application/json",
        "channels": {
            "gateway": {
                "address": "/v1/ws",
                "messages": {k.__name__: {"$ref": f"#/components/messages/{k.__name__}"} for k in kinds},
            }
        },
        "operations": operations,
        "components": {
            "messages": {kind.__name__: _message(kind) for kind in kinds},
            "schemas": schemas,
        },
    }


def _structs(hint: Any) -> Iterator[type[msgspec.Struct]]:
    """The structs in a type, at any depth."""
    parts = get_args(hint)
    if isinstance(hint, type) and issubclass(hint, msgspec.Struct):
        yield hint
        parts = tuple(field.type for field in msgspec.structs.fields(hint))
    for part in parts:
        yield from _structs(part)


def _describe(struct: type[msgspec.Struct], schema: dict[str, Any]) -> None:
    fields = schema["properties"]
    if tag := struct.__struct_config__.tag:
        fields["type"]["description"] = f"The kind of message: always `{tag}`."
    for name, on_the_wire in zip(struct.__struct_fields__, struct.__struct_encode_fields__, strict=True):
        if "$ref" in fields[on_the_wire]:
            # JSON Schema ignores whatever stands beside a reference.
            fields[on_the_wire] = {"allOf": [fields[on_the_wire]]}
        fields[on_the_wire]["description"] = _unwrapped(describe(struct, name))
    schema["description"] = _unwrapped(struct.__doc__)


def _unwrapped(docstring: str | None) -> str:
    return re.sub(r"(?<!\n)\n(?!\n)", " ", inspect.cleandoc(docstring or ""))


def _message(kind: type) -> dict[str, Any]:
    return {"description": _unwrapped(kind.__doc__), "payload": {"$ref": _SCHEMA.format(name=kind.__name__)}}


def _as_on_the_wire(command: dict[str, Any]) -> None:
    """The Python types let the client choose an id, and hold a price only as text."""
    fields = command["properties"]
    command["required"].append("id")
    del fields["id"]["default"]
    for name in fields.keys() & {"price", "stop", "bid", "ask"}:
        fields[name].get("anyOf", [fields[name]])[0]["type"] = ["string", "number"]


def _operation(command: Any) -> dict[str, Any]:
    return {
        "action": "receive",
        "summary": _unwrapped(command.__doc__),
        "x-roles": sorted(command.roles),
        "channel": {"$ref": _CHANNEL},
        "messages": _messages(command),
        "reply": {"channel": {"$ref": _CHANNEL}, "messages": _messages(answer_type(command), Reject)},
    }


def _messages(*kinds: type) -> list[dict[str, str]]:
    return [{"$ref": f"{_CHANNEL}/messages/{kind.__name__}"} for kind in kinds]


if __name__ == "__main__":
    print(json.dumps(document(), indent=2))
