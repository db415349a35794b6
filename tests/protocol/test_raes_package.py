"""`raes` is the name that users import."""

import subprocess
import sys
from importlib import import_module

import pytest

import protocol
import raes


def test_it_has_the_same_objects_as_protocol():
    assert set(protocol.__all__) <= set(dir(raes))
    for name in set(raes.__all__) - {"Replay", "replay"}:
        assert getattr(raes, name) is getattr(protocol, name), name
        if name.islower() and "_" not in name:
            assert import_module(f"raes.{name}") is import_module(f"protocol.{name}")
    with pytest.raises(AttributeError, match="'raes' has no attribute 'Clint'"):
        _ = raes.Clint


def test_importing_it_imports_nothing_else_and_the_messages_need_no_aiohttp():
    program = """if True:
        import sys, raes
        assert not {"protocol", "msgspec", "asyncio"} & sys.modules.keys()
        from raes.commands import Order
        assert raes.commands.Order is Order and raes.times and "aiohttp" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", program], check=True)
