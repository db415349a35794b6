"""State that notes its own changes, so that no rule has to say what must be stored."""

from typing import Generic, TypeVar

from msgspec import Struct

Record = TypeVar("Record")


class Part(Struct, dict=True):
    """A struct that is stored whole. Only its own methods change it, and they call `note_change`."""

    def report_to(self, changed: set[str]) -> None:
        """From now on a change enters its name, which is the class's in lower case, in `changed`."""
        self.__dict__["changed"] = changed

    def note_change(self) -> None:
        self.__dict__.get("changed", set()).add(type(self).__name__.lower())


class Table(dict[str, Record], Generic[Record]):
    """Records that are stored one by one. Change it only with `table[name] = ...` and `del table[name]`."""

    def __init__(self) -> None:
        self.changed: dict[str, Record | None] = {}

    def __setitem__(self, name: str, record: Record) -> None:
        super().__setitem__(name, record)
        self.changed[name] = record

    def __delitem__(self, name: str) -> None:
        super().__delitem__(name)
        self.changed[name] = None
