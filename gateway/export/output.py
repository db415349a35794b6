"""Where rows go: to a stream or, all or nothing, to a file."""

import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from gateway import Problem


class ReaderLeft(Exception):
    """The other end of the pipe has closed."""


@contextmanager
def writing_to(path: Path | None) -> Iterator[IO[bytes]]:
    """Standard output if there is no path. A file appears under its name only once it is whole."""
    try:
        if path is None:
            # A buffer of our own: what a closed pipe leaves in Python's is complained of at exit.
            raw = io.FileIO(sys.stdout.fileno(), "w", closefd=False)
            with (_Terminal if raw.isatty() else io.BufferedWriter)(raw) as stream:
                yield stream
        elif path.exists() and not path.is_file():
            # A device or a named pipe must not be replaced.
            with path.open("wb") as stream:
                yield stream
        else:
            with _whole_file(Path(os.path.realpath(path))) as file:
                yield file
    except BrokenPipeError:
        raise ReaderLeft from None
    except OSError as error:
        raise Problem(f"cannot write to {path or 'standard output'}: {error.strerror or error}") from None


@contextmanager
def _whole_file(path: Path) -> Iterator[IO[bytes]]:
    partial = path.with_name(f".raes-export-{secrets.token_hex(4)}.part")
    try:
        with partial.open("xb") as stream:
            with suppress(FileNotFoundError):
                shutil.copymode(path, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class _Terminal(io.BufferedWriter):
    """An id must not be able to move the cursor or recolour the screen."""

    def write(self, data: Any) -> int:
        text = data.decode().replace("\r\n", "\n")
        return super().write(
            "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text).encode()
        )
