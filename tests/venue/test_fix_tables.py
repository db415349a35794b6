"""[[fix]] in venue.toml."""

import tomllib
from ipaddress import ip_network

import pytest

from gateway import Problem
from gateway.venue import FixSession
from gateway.venue.reading import parse_venue
from tests.support.venues import venue_text


def sessions(text):
    return parse_venue(tomllib.loads(venue_text() + text)).fix


def test_only_the_sender_is_needed():
    assert sessions('[[fix]]\nsender = "FIRM1"') == (FixSession("FIRM1", "RAES", "FIRM1"),)


@pytest.mark.parametrize("version", ['"4.2"', "4.2", '"FIX.4.2"', '"fix42"'])
def test_a_table_as_a_person_types_it(version):
    text = f"""[fix]
        Sender = " 007 "
        target = "X"
        user = "FIRM2"
        version = {version}
        allow-from = "10.1.2.3/8"
        drop_copy = "True"
    """
    networks = (ip_network("10.0.0.0/8"),)
    assert sessions(text) == (FixSession("007", "X", "FIRM2", "FIX.4.2", networks, drop_copy=True),)


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ("", "fix session number 1: sender must be"),
        ('sender = "A\\u0001B"', "sender must be 1 to 32 ASCII"),
        ('sender = "NOBODY"', "fix session NOBODY: user must be the id of one of the users"),
        ('sender = "FIRM1"\nversion = "5.0"', 'version must be "4.2" or "4.4"'),
        ('sender = "FIRM1"\nallow_from = ["localhost"]', "allow_from must list addresses"),
        ('sender = "FIRM1"\ndrop_copy = "maybe"', "drop_copy must be true or false"),
        ('sender = "FIRM1"\ndropcopy = true', "did you mean drop_copy?"),
        ('sender = "DPM"\ndrop_copy = true', "DPM is a dpm: name a firm"),
        ('sender = "FIRM1"\n[[fix]]\nsender = "FIRM1"', "appears twice"),
    ],
)
def test_a_mistake_is_named(lines, problem):
    with pytest.raises(Problem) as raised:
        sessions(f"[[fix]]\n{lines}")
    assert problem in str(raised.value)
