"""What every command that talks to a running gateway shares: its address, and whose token to use."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway import Problem

if TYPE_CHECKING:
    from protocol import Client

DEFAULT_URL = "ws://127.0.0.1:8750"
DEFAULT_CONFIG = Path("venue.toml")
_PANEL = "Connection"

Url = Annotated[
    str,
    typer.Option(envvar="RAES_URL", help="The gateway; several with commas between.", rich_help_panel=_PANEL),
]
Token = Annotated[
    str | None,
    typer.Option(
        envvar="RAES_TOKEN", help="Default: a fitting user's, from --config.", rich_help_panel=_PANEL
    ),
]
UserId = Annotated[
    str | None,
    typer.Option(
        "--user", envvar="RAES_USER", help="Whose token to take from --config.", rich_help_panel=_PANEL
    ),
]
Config = Annotated[Path, typer.Option(envvar="RAES_CONFIG", help="The venue's file.", rich_help_panel=_PANEL)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]


def client_for(
    url: str, token: str | None, user: str | None, config: Path, roles: Collection[str]
) -> "Client":
    from protocol import Client

    addresses = [address.strip() for address in url.split(",")]
    return Client(addresses, token_for(token, user, config, roles), retry_seconds=10)


def token_for(token: str | None, user: str | None, config: Path, roles: Collection[str]) -> str:
    """Without a token: `user`'s, or that of the file's first user in the first of `roles` that it has."""
    from gateway.venue.reading import find_token

    if token and user:
        raise Problem("give a token (--token, RAES_TOKEN) or a user (--user, RAES_USER), not both")
    if not token and not os.path.exists(config):
        raise Problem(f"give --token, or --config with the venue's file: there is no {config}")
    return token or find_token(config, user, roles)
