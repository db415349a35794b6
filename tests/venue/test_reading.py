"""venue.toml: written by `raes init`, and read as people type it."""

import re
import stat
import tomllib
from datetime import date

import pytest

from gateway import Problem
from gateway.market.settings import revised
from gateway.venue.reading import find_token, parse_venue, read_venue
from gateway.venue.template import render_venue
from protocol.settings import Settings
from tests.files.helpers import raes, save

CLEAN = """# Zürich
trading_date = 2002-01-25
[classes.XYZ]
ticks = "penny"
trigger = true
reroute_seconds = 1.5
close_at = "15:15"
[[users]]
id = "Müller"
role = "firm"
token = "secret-one"
classes = ["XYZ"]
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_crlf(tmp_path, encoding):
    saved = CLEAN.replace("\n", "\r\n").encode(encoding)
    assert read_venue(save(tmp_path, saved)) == parse_venue(tomllib.loads(CLEAN))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("2002-01-25", "1/25/2002  # a comment"),
        ("2002-01-25", '"25 Jan 2002"'),
        ("2002-01-25", "2002-01-25T00:00:00"),
        ("[classes.XYZ]", "[Classes.xyz]"),
        ('ticks = "penny"', "Ticks = PENNY"),
        ('"penny"', "\u201cpenny\u201d"),
        ("true", "True"),
        ("reroute_seconds = 1.5", "reroute-seconds\u00a0= 1,5"),
        ('"15:15"', '"3:15 PM"'),
        ('"15:15"', "15:15:00"),
        ('"firm"', '" Firm "'),
        ('"secret-one"', '"secret-one "'),
        ('["XYZ"]', '"xyz"'),
    ],
)
def test_as_people_type_it(tmp_path, clean, typed):
    assert read_venue(save(tmp_path, CLEAN.replace(clean, typed))) == parse_venue(tomllib.loads(CLEAN))


@pytest.mark.parametrize(
    ("clean", "typed", "said"),
    [
        ("2002-01-25", "03/04/2002", "trading_date .* month or the day first: write it with the year first"),
        ("2002-01-25", "2002-02-30", "trading_date must be a date"),
        ("ticks", "tiks", "classes.XYZ: 'tiks' is not a setting: did you mean ticks"),
        ("trigger = true", "trigger = true\nTrigger = false", "'trigger' appears twice"),
        ("trigger = true", "trigger = true\ntrigger = false", "not TOML.*line 6"),
        ("trigger = true", "rate_limit = 5", "move it to the file's top"),
        ("1.5", "31", "reroute_seconds must be"),
        ("1.5", "nan", "reroute_seconds must be"),
        ("1.5", "[" * 5_000, "too deeply nested"),
        ("# Zürich", "history_days = 4", "history_days must be a whole number, at least 5"),
        ('"firm"', '"boss"', "user Müller: role must be one of"),
        ('"secret-one"', '"secret-one', "not TOML.*line 11"),
        ('["XYZ"]', '["ABC"]', "classes must list some of XYZ"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix_and_no_token(tmp_path, clean, typed, said):
    with pytest.raises(Problem, match=f"venue.toml: .*{said}") as raised:
        read_venue(save(tmp_path, CLEAN.replace(clean, typed), "venue.toml"))
    assert "secret" not in str(raised.value)


def test_a_whole_number_may_have_a_point(tmp_path):
    pointed, plain = (CLEAN.replace("trigger = true", f"wedge = {five}") for five in ("5.0", "5"))
    assert read_venue(save(tmp_path, pointed)) == parse_venue(tomllib.loads(plain))


def test_a_token_is_found_without_the_other_users_variables(tmp_path, monkeypatch):
    path = save(tmp_path, CLEAN + '[[users]]\nid = "F"\nrole = "Feed"\ntoken_env = "RAES_TEST_FEED"\n')
    assert find_token(path, None, ("feed", "firm")) == find_token(path, "MÜLLER", ()) == "secret-one"
    with pytest.raises(Problem, match="set the environment variable 'RAES_TEST_FEED'"):
        find_token(path, None, ("feed",))
    with pytest.raises(Problem, match="give --user one of 'Müller', 'F'"):
        find_token(path, "G", ())
    monkeypatch.setenv("RAES_TEST_FEED", "secret-two")
    assert find_token(path, None, ("feed", "firm")) == "secret-two"


@pytest.mark.parametrize("text", ["users = 5", "users = [1]", "[", '[[users]]\nrole = "firm"\ntoken_env = 1'])
def test_looking_for_a_token_in_a_broken_file(tmp_path, text):
    with pytest.raises(Problem, match=r"file\.csv"):
        find_token(save(tmp_path, text), None, ("firm",))


def test_init_writes_a_private_venue_with_fresh_tokens_and_never_replaces_one(tmp_path):
    path = tmp_path / "new" / "venue.toml"
    assert "raes serve" in raes("init", path.parent).stdout
    raes("init", tmp_path / "other")
    written, venue = path.read_text(), read_venue(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert {user.role for user in venue.users} == {"firm", "maker", "dpm", "feed", "admin", "viewer"}
    assert not {u.digest for u in venue.users} & {
        u.digest for u in read_venue(tmp_path / "other/venue.toml").users
    }
    assert "already exists" in raes("init", path.parent).problem
    assert path.read_text() == written


def test_the_template_shows_every_setting_and_each_line_works_uncommented():
    venue = parse_venue(tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", render_venue())))
    settings = venue.classes["XYZ"]
    assert set(settings) == set(Settings.__struct_fields__)
    examples = {key: settings[key] for key in ("trigger_volume", "shares", "close_at", "early_close_at")}
    assert revised(Settings(), settings) == Settings(roots=("XYZ",), **examples)
    assert (venue.rate_limit, venue.history_days) == (10_000, 5)


def test_init_matches_a_chain(tmp_path):
    text = "underlying,date,symbol,bid,ask\nBRK.B,2020-03-04,BRKB210115C00050000,1.01,3.05\n"
    raes("init", tmp_path, "--chain", save(tmp_path, text + "A,2020-03-04,A210115C00050000,1,2\n"))
    venue = read_venue(tmp_path / "venue.toml")
    assert venue.trading_date == date(2020, 3, 4)
    assert venue.classes == {
        "BRK.B": {"roots": ["BRKB"], "ticks": "penny", "customer_first": True},
        "A": {"roots": ["A"], "ticks": "nickel", "customer_first": True},
    }
