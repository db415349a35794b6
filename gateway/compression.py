"""Zstandard for what is stored, from any thread: a large class is loaded and run off the event loop."""

import threading

import zstandard


class _Contexts(threading.local):
    """Threads cannot share one, and making one for each call costs more than a small page does."""

    def __init__(self) -> None:
        self.compressor, self.decompressor = zstandard.ZstdCompressor(level=-1), zstandard.ZstdDecompressor()


_contexts = _Contexts()


def compress(data: bytes) -> bytes:
    # The compressor's buffer is sized for the worst case; a copy holds only what is needed.
    return bytes(memoryview(_contexts.compressor.compress(data)))


def decompress(data: bytes) -> bytes:
    return _contexts.decompressor.decompress(data)
