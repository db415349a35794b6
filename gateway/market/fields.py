"""Makes one struct from another, matching their fields by name."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Any, TypeVar, cast

from msgspec import Struct

Made = TypeVar("Made", bound=Struct)

_MOST_ARGUMENTS = 30
"""Python compiles a call with more, or with over 15 keywords, into one that is three times as slow."""


def copier(kind: type[Made], source: type[Struct], *given: str, **renamed: str) -> Callable[..., Made]:
    """A function that makes a `kind` from a `source` and the keywords `given`.

    Any other field is the source's of the same name, or of the name in `renamed`; or else has its default.
    The function is generated, as a dataclass's `__init__` is, so that it is as fast as a call by position.
    """
    scope: dict[str, Any] = {"kind": kind}
    arguments, needed, rest = list[str](), 0, list[str]()
    for name, field in signature(kind).parameters.items():
        theirs = renamed.get(name, name)
        value = name if name in given else f"source.{theirs}" if theirs in source.__struct_fields__ else None
        assert value or field.default is not Parameter.empty, f"nothing gives {kind.__name__} its {name}"
        scope[default := f"default_{name}"] = field.default
        default = repr(field.default) if field.default is None or field.default is False else default
        if field.kind is not Parameter.KEYWORD_ONLY and len(arguments) < _MOST_ARGUMENTS:
            arguments.append(value or default)
            needed = len(arguments) if value else needed
        elif value:
            rest.append(f"if {value} is not {default}: made.{name} = {value}")
    body = [f"made = kind({', '.join(arguments[:needed])})", *rest, "return made"]
    exec("\n    ".join([f"def make(source, *, {', '.join(given)}):", *body]), scope)
    return cast(Callable[..., Made], scope["make"])
