"""The tests' venue, with FIX sessions."""

import json
import tomllib

from gateway.venue.reading import parse_venue
from tests.support.venues import venue_text

SESSIONS = {
    "FIRM1": {},
    "FIRM2": {},
    "SECOND": {"user": "FIRM1"},
    "ONLY42": {"user": "FIRM1", "version": "4.2"},
    "COPY": {"user": "FIRM1", "drop_copy": True},
    "CAREFUL": {"user": "FIRM1", "cancel_on_disconnect": True},
    "FRESH": {"user": "FIRM1", "reset_on_logon": True},
    "LOCKED": {"user": "FIRM1", "allow_from": [], "log_messages": True},
    "ABC_ONLY": {},
    "VIEWER": {},
}


def fix_venue_text(sessions=SESSIONS, **options):
    text = venue_text(**options)
    for sender, keys in sessions.items():
        table = {"sender": sender, "allow_from": ["127.0.0.1"]} | keys
        text += "[[fix]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
    return text


def fix_venue(sessions=SESSIONS, **options):
    return parse_venue(tomllib.loads(fix_venue_text(sessions, **options)))
