"""Turns a file's bytes into text, however it was saved."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from pathlib import Path

from gateway import Problem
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
_WORKBOOK = "this is a spreadsheet's own file: save it as CSV"


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """The file's text, with every line ending as `\\n`. A gzip or a zip of one file is unpacked."""
    try:
        data = _unpacked(_read(path, max_bytes), max_bytes)
        text = _decode(data, encoding or _marked_encoding(data))
    except Problem as problem:
        raise Problem(f"{path}: {problem}") from None
    # A mark is left in the middle when files are joined, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _read(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, max_bytes)
            return file.read(max_bytes + 1)
    except OSError as error:
        raise Problem(error.strerror) from None


def _check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        limit = f"{max_bytes // 2**20} MiB" if max_bytes >= 2**20 else f"{max_bytes:,} bytes"
        raise Problem(f"larger than the limit of {limit}: cut it down to what you need")


def _unpacked(data: bytes, max_bytes: int) -> bytes:
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
        elif data.startswith(b"PK\x03\x04"):
            data = _only_member(zipfile.ZipFile(io.BytesIO(data)), max_bytes)
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, zipfile.BadZipFile) as error:
        raise Problem(f"this archive cannot be unpacked ({error}): give the file inside it") from None
    _check_size(len(data), max_bytes)
    if data.startswith(_OLD_WORKBOOK):
        raise Problem(_WORKBOOK)
    if b"\0" in data[:4_096] and _marked_encoding(data) is None:
        raise Problem("this is not a text file (it has NUL bytes): save it as text, in UTF-8")
    return data


def _only_member(archive: zipfile.ZipFile, max_bytes: int) -> bytes:
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise Problem(_WORKBOOK)
    if len(names) != 1:
        raise Problem(f"this archive holds {len(names)} files: unpack it and give one")
    _check_size(archive.getinfo(names[0]).file_size, max_bytes)
    with archive.open(names[0]) as member:
        return member.read(max_bytes + 1)


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:1024]
    if head.count(0) * 4 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _utf8_or_code_page(data: bytes) -> str:
    text = data.decode(errors="surrogateescape")
    strays = 0 if text.isascii() else sum(1 for _ in _STRAY_BYTE.finditer(text))
    # UTF-8 with a few bytes pasted in from elsewhere is still UTF-8: a code page is seldom valid by chance.
    if len(data) - len(text) >= 2 * strays:
        return _STRAY_BYTE.sub(_as_western, text) if strays else text
    return data.decode(_code_page(data), errors="replace")


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _code_page(data: bytes) -> str:
    """A few accents say too little to choose by, and are nearly always Western. Whole words say more."""
    from charset_normalizer import from_bytes

    words = b" ".join(_FOREIGN_WORD.findall(data[: 2**20])[:2_000])
    if not _THREE_HIGH_BYTES.search(words) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _decode(data: bytes, encoding: str | None) -> str:
    try:
        text = data.decode(encoding) if encoding else _utf8_or_code_page(data)
    except LookupError:
        raise Problem(f"{quoted(encoding)} is not an encoding: name one like utf-8 or cp1250") from None
    except UnicodeError:
        raise Problem(f"this is not {encoding} text throughout: save the file as UTF-8") from None
    return text
