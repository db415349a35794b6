"""`configure`, and venue.toml's edits as `Install` brings them (D3)."""

from datetime import date

import pytest

from protocol.errors import Rejected
from tests.market.harness import CALL, MAKERS, PUT


def setting(floor, key):
    return floor.ask("get_class", by="FIRM")["settings"][key]


def test_the_defaults_are_those_of_the_contract(one_sided):
    assert one_sided.open().ask("get_class", by="FIRM")["settings"] == {
        "roots": ["XYZ"],
        "ticks": "nickel",
        "raes": True,
        "quotes_with_size": True,
        "raes_size": 100,
        "reroute_seconds": 15,
        "reroute_max_seconds": 30,
        "reroute_to": "par",
        "replenish_seconds": 240,
        "book_min_size": 1,
        "broker_dealer_size": 1,
        "trigger": False,
        "trigger_volume": None,
        "dpm_share": 30,
        "allocation": "spoke_wheel",
        "spoke_size": 1,
        "wedge": 10,
        "review_days": 10,
        "shares": {},
        "close_at": None,
        "early_close_at": None,
        "customer_first": False,
        "step_up_ticks": 0,
    }


def test_d3_a_change_is_announced(one_sided):
    floor = one_sided.open()
    assert floor.configure(broker_dealer_size=5) == ["class 2002-01-25 open"]
    assert floor.events[0]["settings"]["broker_dealer_size"] == 5
    assert floor.configure(CALL, raes_size=7) == ["class 2002-01-25 open"]
    assert floor.events[0]["overrides"] == floor.ask("get_class")["overrides"] == {CALL: {"raes_size": 7}}


def test_a_change_of_book_min_size_reaches_the_quote(floor):
    floor.open().buy(1, "1.05")
    assert floor.configure(book_min_size=4)[1:] == ["quote 4 @ 1.05 / 10 @ 1.10"]


def test_the_dpm_sets_only_the_two_timers(one_sided):
    floor = one_sided.open(reroute_max_seconds=20)
    floor.send("configure", by="DPM", settings={"reroute_seconds": 0.5, "replenish_seconds": 0})
    assert setting(floor, "reroute_seconds") == 0.5
    assert floor.refusal("configure", by="DPM", settings={"reroute_seconds": 20.1}) == "bad_setting"
    assert floor.refusal("configure", by="DPM", settings={"reroute_seconds": 1, "wedge": 1}) == "forbidden"


@pytest.mark.parametrize(
    ("series", "settings", "named"),
    [
        (None, {"reroute_max_seconds": 31}, "reroute_max_seconds"),
        (None, {"reroute_max_seconds": 14}, "reroute_seconds (15)"),
        (None, {"quotes_with_size": False, "raes_size": 101}, "at most 100"),
        (None, {"trigger_volume": 101}, "trigger_volume"),
        (None, {"review_days": 11}, "review_days"),
        (None, {"shares": {"A": 50, "B": 50.01}}, "100.01"),
        (None, {"shares": {"A": -1}}, "shares"),
        (None, {"wedge": 0}, "wedge"),
        (None, {"wedge": True}, "wedge"),
        (None, {"wedge": 10**30}, "wedge"),
        (None, {"wedge": None}, "wedge"),
        (None, {"close_at": "24:00"}, "close_at"),
        (None, {"roots": []}, "roots"),
        (None, {"roots": ["ABC"]}, CALL),
        (None, {"wedg": 1}, "did you mean wedge?"),
        (CALL, {"wedge": 1}, "whole class"),
        (CALL, {"trigger_volume": 101}, "trigger_volume"),
    ],
)
def test_a_bad_setting_is_refused_by_name(one_sided, series, settings, named):
    assert (
        one_sided.open().refusal("configure", by="ADMIN", series=series, settings=settings) == "bad_setting"
    )
    assert named in one_sided.answer["message"]


def test_shares_that_add_up_to_exactly_100_are_not_lost_to_floating_point(one_sided):
    shares = {"A": 0.2, "B": 83.9, "C": 15.9}
    assert sum(shares.values()) > 100
    assert one_sided.open(logged_on="ABC").configure(shares=shares)[1] == "wheel A=1 B=84 C=16"


def test_a_series_keeps_its_own_settings_and_its_ceilings_bind_the_class(one_sided):
    floor = one_sided.open()
    floor.quote("1.00", "1.10", series=PUT)
    floor.configure(CALL, trigger_volume=50, raes=False)
    assert floor.refusal("configure", by="ADMIN", settings={"raes_size": 49}) == "bad_setting"
    floor.configure(raes_size=50)
    assert "routed to par (raes_off)" in floor.buy(1)[0]
    assert "routed to par (over_raes_size)" in floor.buy(51)[0]
    assert floor.buy(1, series=PUT)[0] == "trade T1 1 @ 1.10 wheel in PUT"


def test_a_restart_with_the_same_file_keeps_what_configure_set(one_sided):
    floor = one_sided.open(raes_size=50, shares={"A": 15.5})
    floor.configure(raes_size=20, wedge=3)
    assert floor.install(raes_size=50, shares={"A": 15.5}, trading_date=date(2030, 1, 2)) == []
    assert (setting(floor, "raes_size"), setting(floor, "wedge")) == (20, 3)
    assert floor.ask("get_class")["trading_date"] == "2002-01-25"


def test_keys_edited_added_or_removed_in_the_file_are_applied(one_sided):
    floor = one_sided.open(raes_size=50, dpm_share=40, book_min_size=2)
    floor.configure(raes_size=20, wedge=3, dpm_share=10, book_min_size=4)
    floor.install(raes_size=60, wedge=7, book_min_size=2)
    assert [setting(floor, key) for key in ("raes_size", "wedge", "dpm_share", "book_min_size")] == [
        60,
        7,
        30,
        4,
    ]


def test_an_edit_that_breaks_a_ceiling_is_refused_and_tried_again_next_time(one_sided):
    floor = one_sided.open()
    floor.configure(trigger_volume=80)
    with pytest.raises(Rejected, match="trigger_volume"):
        floor.install(raes_size=50)
    assert not floor.market.take_changes()
    floor.configure(trigger_volume=40)
    floor.install(raes_size=50)
    assert setting(floor, "raes_size") == 50


def test_a_maker_taken_out_of_the_file_is_logged_off_and_a_new_unit_counts(one_sided):
    floor = one_sided.open(logged_on="ABC")
    makers = {maker: unit for maker, unit in MAKERS.items() if maker != "A"} | {"B": "U"}
    assert floor.install(makers=makers) == ["wheel C=1 U=1"]
    assert floor.refusal("logon", by="A") == "unknown_maker"


def test_a_class_can_have_several_roots(one_sided):
    other = "XYZ1270115C00050000"
    assert one_sided.open(roots=["XYZ", "XYZ1"]).quote("1.00", None, series=other) == [
        f"quote 10 @ 1.00 / 0 @ - in {other}"
    ]
