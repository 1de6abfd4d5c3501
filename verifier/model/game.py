"""The cooperative game of a streaming problem (Bergantiños and Moreno-Ternero, section 4).

A coalition is a set of artists, by row number from 0. A game maps every coalition, the empty one
included, to its worth. All arithmetic is exact.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations

from verifier.model.claims import Amount, amounts, table
from verifier.model.errors import VerifyError

Coalition = frozenset[int]
Game = Mapping[Coalition, Fraction]


def coalitions(artists: Iterable[int]) -> list[Coalition]:
    """Every set of these artists, the smallest first."""
    members = sorted(artists)
    return [frozenset(c) for size in range(len(members) + 1) for c in combinations(members, size)]


def streaming_game(streams: Iterable[Iterable[Amount]]) -> dict[Coalition, Fraction]:
    """A coalition is worth what is paid by the users who play nobody else.

    `streams` is artists by users. The game has 2 ** artists entries.
    """
    rows = table(streams, "streams")
    lists = [frozenset(i for i, x in enumerate(user) if x) for user in zip(*rows, strict=True)]
    if not all(lists):
        raise VerifyError(f"streams: the user in column {lists.index(frozenset())} has no stream")
    return {
        coalition: Fraction(sum(played <= coalition for played in lists))
        for coalition in coalitions(range(len(rows)))
    }


def dividends(game: Game) -> dict[Coalition, Fraction]:
    """Harsanyi's dividends: a coalition's worth is the sum of its subsets' dividends."""
    _artists(game)
    return {
        whole: sum(
            (game[part] * (-1) ** len(whole - part) for part in coalitions(whole)), Fraction()
        )
        for whole in game
        if whole
    }


def is_convex(game: Game) -> bool:
    """Whether an artist adds at least as much to a coalition as to any part of it."""
    artists = _artists(game)
    return all(
        game[base | {i, k}] - game[base | {k}] >= game[base | {i}] - game[base]
        for base in game
        for i, k in combinations(artists - base, 2)
    )


def shortfalls(game: Game, rewards: Sequence[Amount]) -> dict[Coalition, Fraction]:
    """Each coalition that receives less than it is worth, and by how much."""
    paid = _one_each(game, rewards)
    gaps = {c: worth - sum(paid[i] for i in c) for c, worth in game.items()}
    return {coalition: gap for coalition, gap in gaps.items() if gap > 0}


def in_core(game: Game, rewards: Sequence[Amount]) -> bool:
    """Whether the rewards share out the worth of all artists, and leave no coalition short."""
    return sum(_one_each(game, rewards)) == game[_artists(game)] and not shortfalls(game, rewards)


def _artists(game: Game) -> Coalition:
    artists = frozenset[int]().union(*game)
    if artists != frozenset(range(len(artists))) or len(game) != 2 ** len(artists):
        raise VerifyError("a game needs a worth for every set of the artists 0, 1, 2 and so on")
    if game[frozenset()] != 0:
        raise VerifyError("the empty coalition must be worth 0")
    return artists


def _one_each(game: Game, rewards: Sequence[Amount]) -> list[Fraction]:
    paid, count = amounts(rewards, "rewards"), len(_artists(game))
    if len(paid) != count:
        raise VerifyError(f"rewards: expected one for each of {count} artists, got {len(paid)}")
    return paid
