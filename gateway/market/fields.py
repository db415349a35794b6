"""Makes one struct from another, matching their fields by name."""

from collections.abc import Callable
from inspect import signature
from typing import Any, TypeVar

from msgspec import NODEFAULT, Struct
from msgspec.structs import fields

Made = TypeVar("Made", bound=Struct)


def copier(kind: type[Made], source: type[Struct], *given: str) -> Callable[..., Made]:
    """A function of a `source` and the keywords `given`. Any other field is the source's, or its default.

    It is generated, as a dataclass's `__init__` is, because a call with over 15 keywords takes five times as
    long as one by position.
    """
    scope: dict[str, Any] = {"kind": kind}
    keyword_only = {name for name, one in signature(kind).parameters.items() if one.kind is one.KEYWORD_ONLY}
    arguments = []
    for field in fields(kind):
        name = value = field.name
        if name not in given and name in source.__struct_fields__:
            value = f"source.{name}"
        elif name not in given:
            assert field.default is not NODEFAULT, f"nothing gives {kind.__name__} its {name}"
            scope[name] = field.default
        arguments.append(f"{name}={value}" if name in keyword_only else value)
    code = f"lambda source, *, {', '.join(given)}: kind({', '.join(arguments)})"
    made: Callable[..., Made] = eval(code, scope)
    return made
