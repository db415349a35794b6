"""From percentages to spokes (W1), and from spokes to the turns of one revolution (W3)."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from math import floor, gcd


def whole_spokes(percent: Mapping[str, Fraction]) -> dict[str, int]:
    """Largest remainder, without scaling. Ties go to the id that sorts first."""
    spokes = {maker: floor(share) for maker, share in percent.items()}
    spare = floor(sum(percent.values())) - sum(spokes.values())
    for maker in sorted(percent, key=lambda maker: (spokes[maker] - percent[maker], maker))[:spare]:
        spokes[maker] += 1
    return spokes


def lay_out(spokes: Mapping[str, int], wedge: int) -> list[tuple[str, int]]:
    """A revolution's turns, in spokes. No maker follows himself, even round the end, unless he is alone."""
    if len(spokes) <= 1:
        return list(spokes.items())
    turns = {maker: _full_wedges(held, wedge) for maker, held in spokes.items()}
    leader = min(turns, key=lambda maker: (-len(turns[maker]), maker))
    _keep_apart(leader, turns, spokes)
    return _deal(leader, turns)


def close_gaps(
    last_maker: str, turns: list[tuple[str, int]], spoke_size: int, wedge: int
) -> list[tuple[str, int]]:
    """The rest of a revolution, in contracts, laid out again if a logoff has joined a maker's turns up."""
    if all(one != other for one, other in pairwise([last_maker, *(maker for maker, _ in turns)])):
        return turns
    # Whole spokes, unless a wheel stored in format 1 or 2 has a split turn.
    unit = gcd(spoke_size, *(contracts for _, contracts in turns))
    owed = Counter[str]()
    for maker, contracts in turns:
        owed[maker] += contracts // unit
    turns = [(maker, units * unit) for maker, units in lay_out(owed, wedge * spoke_size // unit)]
    return not_led_by(last_maker, turns)


def not_led_by(maker: str, turns: list[tuple[str, int]]) -> list[tuple[str, int]]:
    """A layout is a ring, so it can start one turn on."""
    return turns[1:] + turns[:1] if turns and turns[0][0] == maker else turns


def _full_wedges(spokes: int, wedge: int) -> list[int]:
    full, rest = divmod(spokes, wedge)
    return [wedge] * full + [rest] * (rest > 0)


def _even_turns(spokes: int, count: int) -> list[int]:
    size, longer = divmod(spokes, count)
    return [size + 1] * longer + [size] * (count - longer)


def _keep_apart(leader: str, turns: dict[str, list[int]], spokes: Mapping[str, int]) -> None:
    """Each of the leader's turns needs another maker's after it, so cut theirs until there are enough."""
    others = sorted(maker for maker in turns if maker != leader)
    their_spokes = sum(spokes[maker] for maker in others)
    if their_spokes < len(turns[leader]):
        turns[leader] = _even_turns(spokes[leader], their_spokes)
    for _ in range(len(turns[leader]) - sum(len(turns[maker]) for maker in others)):
        widest = max(others, key=lambda maker: Fraction(spokes[maker], len(turns[maker]) + 1))
        turns[widest] = _even_turns(spokes[widest], len(turns[widest]) + 1)


def _deal(leader: str, turns: dict[str, list[int]]) -> list[tuple[str, int]]:
    """Open a round with each of the leader's turns, and deal the others' into the rounds like cards."""
    rounds = [[leader] for _ in turns[leader]]
    cards = [maker for maker in sorted(turns) if maker != leader for _ in turns[maker]]
    for number, maker in enumerate(cards):
        rounds[number % len(rounds)].append(maker)
    sizes = {maker: iter(own) for maker, own in turns.items()}
    return [(maker, next(sizes[maker])) for makers in rounds for maker in makers]
