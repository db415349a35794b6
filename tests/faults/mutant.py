"""`raes` with one safeguard taken out: `python -m tests.faults.mutant NAME serve ...`."""

import asyncio
import hashlib
import re
import sys

from gateway.cli import main
from gateway.market import resend
from gateway.store import redis, sentinels


def no_fence():
    stored = redis._script
    source, count = re.subn(rb"if owner ~= .* then", b"if false then", stored("commit")[1])
    assert count == 1
    unfenced = hashlib.sha1(source).hexdigest(), source
    redis._script = lambda name, *how: unfenced if name == "commit" else stored(name, *how)


def no_id_check():
    assert callable(resend.earlier_answer)
    resend.earlier_answer = lambda *_: None


def no_majority():
    async def first_sentinel(self):
        return await asyncio.shield(self._next_vote(self._voters[0]))

    sentinels.Sentinels.master = first_sentinel


if __name__ == "__main__":
    {"no_fence": no_fence, "no_id_check": no_id_check, "no_majority": no_majority}[sys.argv.pop(1)]()
    main()
