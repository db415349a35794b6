"""The names of the keys. A class's keys share one hash tag, so a cluster keeps them together."""

FORMAT = 3
"""The version of the stored format that this release writes. It reads the earlier ones too."""

FORMAT_KEY = "raes:format"
CLASSES_KEY = "raes:classes"
GATEWAYS_KEY = "raes:gateways"
ROOTS_LOCK_KEY = "raes:roots_lock"
FIX_SESSIONS_KEY = "raes:fix_sessions"

RESTORING = b"restoring"
"""In place of the format, until `raes restore` has finished."""


def class_key(name: str, part: str) -> str:
    return f"raes:{{{name}}}:{part}"


def mailbox_key(gateway: str) -> str:
    return f"raes:mail:{gateway}"


def hash_tag(key: str) -> str | None:
    tag, brace, _ = key.partition("{")[2].partition("}")
    return tag if tag and brace else None
