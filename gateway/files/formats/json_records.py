"""Finds the records in a JSON or JSON Lines file, at whatever depth, and lays them out as a table."""

import json
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

from gateway import Problem
from gateway.files import layouts

_SPACE = re.compile(r"(?:\s|//[^\n]*)*+")
"""People note where a file came from in a comment."""
_START = re.compile(rf'{_SPACE.pattern}(\{{\s*["}}]|\[\s*[\[\]{{])')
_KIND = re.compile(
    r"(call|put)s?(?![a-z])|(?:[a-z]*_?)(CALL|PUT|Call|Put|(?<=_)call|(?<=_)put)[sS]?$|(CE|PE)$"
)
_DATE = re.compile(r"20[0-9]{2}-[0-9]{2}-[0-9]{2}|[A-Z][a-z]{2,8} [0-9]{1,2},? 20[0-9]{2}")
_TICKER = re.compile(r"[$^]?[A-Z]{1,6}")
_INHERITED = ("symbol", "root", "underlying", "expiry", "strike", "type", "date", "time", "spot", "class")
"""What a record takes from the objects around it. Their bid and ask would be the underlying's."""

_Fields = dict[str, str]
_Found = defaultdict[tuple[str, ...], list[tuple[_Fields, _Fields]]]
"""The objects of each collection, by its path. Each has its own fields, and those that it inherits."""


def is_json(start: str) -> bool:
    return _START.match(start) is not None


def rows(text: str) -> Iterator[list[str]]:
    """A header, and then the records: the objects that are most like the rows of a table of options."""
    found: _Found = defaultdict(list)
    try:
        values = list(_values(text))
        for value in values[0] if len(values) == 1 and isinstance(values[0], list) else values:
            _collect(value, ("*",), {}, found, value if isinstance(value, dict) else {})
    except (ValueError, RecursionError) as error:
        raise Problem(f"this JSON cannot be read: {error}") from None
    known = {path: _known(objects) for path, objects in found.items()}
    best = max(found, key=lambda path: _promise(known[path], len(found[path])), default=None)
    if best is None or len({name for fields, _ in found[best] for name in fields}) < 2:
        raise Problem("this JSON holds no records")
    # Lists of one kind are parts of one table, whatever they are filed under.
    alike = [path for path in found if len(path) == len(best) and _are_alike(known[path], known[best])]
    records = [record for path in alike for record in found[path]]
    own = list(dict.fromkeys(name for fields, _ in records for name in fields))
    around = list(dict.fromkeys(name for _, fields in records for name in fields if name not in own))
    yield own + around
    for fields, inherited in records:
        yield [fields.get(name, "") for name in own] + [inherited.get(name, "") for name in around]


def _known(objects: list[tuple[_Fields, _Fields]]) -> set[str]:
    names = {name for fields, _ in objects for name in fields}
    return set(map(layouts.plain_name, names)) & layouts.known_names()


def _promise(known: set[str], count: int) -> tuple[int, int, int]:
    """The largest, of those that have a bid or a few names that we know."""
    return 3 if _has_bid(known) else min(3, len(known)), count, len(known)


def _are_alike(one: set[str], other: set[str]) -> bool:
    return one == other or (_has_bid(one) and _has_bid(other))


def _has_bid(known: set[str]) -> bool:
    return not known.isdisjoint(layouts.names("bid"))


def _values(text: str) -> Iterator[Any]:
    """Numbers stay as they were written."""
    decoder, at = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str), 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        value, at = decoder.raw_decode(text, space.end())
        yield value


def _collect(node: Any, path: tuple[str, ...], around: _Fields, found: _Found, top: dict[str, Any]) -> None:
    if isinstance(node, list):
        for item in node:
            _collect(item, (*path, "*"), around, found, top)
    elif isinstance(node, dict):
        node = _by_rows(node, top)
        fields = _flat(node)
        if fields and path[-1] in ("*", "kind"):
            found[path].append((fields, around))
        inner = {key: value for key, value in node.items() if isinstance(value, list | dict)}
        if inner:
            around = around | {name: text for name, text in fields.items() if _is_inherited(name)}
        for key, value in inner.items():
            if kind := _KIND.match(key):
                _collect(
                    value, (*path, "kind"), around | {"option_type": kind[kind.lastindex or 0]}, found, top
                )
            elif _is_a_value(key):
                # A column of expiries comes before this one.
                day = {"expiry_key": dated[0]} if (dated := _DATE.match(key)) else {}
                _collect(value, (*path, "*"), around | {"key": key} | day, found, top)
            elif _TICKER.fullmatch(key):
                _collect(value, (*path, "ticker"), around | {"ticker_key": key}, found, top)
            else:
                _collect(value, (*path, key), around, found, top)


def _is_inherited(name: str) -> bool:
    return any(layouts.plain_name(name) in layouts.names(meaning) for meaning in _INHERITED)


def _is_a_value(key: str) -> bool:
    """Such as a date, a strike or a symbol, under which an object is filed."""
    return bool(re.search(r"^[0-9]|[0-9]{6}", key) or _DATE.match(key))


def _flat(record: dict[str, Any]) -> _Fields:
    """An inner object's field keeps its own name, unless that is taken or would mislead."""
    fields: _Fields = {}
    objects = deque([("", record)])
    while objects:
        prefix, inner = objects.popleft()
        is_qualified = bool(re.search(r"(?i)(^|_)underlying", prefix))
        # A quote's time matters more than that of a trade or a bar beside it.
        for key in sorted(inner, key=lambda key: type(inner[key]) is dict and "quote" not in key.lower()):
            value = _unwrapped(inner[key])
            if isinstance(value, dict) and not (_is_a_value(key) or _KIND.match(key)):
                objects.append((f"{prefix}{key}_", value))
            elif not isinstance(value, list | dict):
                fields[prefix + key if is_qualified or key in fields else key] = _text(value)
    return fields


def _unwrapped(value: Any) -> Any:
    """A quote may be the only level of a book, and a number may come `raw` beside its spelling."""
    if type(value) is list and len(value) == 1 and type(value[0]) is dict:
        return value[0]
    return value.get("raw", value) if type(value) is dict else value


def _by_rows(node: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """A table may be kept as columns, or as rows of values with their names beside them or at the `top`."""
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    for key, value in lists.items():
        if isinstance(value[0], list) and (
            names := _names(node, len(value[0])) or _names(top, len(value[0]))
        ):
            return node | {key: [dict(zip(names, row, strict=False)) for row in value if type(row) is list]}
    columns = {key: value for key, value in lists.items() if not isinstance(value[0], list | dict)}
    if all(isinstance(value, dict) and all(map(str.isdigit, value)) for value in node.values()):
        columns = {key: list(value.values()) for key, value in node.items()}
    if len(columns) < 3 or len(columns) * 2 < len(node) or len(set(map(len, columns.values()))) > 1:
        return node
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {key: value for key, value in node.items() if key not in columns} | {"rows": records}


def _names(node: dict[str, Any], width: int) -> list[str] | None:
    inner = [value for child in node.values() if isinstance(child, dict) for value in child.values()]
    for value in [*node.values(), *inner]:
        is_words = type(value) is list and len(value) == width and all(type(name) is str for name in value)
        if is_words and not all(name.isdigit() for name in value):
            return list(value)
    return None


def _text(value: object) -> str:
    return "" if value is None else str(value)
