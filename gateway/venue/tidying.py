"""Turns venue.toml as a person typed it into the table that a clean file would give."""

import re
import tomllib
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date, time
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gateway import Problem
from gateway.files.cells import BadRow
from gateway.files.dates import Dates
from gateway.files.text import read_text
from protocol._text import quoted

MAX_BYTES = 4 * 1024 * 1024

_MOST_MENDED_LINES = 200
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u202f\u3000", '"""\'\'   ', "\u200b")
_BARE_VALUE = re.compile(r"""(\s*[\w-]+\s*=\s*)([^\s"'\[{#\\][^"'#\\]*?)(\s+#.*|\s*)""")
_NUMBER = re.compile(r"[0-9]{1,12}(?:\.[0-9]{1,6}|,[0-9]{1,2})?")
_WORD_KEYS = ("role", "route")


def load_table(path: Path) -> dict[str, Any]:
    lines = read_text(path, MAX_BYTES).split("\n")
    first_faults: dict[int, str] = {}
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"at line ([0-9]+)", str(error))
            index = int(place[1]) - 1 if place else len(lines) - 1
            fault = first_faults.setdefault(index, str(error))
        except (RecursionError, ValueError):
            raise Problem(f"{path}: this is not TOML: a value is too long or too deeply nested") from None
        mended = _mended(lines[index])
        if mended == lines[index] or len(first_faults) > _MOST_MENDED_LINES:
            raise Problem(f'{path}: this is not TOML: {fault}: write each key once, like key = "value"')
        lines[index] = mended


def tidy(table: Mapping[str, Any]) -> dict[str, Any]:
    """Letter case, stray spaces and quoted numbers. What is wrong is left for the checks to name."""
    top = _tidy_keys(table, "")
    for key in ("rate_limit", "history_days"):
        if key in top:
            top[key] = _tidy_scalar(top[key])
    if isinstance(classes := top.get("classes"), dict):
        top["classes"] = {}
        for name, settings in classes.items():
            tidied = (
                tidy_settings(settings, f"classes.{quoted(name)}: ")
                if isinstance(settings, dict)
                else settings
            )
            # A class without `roots` is named for its root, and roots are capitals.
            is_root = isinstance(tidied, dict) and "roots" not in tidied
            _put_once(top["classes"], name.strip().upper() if is_root else name.strip(), tidied, "classes: ")
    if isinstance(users := top.get("users"), list):
        names = list(top["classes"]) if isinstance(classes, dict) else []
        top["users"] = [_tidy_user(user, names) if isinstance(user, dict) else user for user in users]
    if "fix" in top:
        top["fix"] = [_tidy_fix(one) if isinstance(one, dict) else one for one in _as_list(top["fix"])]
    return top


def check_keys(table: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for key in table:
        if key not in known:
            guess = get_close_matches(key[:40], known, n=1)
            fix = f"did you mean {guess[0]}?" if guess else f"the keys here are {', '.join(known)}"
            raise Problem(f"{where}{quoted(key)} is not a key: {fix}")


def _mended(line: str) -> str:
    """Only a line that TOML refuses comes here, so a valid file is never changed."""
    if (plain := line.translate(_TYPOGRAPHY)) != line:
        return plain
    match = _BARE_VALUE.fullmatch(line)
    return f'{match[1]}"{match[2]}"' if match else line


def _tidy_keys(table: Mapping[str, Any], where: str) -> dict[str, Any]:
    tidied: dict[str, Any] = {}
    for key, value in table.items():
        name = re.sub(r"[ -]", "_", key.strip().lower())
        _put_once(tidied, name, value.strip() if isinstance(value, str) else value, where)
    return tidied


def _put_once(table: dict[str, Any], key: str, value: object, where: str) -> None:
    if key in table:
        raise Problem(f"{where}{quoted(key)} appears twice, in two spellings: keep one")
    table[key] = value


def _tidy_scalar(value: object) -> object:
    if isinstance(value, str):
        word = value.strip().lower()
        if not _NUMBER.fullmatch(word):
            return {"true": True, "false": False}.get(word, word)
        value = int(word) if word.isdigit() else float(word.replace(",", "."))
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def tidy_settings(table: Mapping[str, Any], where: str) -> dict[str, Any]:
    settings = _tidy_keys(table, where)
    for key, value in settings.items():
        if key == "roots":
            settings[key] = [r.strip().upper() if isinstance(r, str) else r for r in _as_list(value)]
        elif key == "shares" and isinstance(value, dict):
            settings[key] = {}
            for maker, share in value.items():
                _put_once(settings[key], maker.strip(), _tidy_scalar(share), f"{where}shares: ")
        elif key == "close_at":
            settings[key] = _tidy_time(value)
        else:
            settings[key] = _tidy_scalar(value)
    return settings


def _tidy_time(value: object) -> object:
    """A time with a zone is left to be refused: `close_at` is always Chicago's."""
    if isinstance(value, str) and re.fullmatch(r"[0-9:]+ ?([ap]\.?m\.?)?", value, re.I):
        with suppress(BadRow):
            value = Dates("mdy").moment(value, "close_at", on=date.min).time() if ":" in value else value
    return value.isoformat("auto" if value.second else "minutes") if isinstance(value, time) else value


def _tidy_user(table: Mapping[str, Any], class_names: list[str]) -> dict[str, Any]:
    user = _tidy_keys(table, "users: ")
    for key in _WORD_KEYS:
        if isinstance(user.get(key), str):
            user[key] = user[key].lower()
    if "classes" in user:
        spelled = {name.upper(): name for name in class_names}
        user["classes"] = [
            spelled.get(name.strip().upper(), name)
            if isinstance(name, str) and name not in class_names
            else name
            for name in _as_list(user["classes"])
        ]
    return user


def _tidy_fix(table: Mapping[str, Any]) -> dict[str, Any]:
    session = _tidy_keys(table, "fix: ")
    for key, value in session.items():
        if key == "allow_from":
            session[key] = _as_list(value)
        elif key not in ("sender", "target", "user"):
            session[key] = _tidy_scalar(value)
    return session


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]
