"""Prints every public name of `protocol` with its parameters, and every command's flags and variables."""

import importlib
import inspect
import json
import pkgutil

import typer

import gateway.cli
import protocol
from gateway.cli.app import app

MODULES = ("commands", "events", "answers", "settings", "prices", "symbols", "times", "limits", "errors")


def parameters(thing):
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return {}
    return {
        one.name: {
            "place": place if one.kind is one.POSITIONAL_OR_KEYWORD else None,
            "required": one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD),
        }
        for place, one in enumerate(found)
    }


def names():
    yield from ((name, getattr(protocol, name)) for name in protocol.__all__)
    for owner in (protocol.Client, *(importlib.import_module(f"protocol.{name}") for name in MODULES)):
        for name in dir(owner):
            thing = getattr(owner, name)
            if name[0] != "_" and not inspect.ismodule(thing):
                is_imported = getattr(thing, "__module__", "protocol").partition(".")[0] != "protocol"
                if not is_imported or repr(thing).startswith(("typing.Literal[", "protocol.")):
                    yield f"{owner.__name__}.{name}", thing


def commands():
    for module in pkgutil.iter_modules(gateway.cli.__path__):
        importlib.import_module(f"gateway.cli.{module.name}")
    for name, command in typer.main.get_command(app).commands.items():
        words = {}
        for place, one in enumerate(command.params):
            if one.param_type_name == "argument":
                words[f"argument {place}"] = {"place": None, "required": one.required}
            else:
                for word in filter(None, (*one.opts, *one.secondary_opts, one.envvar)):
                    words[word] = {"place": None, "required": one.required}
        yield f"raes {name}", words


print(json.dumps({name: parameters(thing) for name, thing in names()} | dict(commands())))
