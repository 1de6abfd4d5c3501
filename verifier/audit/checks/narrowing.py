"""Looking for the worst-treated group where the pairs do not fit in memory.

Each user's payment is spread over their artists in proportion to the artists' weights, and each
weight is then scaled by what the artist receives over what was sent to them. After a few rounds
the artists who are owed more than they receive have the lowest weights. The candidates are the
users who play only artists below some weight. The best such group is found exactly, and so is
the best one among as many of the likeliest users as fit in memory. A worse one may exist.
"""

from dataclasses import dataclass

import numpy as np

from verifier.audit.checks.flow import worst_group_in_floats
from verifier.audit.plays import Floats, Ints
from verifier.audit.stored import StoredPlays

_ROUNDS = 3
_TINY = 1e-60
MOST_LISTED = 100_000


@dataclass(frozen=True, kw_only=True)
class Found:
    size: int
    users: Ints
    """The first `MOST_LISTED`."""
    artists: Ints
    """All whom the group plays."""


def worst_found(t: StoredPlays, rewards: Floats, noise: float, room: int) -> Found:
    """`rewards` are in units of what one user is due. `room` is how many pairs fit in memory."""
    engine, order = t.engine, np.argsort(_weights(t, rewards), kind="stable")
    ranks = engine.put({"artist_id": order, "place": np.arange(len(order))})
    last = engine.keep(
        f"SELECT user_id, max(place) AS place, count(*) AS pairs FROM {t.table} "
        f"JOIN {ranks} USING (artist_id) GROUP BY user_id"
    )
    place, users, pairs = engine.arrays(
        f"SELECT place, count(*) AS users, CAST(sum(pairs) AS BIGINT) AS pairs FROM {last} "
        "GROUP BY place ORDER BY place"
    )

    def up_to(position: int) -> str:
        return f"user_id IN (SELECT user_id FROM {last} WHERE place <= {place[position]})"

    groups = [Found(size=0, users=np.zeros(0, np.int64), artists=np.zeros(0, np.int64))]
    if fitting := int(np.searchsorted(pairs.cumsum(), room, "right")):
        part = t.fetch(up_to(fitting - 1))
        chosen = worst_group_in_floats(part, rewards * (part.listeners > 0), noise)
        artists = np.flatnonzero(part.only(chosen).listeners)
        groups.append(
            Found(size=len(chosen), users=part.labels[chosen[:MOST_LISTED]], artists=artists)
        )
    short = users.cumsum() * (1 - noise) - rewards[order].cumsum()[place]
    if (best := int(short.argmax())) >= fitting and short[best] > 0:
        among = up_to(best)
        (artists,) = engine.arrays(f"SELECT DISTINCT artist_id FROM {t.table} WHERE {among}")
        (first,) = engine.arrays(
            f"SELECT user_id FROM {last} WHERE {among} ORDER BY user_id LIMIT {MOST_LISTED}"
        )
        size = int(users[: best + 1].sum())
        groups.append(Found(size=size, users=first, artists=np.sort(artists)))
    engine.drop(last)
    return max(groups, key=lambda group: group.size * (1 - noise) - rewards[group.artists].sum())


def _weights(t: StoredPlays, rewards: Floats) -> Floats:
    weights = np.maximum(rewards / np.maximum(t.listeners, 1), _TINY)
    for _ in range(_ROUNDS):
        table = t.engine.put({"artist_id": np.arange(len(weights)), "weight": weights})
        artists, shares = t.engine.arrays(
            f"SELECT artist_id, sum(1 / total) AS shares FROM {t.table} JOIN ("
            f"SELECT user_id, sum(weight) AS total FROM {t.table} JOIN {table} USING (artist_id) "
            "GROUP BY user_id) totals USING (user_id) GROUP BY artist_id"
        )
        t.engine.drop(table)
        weights[artists] = np.clip(rewards[artists] / shares, _TINY, 1 / _TINY)
    return np.where(t.listeners > 0, weights, np.inf)
