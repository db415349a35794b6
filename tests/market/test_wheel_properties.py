"""W1-W4 and D1 for any shares, wedge and order sizes."""

from collections import Counter
from fractions import Fraction
from itertools import groupby
from math import ceil, floor

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.market.dues import Dues
from gateway.market.layout import lay_out, whole_spokes
from gateway.market.wheel import Plan, Wheel

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

holdings = st.one_of(st.integers(1, 12), st.integers(1, 95))
spoke_tables = st.dictionaries(st.sampled_from("ABCDEF"), holdings, min_size=2)
wedges = st.integers(1, 25)
plans = st.builds(Plan, spoke_tables, st.integers(1, 3), wedges)
positions = st.integers(0, 400)


def wheel_for(plan):
    wheel = Wheel()
    wheel.replan(plan)
    return wheel


def one_lots(wheel, count):
    return [maker for _ in range(count) for maker in wheel.spin(1)]


def revolution(plan):
    return {maker: spokes * plan.spoke_size for maker, spokes in plan.spokes.items()}


def size(plan):
    return sum(revolution(plan).values())


def without(plan, maker):
    spokes = {other: held for other, held in plan.spokes.items() if other != maker}
    return Plan(spokes, plan.spoke_size, plan.wedge)


def longest_allowed(spokes, maker, wedge):
    """In spokes: the wedge, unless the others have too few to keep his turns apart."""
    others = sum(spokes.values()) - spokes[maker]
    return max(wedge, ceil(spokes[maker] / others))


def runs(makers):
    return [(maker, len(list(run))) for maker, run in groupby(makers)]


@seeded
@given(st.lists(st.integers(0, 10_000), min_size=1, max_size=12).filter(any))
def test_w1_spokes_add_up_to_100_and_the_largest_remainders_round_up(volumes):
    percent = {f"M{number:02}": Fraction(100 * volume, sum(volumes)) for number, volume in enumerate(volumes)}
    spokes = whole_spokes(percent)
    assert sum(spokes.values()) == 100
    assert all(floor(percent[maker]) <= spokes[maker] <= ceil(percent[maker]) for maker in percent)
    by_claim = sorted(percent, key=lambda maker: (-(percent[maker] % 1), maker))
    rounded_up = [spokes[maker] > percent[maker] for maker in by_claim]
    assert rounded_up == sorted(rounded_up, reverse=True)


@seeded
@given(plans)
def test_w2_w3_each_revolution_is_exact_and_no_run_passes_the_wedge(plan):
    makers = one_lots(wheel_for(plan), 2 * size(plan))
    assert Counter(makers[: size(plan)]) == Counter(makers[size(plan) :]) == revolution(plan)
    for maker, contracts in runs(makers):
        assert contracts % plan.spoke_size == 0
        assert contracts <= longest_allowed(plan.spokes, maker, plan.wedge) * plan.spoke_size


@seeded
@given(plans, st.lists(st.integers(1, 700), min_size=1, max_size=5))
def test_w2_how_contracts_are_cut_into_orders_makes_no_difference(plan, sizes):
    by_order, by_lot = wheel_for(plan), wheel_for(plan)
    for qty in sizes:
        assert by_order.spin(qty) == Counter(one_lots(by_lot, qty))


@seeded
@given(spoke_tables, wedges)
def test_w3_turns_are_cut_only_as_far_as_needed(spokes, wedge):
    turns = lay_out(spokes, wedge)
    fewest = {maker: ceil(held / wedge) for maker, held in spokes.items()}
    dominant = max(fewest, key=fewest.get)
    own = {maker: [qty for whose, qty in turns if whose == maker] for maker in spokes}
    others_spokes = sum(spokes.values()) - spokes[dominant]
    if 2 * fewest[dominant] <= sum(fewest.values()):
        assert all(set(own[maker][:-1]) <= {wedge} and len(own[maker]) == fewest[maker] for maker in spokes)
    elif others_spokes >= fewest[dominant]:
        assert set(own[dominant][:-1]) <= {wedge}
        assert len(turns) == 2 * fewest[dominant]
    else:
        assert len(own[dominant]) == others_spokes
        assert max(own[dominant]) - min(own[dominant]) <= 1


@seeded
@given(plans, positions, st.data())
def test_w4_after_a_logoff_the_others_get_exactly_the_rest_of_their_revolution(plan, position, data):
    leaver = data.draw(st.sampled_from(sorted(plan.spokes)))
    wheel = wheel_for(plan)
    owed = Counter(revolution(plan)) - Counter(one_lots(wheel, 1 + position % size(plan)))
    del owed[leaver]
    wheel.replan(without(plan, leaver))
    assert wheel.remaining() == owed
    assert Counter(one_lots(wheel, owed.total())) == owed
    rest = without(plan, leaver)
    assert Counter(one_lots(wheel, size(rest))) == revolution(rest)


@seeded
@given(plans, positions, st.integers(1, 95))
def test_w4_a_logon_waits_while_the_others_get_exactly_the_rest_of_their_revolution(plan, position, held):
    wheel = wheel_for(plan)
    owed = Counter(revolution(plan)) - Counter(one_lots(wheel, 1 + position % size(plan)))
    wider = Plan(plan.spokes | {"NEW": held}, plan.spoke_size, plan.wedge)
    wheel.replan(wider)
    assert Counter(one_lots(wheel, owed.total())) == owed
    assert Counter(one_lots(wheel, size(wider))) == revolution(wider)


@seeded
@given(plans, st.lists(st.integers(0, 60), min_size=1, max_size=6), st.data())
def test_w4_logging_off_and_on_never_gains_while_all_stay_inside_their_bands(plan, gaps, data):
    """`gaps` are the contracts traded between one logoff or logon and the next."""
    maker = data.draw(st.sampled_from(sorted(plan.spokes)))
    restless, steady = wheel_for(plan), wheel_for(plan)
    restless.bands = dict.fromkeys(plan.spokes, 10_000)
    lead = 0
    for number, gap in enumerate([*gaps, 2 * size(plan)]):
        restless.replan(without(plan, maker) if (len(gaps) - number) % 2 else plan)
        for one, other in zip(one_lots(restless, gap), one_lots(steady, gap), strict=True):
            lead += (one == maker) - (other == maker)
            assert lead <= 0


@seeded
@given(plans, st.lists(st.tuples(st.integers(1, 95), st.integers(0, 40)), max_size=6), positions)
def test_d1_w3_runs_keep_to_the_wedge_across_closes_however_short_the_days(plan, days, position):
    """Each day gives the first maker other spokes, and trades a few contracts."""
    wheel, seen = wheel_for(plan), [plan]
    makers = one_lots(wheel, position)
    for held, contracts in days:
        seen.append(Plan(plan.spokes | {min(plan.spokes): held}, plan.spoke_size, plan.wedge))
        wheel.replan(seen[-1])
        wheel.cut_short()
        makers += one_lots(wheel, contracts)
    wheel.cut_short()
    last = one_lots(wheel, 2 * size(seen[-1]))
    assert last[: size(seen[-1])] == last[size(seen[-1]) :]
    assert Counter(last[: size(seen[-1])]) == revolution(seen[-1])
    for maker, contracts in runs(makers + last):
        assert contracts <= max(longest_allowed(p.spokes, maker, p.wedge) for p in seen) * plan.spoke_size


@seeded
@given(plans, st.data())
def test_w3_w9_a_revolution_dealt_by_what_is_owed_is_exact_and_keeps_to_the_wedge(plan, data):
    owed = {maker: data.draw(st.integers(-100, 100)) for maker in plan.spokes}
    last, run = data.draw(st.sampled_from(sorted(plan.spokes))), data.draw(st.integers(1, plan.wedge))
    dues = Dues(plan.spokes, owed, dict.fromkeys(plan.spokes, 500))
    turns = dues.deal(revolution(plan), plan.spoke_size, plan.wedge, last, run)
    makers = [maker for maker, qty in turns for _ in range(qty)]
    assert Counter(makers) == revolution(plan)
    for maker, contracts in runs([last] * run + makers * 2):
        assert contracts <= longest_allowed(plan.spokes, maker, plan.wedge) * plan.spoke_size
