"""venue.toml: the users and classes that it describes, reading it, and the template for a new one."""

from gateway.venue.model import FixSession, User, Venue, token_digest

__all__ = ["FixSession", "User", "Venue", "token_digest"]
