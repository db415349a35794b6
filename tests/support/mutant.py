"""`raes` with one safeguard taken out: `python -m tests.support.mutant NAME serve ...`."""

import asyncio
import hashlib
import re
import sys

from gateway.cli import main
from gateway.fix.numbers import InboundNumbers
from gateway.market import resend
from gateway.store import redis, sentinels


def mutant(name):
    """The command that runs it."""
    return [sys.executable, "-m", __name__, name]


def no_fence(script="commit"):
    stored = redis._script
    source, count = re.subn(rb"if owner ~= .* then", b"if false then", stored(script)[1])
    assert count == 1
    unfenced = hashlib.sha1(source).hexdigest(), source
    redis._script = lambda name, *how: unfenced if name == script else stored(name, *how)


def no_epoch_check():
    no_fence("fix_commit")


def no_id_check():
    assert callable(resend.earlier_answer)
    resend.earlier_answer = lambda *_: None


def no_settled_numbers():
    assert callable(InboundNumbers.was_settled)
    InboundNumbers.was_settled = lambda *_: False


def no_majority():
    async def first_sentinel(self):
        return await asyncio.shield(self._next_vote(self._voters[0]))

    sentinels.Sentinels.master = first_sentinel


if __name__ == "__main__":
    globals()[sys.argv.pop(1)]()
    main()
