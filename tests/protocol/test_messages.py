"""What every message must declare."""

from typing import get_args

import pytest

from gateway.server.asyncapi import document
from protocol import commands
from protocol.answers import Ok
from protocol.events import Report


def test_every_command_is_one_that_the_gateway_reads():
    defined = {kind for kind in vars(commands).values() if isinstance(kind, type)}
    tagged = {kind for kind in defined if issubclass(kind, commands.Command) and kind.__struct_config__.tag}

    assert tagged == set(get_args(commands.AnyCommand))


@pytest.mark.parametrize("command", get_args(commands.AnyCommand))
def test_a_command_declares_its_answer_and_its_cost(command):
    assert issubclass(vars(command)["answer"], Ok | Report)
    assert isinstance(vars(command)["cost"], commands.Cost)


def test_every_message_and_field_is_described():
    parts = document()["components"]
    fields = {
        f"{name}.{field}": about
        for name, schema in parts["schemas"].items()
        for field, about in schema["properties"].items()
    }
    everything = [*parts["messages"].items(), *parts["schemas"].items(), *fields.items()]

    assert [name for name, about in everything if not about["description"]] == [], "write a docstring"
    assert fields["Replace.qty"]["description"] == "The new total, counting what has filled."
    assert fields["Replace.series"]["description"].startswith("An OCC symbol")
    assert fields["Allocation.side"]["description"] == "Whether the maker bought or sold."
