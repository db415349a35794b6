"""Turns a file's bytes into text, however it was saved. It goes a block at a time, to spare memory."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from gateway import Problem
from gateway.files.packing import OTHER_WORKBOOK, PARQUET, ZIP, opened, unpacked
from protocol._text import quoted

# UTF-32's mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp932", "gbk", "cp949", "cp950"]
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,40}[\x80-\xff][\x40-\xff]*")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_THREE_HIGH_BYTES = re.compile(rb"[\x80-\xff]{3}")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """The file's text, with every line ending as `\\n`."""
    try:
        with opened(path, max_bytes) as file:
            return "".join(decoded(unpacked(file, max_bytes), encoding))
    except Problem as problem:
        raise Problem(f"{path}: {problem}") from None


def decoded(blocks: Iterator[bytes], encoding: str | None) -> Iterator[str]:
    """Whole lines, each ending as `\\n`; the last may have no ending."""
    first = next(blocks, b"")
    if first.startswith(_OLD_WORKBOOK):
        raise Problem(OTHER_WORKBOOK)
    if first.startswith((ZIP, PARQUET)) and b"\0" in first[:4_096]:
        raise Problem("this is not a text file, or it is packed twice: give the file inside it")
    if b"\0" in first[:4_096] and _marked_encoding(first) is None:
        raise Problem("this is not a text file (it has NUL bytes): save it as text, in UTF-8")
    encoding = encoding or _marked_encoding(first)
    blocks = chain([first], blocks)
    newlines, unfinished = io.IncrementalNewlineDecoder(None, translate=True), list[str]()
    for text in _as_named(blocks, encoding) if encoding else _as_it_seems(blocks):
        # A mark is left in the middle when files are joined.
        lines, end, rest = newlines.decode(text.replace("\ufeff", "")).rpartition("\n")
        if end:
            yield "".join([*unfinished, lines, end])
            unfinished.clear()
        unfinished.append(rest)
    # DOS ends a file with Ctrl-Z.
    yield ("".join(unfinished) + newlines.decode("", final=True)).rstrip("\x1a")


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    # A binary file has NULs in both places.
    if abs(odd - even) * 4 > len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _as_named(blocks: Iterable[bytes], encoding: str) -> Iterator[str]:
    try:
        # This refuses a codec that is not for text, such as base64.
        io.TextIOWrapper(io.BytesIO(), encoding)
        yield from codecs.iterdecode(blocks, encoding)
    except LookupError:
        raise Problem(f"{quoted(encoding)} is not an encoding: name one like utf-8 or cp1250") from None
    except UnicodeError:
        raise Problem(f"this is not {encoding} text throughout: save the file as UTF-8") from None


def _as_it_seems(blocks: Iterator[bytes]) -> Iterator[str]:
    """The first block that is not ASCII decides between UTF-8 and a code page."""
    for block in blocks:
        if block.isascii():
            yield block.decode()
        elif _is_utf8(block):
            for text in codecs.iterdecode(chain([block], blocks), "utf-8", "surrogateescape"):
                yield text if text.isascii() else _STRAY_BYTE.sub(_as_western, text)
        else:
            yield from codecs.iterdecode(chain([block], blocks), _code_page(block), "replace")


def _is_utf8(data: bytes) -> bool:
    """A few stray bytes do not count against it, since a code page is seldom valid UTF-8 by chance."""
    text = data.decode(errors="surrogateescape")
    return len(data) - len(text) >= 2 * len(_STRAY_BYTE.findall(text))


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _code_page(data: bytes) -> str:
    """A few accents say too little to choose by, and are nearly always Western. Whole words say more."""
    from charset_normalizer import from_bytes

    words = b" ".join(_FOREIGN_WORD.findall(data)[:2_000])
    if not _THREE_HIGH_BYTES.search(words) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"
