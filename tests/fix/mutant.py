"""`raes` with one of FIX's safeguards taken out: `python -m tests.fix.mutant NAME serve ...`."""

import hashlib
import re
import sys

from gateway.cli import main
from gateway.fix.numbers import InboundNumbers
from gateway.store import redis


def no_epoch_check():
    stored = redis._script
    source, count = re.subn(rb"if owner ~= .* then", b"if false then", stored("fix_commit")[1])
    assert count == 1
    unfenced = hashlib.sha1(source).hexdigest(), source
    redis._script = lambda name, *how: unfenced if name == "fix_commit" else stored(name, *how)


def no_settled_numbers():
    assert callable(InboundNumbers.was_settled)
    InboundNumbers.was_settled = lambda *_: False


if __name__ == "__main__":
    {"no_epoch_check": no_epoch_check, "no_settled_numbers": no_settled_numbers}[sys.argv.pop(1)]()
    main()
