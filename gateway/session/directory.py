"""Who a token stands for, and which class a series belongs to."""

import hmac
from collections.abc import Sequence

from gateway.session.throttle import RateLimit
from gateway.venue import User, Venue, token_digest
from protocol._text import quoted
from protocol.errors import Rejected
from protocol.symbols import parse_symbol

_MOST_REMEMBERED = 500_000


class Directory:
    """The venue's users and classes, indexed for the sessions."""

    def __init__(self, venue: Venue) -> None:
        self._class_of_root: dict[str, str] = {}
        self._roots: dict[str, Sequence[str]] = {}
        self.class_of_series: dict[str, str] = {}
        """Symbols that have been seen, in the canonical form."""
        self.rate_limits: dict[str, RateLimit] = {}
        self.revise(venue)
        # Until a class has been read from the store, its orders wait for it or are refused as `unavailable`.
        for name, settings in venue.classes.items():
            roots = settings.get("roots")
            self.set_roots(name, roots if isinstance(roots, list) else [name])

    def revise(self, venue: Venue) -> None:
        self._users = {user.id: user for user in venue.users}
        self.classes = frozenset(venue.classes)
        self.classes_of = {user.id: user.class_set for user in venue.users}
        # Sessions hold these, so a user keeps the same one.
        self.rate_limits = {name: self.rate_limits.get(name) or RateLimit(0) for name in self._users}
        for limit in self.rate_limits.values():
            limit.set(venue.rate_limit)

    def revised(self, user: User) -> User:
        """The user as the venue now has it. Raises `Rejected` if a login as `user` may not go on."""
        now = self._users.get(user.id)
        if now is None or now.digest != user.digest:
            raise Rejected("bad_token", "that token has been revoked")
        if (now.role, now.unit) != (user.role, user.unit) or not self.classes_of[user.id] >= {*user.classes}:
            raise Rejected("forbidden", f"{user.id}'s role, unit or classes have changed: log in again")
        return now

    def user_with(self, token: str) -> User | None:
        digest = token_digest(token)
        matches = [user for user in self._users.values() if hmac.compare_digest(user.digest, digest)]
        return matches[0] if matches else None

    def class_of_root(self, root: str) -> str | None:
        return self._class_of_root.get(root)

    def set_roots(self, name: str, roots: Sequence[str]) -> None:
        before, self._roots[name] = self._roots.get(name, ()), roots
        given_up = [root for root in before if root not in roots and self._class_of_root.get(root) == name]
        if given_up or any(self._class_of_root.get(root, name) != name for root in roots):
            self.class_of_series.clear()
        for root in given_up:
            del self._class_of_root[root]
        self._class_of_root.update(dict.fromkeys(roots, name))

    def check_roots_are_free(self, name: str, roots: object) -> None:
        for root in roots if isinstance(roots, list) else ():
            if (owner := self._class_of_root.get(root, name)) != name:
                raise Rejected("bad_setting", f"roots: {quoted(root)} already belongs to class {owner}")

    def find_series(self, text: str) -> tuple[str, str]:
        """The symbol in the canonical form, and its class."""
        if (name := self.class_of_series.get(text)) is not None:
            return text, name
        parts = parse_symbol(text)
        if parts.root not in self._class_of_root:
            raise Rejected("unknown_series", f"no class has the root {parts.root}")
        if len(self.class_of_series) >= _MOST_REMEMBERED:
            self.class_of_series.clear()
        name = self.class_of_series[str(parts)] = self._class_of_root[parts.root]
        return str(parts), name

    def check_class(self, user: User, name: str) -> None:
        if name not in self.classes_of[user.id]:
            yours = ", ".join(user.classes[:12]) or "none"
            if name in self.classes:
                raise Rejected("forbidden", f"{user.id} may not use class {name}; its classes are: {yours}")
            raise Rejected("unknown_class", f"there is no class {quoted(name)}; yours are: {yours}")
