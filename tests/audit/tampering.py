"""Changes one field of one event, in each way that a slip or a forger might."""

import copy
import itertools
from dataclasses import replace

import msgspec

from protocol.prices import format_price, parse_price

_OTHERS = {
    "buy": "sell",
    "sell": "buy",
    "wheel": "book",
    "book": "wheel",
    "manual": "wheel",
    "trigger": "manual",
}
_PRICES = ("price", "bid", "ask")


def lines(data):
    return msgspec.json.Decoder().decode_lines(data)


def rewritten(entry, events):
    return replace(entry, events=msgspec.json.Encoder().encode_lines(events))


def edited(entries, where, values):
    """Set fields in every event or command that has those of `where`. A function changes a value."""
    count = 0

    def edit(message):
        nonlocal count
        if not where.items() <= message.items():
            return message
        count += 1
        return message | {name: new(message[name]) if callable(new) else new for name, new in values.items()}

    def edit_entry(entry):
        steps = [[before, user, edit(command)] for before, user, command in lines(entry.commands)]
        entry = replace(entry, commands=msgspec.json.Encoder().encode_lines(steps))
        return rewritten(entry, [edit(event) for event in lines(entry.events)])

    entries = [edit_entry(entry) for entry in entries]
    assert count, f"nothing has {where}"
    return entries


def settings(**changes):
    return lambda old: old | changes


def said(result):
    """Of the log alone. The records of a store that is tampered with no longer match it either."""
    findings = [found for found in result.findings if found.check != "store"]
    return [f"{found.check} {found.rule or '-'}: {found.message}" for found in findings]


def slips(event, path=()):
    """(the field's path, a wrong value) for each quantity, price, side and `via` of an event."""
    for name, value in event.items() if isinstance(event, dict) else enumerate(event):
        if name in ("settings", "overrides", "percent", "basis", "type"):
            continue
        if isinstance(value, dict | list):
            yield from slips(value, (*path, name))
        elif type(value) is int:
            yield (*path, name), value + 1
        elif name in _PRICES and value:
            yield (*path, name), format_price(parse_price(value) + 5)
        elif name in ("side", "via"):
            yield (*path, name), _OTHERS[value]


def with_value(event, path, value):
    changed = inner = copy.deepcopy(event)
    for name in path[:-1]:
        inner = inner[name]
    inner[path[-1]] = value
    return changed


def xadd_arguments(entry):
    words, texts = entry.stored()
    return [*words, *itertools.chain.from_iterable(texts.items())]
