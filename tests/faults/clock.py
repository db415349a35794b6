"""A wall clock that can be stepped for chosen processes, while the machine's is left alone."""

import struct
import subprocess
from pathlib import Path

from tests.support.tools import need_tool


class SteppedClock:
    """A process has it if it is started with `environment`."""

    def __init__(self, path):
        library = path.with_name("clock.so")
        if not library.exists():
            source = Path(__file__).with_suffix(".c")
            subprocess.run([need_tool("cc"), "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
        self._path = path
        path.write_bytes(bytes(8))
        self.environment = {"LD_PRELOAD": str(library), "CLOCK_STEP_FILE": str(path)}

    def set_ahead(self, seconds):
        with self._path.open("r+b") as file:
            file.write(struct.pack("q", seconds))
