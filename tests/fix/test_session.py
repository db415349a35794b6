"""The FIX standard's session test cases, under its numbers for them, and then what raes adds."""

import pytest

from gateway.fix import logon
from gateway.fix.codec import Framer
from gateway.fix.parser import Parser
from gateway.fix.session import State
from tests.fix.messages import FIX42, FIX44, VERSIONS
from tests.fix.scripted import START, Script
from tests.fix.venue import fix_venue

LOGON = "> 35=A|34=1|98=0|108=30\n< 35=A|34=1|98=0|108=30|141=-\n"
LOGOUT_AND_CLOSE = "< 35=5\nwait 2\nclosed"


def alive(number):
    """The session goes on, and expects this number."""
    return f"\n> 35=1|34={number}|112=ALIVE\n< 35=0|112=ALIVE"


FROM_THE_START = {
    "1a a logon numbered too high is answered, then the gap is asked for": """
        > 35=A|34=5|98=0|108=30
        < 35=A|34=1
        < 35=2|34=2|7=1|16=0
        > 35=4|34=1|43=Y|122=NOW|123=Y|36=5""" + alive(6),
    "1a a logout during that gap is answered": """
        > 35=A|34=5|98=0|108=30
        < 35=A
        < 35=2
        > 35=5|34=6
        < 35=5|34=3
        closed""",
    "4a heartbeats keep the client's interval": """
        > 35=A|34=1|98=0|108=5
        < 35=A|108=5
        wait 4.9
        wait 0.1
        < 35=0|34=2|112=-
        > 35=0|34=2
        wait 5
        < 35=0|34=3""",
    "4a an interval of 0 means none": "> 35=A|34=1|98=0|108=0\n< 35=A\nwait 100" + alive(2),
    "6 silence brings a TestRequest, and more silence the end": """
        > 35=A|34=1|98=0|108=5
        < 35=A
        wait 6
        < 35=0
        < 35=1|112=TEST
        > 35=0|34=2|112=TEST
        wait 11.9
        < 35=0
        < 35=1|112=TEST
        wait 0.1
        closed""",
}  # fmt: skip

AFTER_LOGON = {
    "2a numbers in order": "> 35=0|34=2\n> 35=0|34=3" + alive(4),
    "2b a number too high waits for the gap, which is asked for once": """
        > 35=D|34=4|11=B|ORDER
        < 35=2|7=2|16=0
        > 35=D|34=5|11=C|ORDER
        > 35=0|34=2|43=Y|122=NOW
        > 35=D|34=3|43=Y|122=NOW|11=A|ORDER
        < 35=8|37=3
        < 35=8|37=4
        < 35=8|37=5
        > 35=D|34=4|43=Y|122=NOW|11=B|ORDER
        > 35=0|34=8
        < 35=2|7=6|16=0""",
    "2c a number too low": """
        > 35=0|34=2
        > 35=0|34=2
        < 35=5|58=MsgSeqNum too low, expecting 3 but received 2
        closed""",
    "2e a duplicate is ignored if it was received, and taken if not": """
        > 35=D|34=2|11=A|ORDER
        < 35=8|37=2
        > 35=D|34=2|43=Y|122=NOW-1|11=A|ORDER
        > 35=D|34=3|43=Y|122=NOW|11=B|ORDER
        < 35=8|37=3""" + alive(4),
    "2f a duplicate first sent later than now": """
        > 35=0|34=2
        > 35=0|34=2|43=Y|122=NOW+1
        < 35=3|45=2|371=-|373=10|58=SendingTime accuracy problem: OrigSendingTime (122)*
        < 35=5
        > 35=5|34=3
        closed""",
    "2g a duplicate with no OrigSendingTime": """
        > 35=0|34=2
        > 35=0|34=2|43=Y
        < 35=3|45=2|371=122|372=0|373=1
        > 35=D|34=3|43=Y|11=A|ORDER
        < 35=3|45=3|371=122|373=1""" + alive(4),
    "2k a wrong SenderCompID": "> 35=0|34=2|49=X\n< 35=3|45=2|371=-|372=0|373=9\n" + LOGOUT_AND_CLOSE,
    "2k on an order": "> 35=D|34=2|49=X|11=A|ORDER\n< 35=3|45=2|372=D|373=9\n" + LOGOUT_AND_CLOSE,
    "2k a wrong TargetCompID": "> 35=0|34=2|56=X\n< 35=3|373=9\n< 35=5\n> 35=5|34=3\nclosed",
    "2n a SendingTime two minutes off": "> 35=0|34=2|52=NOW-120\n> 35=0|34=3|52=NOW+120" + alive(4),
    "2o one that is early": "> 35=0|34=2|52=NOW-121\n< 35=3|45=2|371=-|373=10\n" + LOGOUT_AND_CLOSE,
    "2o one that is late": "> 35=0|34=2|52=NOW+121\n< 35=3|45=2|373=10\n" + LOGOUT_AND_CLOSE,
    "2q an invalid MsgType": "> 35=*|34=2\n< 35=3|45=2|372=*|373=11" + alive(3),
    "2t MsgType is not third": ">> 34=2|35=0|49=FIRM1|52=NOW|56=RAES" + alive(2),
    "3c a field that is not one": ">> 35=0|34=2|4x9=FIRM1|52=NOW|56=RAES" + alive(2),
    "7 a Reject is counted": "> 35=3|34=2|45=1" + alive(3),
    "8 session messages are gap-filled": """
        > 35=1|34=2|112=A
        < 35=0|34=2
        > 35=2|34=3|7=1|16=0
        < 35=4|34=1|43=Y|122=2*|123=Y|36=3
        > 35=2|34=4|7=1|16=1
        < 35=4|34=1|36=2
        > 35=1|34=5|112=A
        < 35=0|34=3""",
    "8 the rest are sent again": """
        > 35=D|34=2|11=A|ORDER
        < 35=8|34=2|52=20261223-04:26:40.000
        > 35=1|34=3|112=A
        < 35=0|34=3
        > 35=*|34=4
        < 35=3|34=4
        > 35=1|34=5|112=A
        < 35=0|34=5
        wait 1
        > 35=2|34=6|7=1|16=999
        < 35=4|34=1|36=2
        < 35=8|34=2|43=Y|122=20261223-04:26:40.000|52=20261223-04:26:41.000|37=2
        < 35=4|34=3|36=4
        < 35=3|34=4|43=Y|45=4
        < 35=4|34=5|36=6
        > 35=2|34=7|7=2|16=2
        < 35=8|34=2|43=Y
        > 35=2|34=8|7=50|16=0""" + alive(9),
    "10a a gap fill numbered too high": "> 35=4|34=9|123=Y|36=20\n< 35=2|7=2|16=0",
    "10b a gap fill": "> 35=4|34=2|123=Y|36=20" + alive(20),
    "10c one too low that is a duplicate": "> 35=4|34=1|43=Y|122=NOW|123=Y|36=20" + alive(2),
    "10d one too low that is not": "> 35=4|34=1|123=Y|36=20\n< 35=5|58=MsgSeqNum too low*\nclosed",
    "10e one that goes back": "> 35=4|34=2|123=Y|36=1\n< 35=3|45=2|373=5" + alive(2),
    "11a a reset to a higher number": "> 35=4|34=0|36=25" + alive(25),
    "11a whatever its own": "> 35=4|34=99|123=N|36=50" + alive(50),
    "11b to the same": "> 35=4|34=0|36=2" + alive(2),
    "11c to a lower": "> 35=4|34=0|36=1\n< 35=3|45=0|371=-|372=4|373=5" + alive(2),
    "13b a logout": "> 35=5|34=2\n< 35=5|34=2|58=-\nclosed",
    "14a tags that the standard lacks": """
        > 35=0|34=2|999=A
        < 35=3|371=999|372=0|373=0
        > 35=0|34=3|0=A
        < 35=3|371=0|373=0
        > 35=D|34=4|11=A|ORDER|-1=A
        < 35=3|371=-1|373=0
        > 35=D|34=5|11=A|5000=A|ORDER|5000=B|999=C
        < 35=8|37=5""",
    "14b a required tag missing": """
        > 35=0|34=2|56=-
        < 35=3|45=2|371=56|373=1|58=Required tag missing: TargetCompID (56)
        > 35=D|34=3|11=A|21=1|54=1|60=NOW|40=1
        < 35=3|371=55|372=D|373=1
        > 35=1|34=4
        < 35=3|371=112|373=1""" + alive(5),
    "14b no MsgSeqNum": "> 35=0\n" + LOGOUT_AND_CLOSE,
    "14c a tag of another message": "> 35=0|34=2|55=XYZ\n< 35=3|371=55|373=2" + alive(3),
    "14d a tag with no value": "> 35=0|34=2|56=\n< 35=3|371=56|373=4" + alive(3),
    "14e a value that the standard lacks": """
        > 35=D|34=2|11=A|ORDER|167=BOO
        < 35=3|371=167|373=5|58=Value is incorrect (out of range) for this tag*""" + alive(3),
    "14f a value in the wrong form": """
        > 35=D|34=2|11=A|ORDER|38=200.00
        < 35=8
        > 35=D|34=3|11=A|ORDER|38=+200.00
        < 35=3|371=38|373=6
        > 35=D|34=4|11=A|ORDER|126=20270115
        < 35=3|371=126|373=6""" + alive(5),
    "15 fields in any order": ">> 35=D|56=RAES|52=NOW|49=FIRM1|34=2|40=1|60=NOW|54=1|55=X|21=1|11=A\n< 35=8",
    "20 a ResendRequest is served during our own gap": """
        > 35=D|34=2|11=A|ORDER
        < 35=8|34=2
        > 35=0|34=5
        < 35=2|34=3|7=3
        > 35=2|34=6|7=2|16=2
        < 35=8|34=2|43=Y
        > 35=4|34=3|43=Y|123=Y|36=5""" + alive(7),
    "21 a group with no entries": "> 35=D|34=2|11=A|386=0|ORDER\n< 35=8",
    "a ResendRequest that shows a gap": "> 35=2|34=4|7=1|16=0\n< 35=4|34=1|36=2\n< 35=2|34=2|7=2",
    "a gap is asked for again if its resend stalls, and not while it moves": """
        > 35=D|34=5|11=A|ORDER
        < 35=2|7=2
        wait 9
        > 35=0|34=2|43=Y|122=NOW
        >> 35=0|34=3|4x9=FIRM1
        > 35=0|34=4|43=Y|122=NOW
        wait 9
        > 35=0|34=6
        wait 1
        > 35=0|34=7
        < 35=2|7=3|16=0
        > 35=0|34=8
        > 35=4|34=3|43=Y|123=Y|36=4
        < 35=8|37=5""" + alive(9),
    "a ResendRequest numbered too low is served, and not counted": """
        > 35=0|34=2
        > 35=2|34=2|7=1|16=0
        < 35=4|34=1|36=2""" + alive(3),
    "a Logout numbered too low is answered": "> 35=0|34=2\n> 35=5|34=2\n< 35=5|58=-\nclosed",
    "a resent message that is rejected fills the gap": """
        > 35=1|34=3|112=A
        < 35=2|7=2
        > 35=D|34=2|43=Y|122=NOW|11=A|ORDER|38=x
        < 35=3|45=2|371=38
        < 35=0|112=A""",
    "a Reject is routed back": """
        >> 35=0|34=2|49=FIRM1|52=NOW|56=RAES|115=DESK|116=
        < 35=3|128=DESK|129=-|371=116""",
    "a reset in mid-session": """
        > 35=D|34=2|11=SLOW|ORDER
        > 35=A|34=1|98=0|108=20|141=Y
        > 35=2|34=2|7=1|16=0
        answer 2
        < 35=8|34=2
        < 35=A|34=1|108=20|141=Y
        < 35=4|34=1|36=2""" + alive(3),
    "a second Logon": "> 35=A|34=2|98=0|108=30\n" + LOGOUT_AND_CLOSE,
    "answers keep the order of their messages": """
        > 35=D|34=2|11=SLOW|ORDER
        > 35=*|34=3
        > 35=1|34=4|112=A
        > 35=2|34=5|7=2|16=2
        > 35=5|34=6
        > 35=D|34=7|11=LATE|ORDER
        answer 2
        < 35=8|34=2
        < 35=3|45=3
        < 35=0|112=A
        < 35=8|34=2|43=Y
        < 35=5
        closed""",
    "a TestRequest does not wait long": """
        > 35=D|34=2|11=SLOW|ORDER
        > 35=1|34=3|112=A
        wait 1
        < 35=0|112=A
        answer 2
        < 35=8""",
    "after a crash, settled numbers are skipped and the others are taken again": """
        > 35=D|34=2|11=SLOW|ORDER
        > 35=D|34=3|11=SLOW|ORDER
        > 35=D|34=4|11=SLOW|ORDER
        answer 3
        < 35=8|37=3
        reconnect
        > 35=A|34=5|98=0|108=30
        < 35=A|34=3
        < 35=2|7=2
        > 35=D|34=2|43=Y|122=NOW|11=A|ORDER
        < 35=8|37=2
        reconnect
        > 35=A|34=6|98=0|108=30
        < 35=A
        < 35=2|7=4
        > 35=D|34=3|43=Y|122=NOW|11=A|ORDER
        > 35=D|34=4|43=Y|122=NOW|11=A|ORDER
        < 35=8|37=4""",
    "a logon below a settled number is too low": """
        > 35=D|34=2|11=SLOW|ORDER
        > 35=0|34=3
        reconnect
        > 35=A|34=2|98=0|108=30
        < 35=5|58=MsgSeqNum too low, expecting 4 but received 2
        closed""",
    "what follows our Logout is asked for next time": """
        > 35=0|34=2|49=X
        < 35=3
        < 35=5
        > 35=D|34=3|11=A|ORDER
        > 35=5|34=4
        reconnect
        > 35=A|34=5|98=0|108=30
        < 35=A
        < 35=2|7=3""",
}  # fmt: skip

ONLY_44_HAS_A_REASON = {
    "14g a header tag after the body": (">> 35=D|11=A|34=2|49=FIRM1|52=NOW|56=RAES|ORDER", 34, 14),
    "14h a repeated tag": ("> 35=D|34=2|11=A|ORDER|40=2", 40, 13),
    "14i a wrong count": ("> 35=D|34=2|11=A|386=3|336=A|336=B|ORDER", 386, 16),
}

versions = pytest.mark.parametrize("version", VERSIONS)


@versions
@pytest.mark.parametrize("case", FROM_THE_START)
def test_from_the_start(case, version):
    Script(version).run(FROM_THE_START[case])


@versions
@pytest.mark.parametrize("case", AFTER_LOGON)
def test_after_logon(case, version):
    Script(version).run(LOGON + AFTER_LOGON[case])


@versions
@pytest.mark.parametrize("case", ONLY_44_HAS_A_REASON)
def test_reasons_that_42_lacks(case, version):
    line, tag, reason = ONLY_44_HAS_A_REASON[case]
    Script(version).run(
        f"{LOGON}{line}\n< 35=3|45=2|371={tag}|373={reason if version == FIX44 else '-'}{alive(3)}"
    )


@versions
def test_2i_a_wrong_begin_string(version):
    script = Script(version).run(LOGON)
    script.feed(script.message("35=1|34=2|112=A", version="FIX.4.1"))
    script.run("< 35=5|58=Incorrect BeginString\n> 35=5|34=3\nclosed")


@pytest.mark.parametrize("spoiled", [{"checksum": 256}, {"length": 30}, {"length": 0}, {"length": 10**11}])
def test_2m_3b_a_wrong_length_or_checksum_is_not_counted(spoiled):
    script = Script(FIX42).run(LOGON)
    script.feed(script.message("35=D|34=2|11=A|ORDER", **spoiled))
    script.run(alive(2))


def test_2m_a_length_that_is_too_great_takes_the_next_message_too():
    script = Script(FIX44).run(LOGON)
    script.feed(script.message("35=0|34=2", length=80))
    script.run("> 35=0|34=3" + alive(2))


def test_early_messages_are_bounded_and_the_rest_are_asked_for_again():
    script = Script(FIX44).run(LOGON)
    script.feed(b"".join(script.message(f"35=D|34={n}|11=A|ORDER|58={'x' * 100_000}") for n in range(3, 63)))
    script.run("< 35=2|7=2")
    script.feed(script.message("35=0|34=2"))
    script.unread.clear()
    assert 10 < len(script.taken) < 50
    script.run(f"> 35=0|34=63\n< 35=2|7={script.taken[-1] + 1}")
    assert script.session.state is State.OPEN


@pytest.mark.parametrize(
    ("text", "spoiled", "cause"),
    [
        ("35=0|34=1", {}, "must be a Logon"),
        ("49=NOBODY", {}, "no [[fix]] session whose sender is"),
        ("56=OTHER", {}, "TargetCompID (56) must be"),
        ("52=NOW-121", {}, "over 120 seconds"),
        ("34=-", {}, "Required tag missing: MsgSeqNum (34)"),
        ("", {"version": "FIX.4.3"}, "BeginString (8) must be"),
        ("49=ONLY42", {}, "this session is FIX.4.2, not FIX.4.4"),
        ("", {"length": 40}, "BodyLength (9) is wrong"),
        ("", {"checksum": 256}, "CheckSum (10) is wrong"),
        ("", {}, "put the user's token in tag 554"),
        ("", {"version": FIX42}, "put the user's token in tag 96"),
        ("554=token-of-FIRM2", {}, "the password is not the token"),
    ],
)
def test_1b_to_1e_a_logon_that_is_refused_says_why(text, spoiled, cause):
    data = Script(FIX44).message(text if "35=" in text else f"35=A|34=1|98=0|108=30|{text}", **spoiled)
    [frame] = Framer().split(data)
    with pytest.raises(logon.Refused) as raised:
        logon.check(
            Parser().parse(frame) if isinstance(frame, str) else frame, fix_venue(), "10.0.0.1", START
        )
    assert cause in str(raised.value)
    assert "token-of" not in str(raised.value)


@pytest.mark.parametrize(
    ("password", "host"),
    [("554=token-of-FIRM1", "10.0.0.1"), ("95=14|96=token-of-FIRM1", "::1"), ("", "127.0.0.1")],
)
def test_a_logon_needs_the_token_or_a_trusted_address(password, host):
    [frame] = Framer().split(Script(FIX44).message(f"35=A|34=1|98=0|108=30|{password}"))
    config, user = logon.check(Parser().parse(frame), fix_venue(), host, START)
    assert config.sender == user.id == "FIRM1"
