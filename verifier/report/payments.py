"""Whose money went to whom on one problem, so that a counterexample can be drawn.

Rewards do not say whose fee paid for them. So this is the most favourable account: as much as
possible goes to artists whom the payer played. What still goes elsewhere cannot be helped.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from verifier.model.numbers import Number
from verifier.model.problem import Problem
from verifier.model.results import Evaluation

_MOST_PARTIES = 8
_NEGLIGIBLE = Fraction(1, 10**9)
Pair = tuple[int, int]
"""The positions of a payer and a payee."""


@dataclass(frozen=True)
class Party:
    """Some users, or some artists, or the platform."""

    name: str
    amount: Number
    members: tuple[int, ...] = ()


@dataclass(frozen=True)
class Payment:
    payer: int
    payee: int
    amount: float
    played: bool


@dataclass(frozen=True)
class Account:
    """The payers' amounts add up to the payees'. The platform keeps or adds the difference."""

    payers: Sequence[Party]
    payees: Sequence[Party]
    payments: Sequence[Payment]


def account(evaluation: Evaluation) -> Account:
    t, rewards = Problem(evaluation.streams, evaluation.users), evaluation.rewards
    payers = [
        Party(t.name_users(*group), evaluation.fee * len(group), group)
        for group in _groups([t.profile(j) for j in t.users])
    ]
    payees = []
    if rewards is not None:
        payees = [
            Party(t.name_artists(*group), sum(rewards[i] for i in group), group)
            for group in _groups([(t.row(i), rewards[i]) for i in t.artists])
        ]
    fees = evaluation.fee * len(t.users)
    kept = fees - sum(payee.amount for payee in payees)
    if kept > _NEGLIGIBLE * fees:
        payees.append(Party("not paid out", kept))
    elif kept < -_NEGLIGIBLE * fees:
        payers.append(Party("beyond the fees", -kept))
    streams = {
        (j, i): sum(t[a, u] for u in payer.members for a in payee.members)
        for j, payer in enumerate(payers)
        for i, payee in enumerate(payees)
    }
    unspent = [Fraction(payer.amount) for payer in payers]
    owed = [Fraction(payee.amount) for payee in payees]
    paid = _to_the_played({pair: n for pair, n in streams.items() if n}, unspent, owed)
    left = sum(owed)
    payments = [Payment(j, i, float(amount), True) for (j, i), amount in paid.items()]
    if left:
        payments += [Payment(j, i, float(unspent[j] * owed[i] / left), False) for j, i in streams]
    visible = [payment for payment in payments if payment.amount > _NEGLIGIBLE * fees]
    return Account(payers, payees, sorted(visible, key=lambda p: (p.payer, p.payee)))


def _groups(kinds: Sequence[object]) -> list[tuple[int, ...]]:
    """Each on its own while they are few. Then equal ones together, and the rest as one."""
    if len(kinds) <= _MOST_PARTIES:
        return [(k,) for k in range(len(kinds))]
    alike: dict[object, list[int]] = defaultdict(list)
    for k, kind in enumerate(kinds):
        alike[kind].append(k)
    groups = list(map(tuple, alike.values()))
    first, rest = groups[: _MOST_PARTIES - 1], groups[_MOST_PARTIES - 1 :]
    return [*first, tuple(sorted(k for group in rest for k in group))] if rest else first


def _to_the_played(
    streams: dict[Pair, int], unspent: list[Fraction], owed: list[Fraction]
) -> dict[Pair, Fraction]:
    """A maximum flow that starts from each user's own proportions. It uses up both lists."""
    wanted = {
        (j, i): unspent[j] * n / sum(x for (payer, _), x in streams.items() if payer == j)
        for (j, i), n in streams.items()
    }
    offered = {i: sum(x for (_, payee), x in wanted.items() if payee == i) for _, i in wanted}
    paid = {(j, i): x * min(owed[i] / offered[i], Fraction(1)) for (j, i), x in wanted.items()}
    for (j, i), amount in paid.items():
        unspent[j] -= amount
        owed[i] -= amount
    while chain := _chain(paid, unspent, owed):
        taken_back = [(j, i) for (_, i), (j, _) in pairwise(chain)]
        first, last = chain[0][0], chain[-1][1]
        amount = min(unspent[first], owed[last], *(paid[pair] for pair in taken_back))
        for pair in chain:
            paid[pair] += amount
        for pair in taken_back:
            paid[pair] -= amount
        unspent[first] -= amount
        owed[last] -= amount
    return paid


def _chain(
    paid: dict[Pair, Fraction], unspent: list[Fraction], owed: list[Fraction]
) -> list[Pair] | None:
    """The shortest way for spare money to reach an artist who is owed some.

    Each payer in it takes over a payment from the next, who is then free to pay someone else.
    """
    seen = {j for j, amount in enumerate(unspent) if amount > 0}
    waiting = deque((j, list[Pair]()) for j in sorted(seen))
    while waiting:
        j, before = waiting.popleft()
        for i in (i for payer, i in paid if payer == j):
            if owed[i] > 0:
                return [*before, (j, i)]
            for other in (k for k, payee in paid if payee == i and paid[k, i] and k not in seen):
                seen.add(other)
                waiting.append((other, [*before, (j, i)]))
    return None
