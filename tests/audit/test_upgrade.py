"""Seeded history that the release itself traded passes by its own rules, and so does all that follows it."""

import io
import pickle
import subprocess
import tarfile

import pytest

from gateway.store.log import Entry
from tests.audit.recording import Recording, add_traffic
from tests.audit.test_honest_logs import SEEDS, assert_clean_from_every_day
from tests.market.harness import CALLERS
from tests.released.conftest import RELEASED, released  # noqa: F401
from tests.support.gateways import ROOT

PROGRAM = """
import dataclasses, pickle, sys
from tests.audit.recording import random_history, wheel_history
made = []
for seed in map(int, sys.argv[1:]):
    one = (wheel_history if seed % 2 else random_history)(seed, 600)
    made.append(([*map(dataclasses.astuple, one.entries)], one.store.tables, one.now_us, one.version))
sys.stdout.buffer.write(pickle.dumps(made))
"""


@pytest.fixture(scope="module")
def histories(released):  # noqa: F811
    archive = subprocess.run(["git", "archive", RELEASED, "tests"], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(released.folder, filter="data")
    done = subprocess.run(released.command("-c", PROGRAM, *SEEDS), capture_output=True, check=True)
    return pickle.loads(done.stdout)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_history_of_format_2_and_the_days_after_it_pass(histories, seed):
    recording = Recording(trigger=True)
    entries, recording.store.tables, recording.now_us, recording.version = histories[seed]
    recording.entries, recording.market = (
        [Entry(*fields, format=2) for fields in entries],
        recording.store.load(),
    )
    assert recording.audit(0).findings == []

    oldest = recording.market.oldest
    for entry in recording.entries:
        if entry.last > oldest:
            recording.market.upgrade.read(entry.events, entry.commands)
    recording.market.finish_upgrade()
    recording.commit([(CALLERS["ADMIN"], recording.install)])
    add_traffic(recording, seed, 600)
    recording.do("ADMIN", "configure", settings={"wedge": 7})

    assert_clean_from_every_day(recording, oldest)
