"""The fixture `raes_venue`. pytest imports this at every start, so it imports nothing until it is used.

It must also load under an old pytest or pluggy, or installing raes would break every run there.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from gateway.sandbox.handle import Sandbox

_LINES_SHOWN = 200


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("raes_config", "a venue.toml for the raes_venue fixture")
    parser.addini("raes_chain", "an option chain to list in raes_venue")
    parser.addini("raes_chain_options", "how to read raes_chain, like --root XYZ", "args")
    parser.addini("raes_start", "the time at which raes_venue starts, like 2026-12-21T09:00:00-06:00")


@pytest.fixture(scope="session")
def _raes_fresh_sandbox(pytestconfig: pytest.Config) -> Iterator[Callable[[], Sandbox]]:
    from gateway.sandbox.handle import Sandbox

    def start() -> Sandbox:
        config, chain = (pytestconfig.getini(name) for name in ("raes_config", "raes_chain"))
        return Sandbox(
            pytestconfig.rootpath / config if config else None,
            chain=pytestconfig.rootpath / chain if chain else None,
            chain_options=pytestconfig.getini("raes_chain_options"),
            start=pytestconfig.getini("raes_start") or None,
        )

    sandbox = start()

    def fresh() -> Sandbox:
        nonlocal sandbox
        # One test that closes it must not fail all the rest.
        if sandbox.is_running:
            sandbox.reset()
        else:
            sandbox = start()
        return sandbox

    yield fresh
    sandbox.close()


@pytest.fixture
def raes_venue(_raes_fresh_sandbox: Callable[[], Sandbox]) -> Sandbox:
    """A `raes.testing.Sandbox`, as it was when it started."""
    return _raes_fresh_sandbox()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.failed and (sandbox := (getattr(item, "funcargs", None) or {}).get("raes_venue")) is not None:
        from protocol.errors import RaesError

        try:
            said = sandbox.transcript()[-_LINES_SHOWN:]
        except RaesError as error:
            said = [str(error)]
        report.sections.append(("raes_venue: what was said", "\n".join(said) or "Nothing."))
