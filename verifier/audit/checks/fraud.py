"""Click fraud: a search for the one changed user who gains an artist the most."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from verifier.audit.checks.instances import DataInstance, DataTester
from verifier.audit.findings import Finding, Fraud
from verifier.audit.plays import Floats, Plays
from verifier.audit.scores.scoring import Scorer
from verifier.model.results import Verdict
from verifier.report.document import count
from verifier.terms import terms
from verifier.terms.ops import Op
from verifier.terms.terms import Term

Move = tuple[int, int, int]
"""A user, the only artist whom they now play, and how often."""


def click_fraud(tester: DataTester, scorer: Scorer, most: int | None) -> Finding:
    t = scorer.data
    most = most or max(10**6, 10 * int(t.count.sum()))
    most = min(most, 2**53 - 1 - int(t.count.sum()))
    search = _Search(tester, scorer)
    search.run(_levels(scorer, most))
    scope = f"{count(tester.cases, 'change')} of one user, to at most {count(most, 'stream')}"
    finding = tester.finding(scope, "the index is not defined after any change that was tried")
    if not search.gains:
        return finding
    best = search.best()
    if search.gains[best] > 1 and finding.result.verdict is Verdict.VIOLATED:
        # The largest move may be a loss, but fraud is about the largest gain.
        finding = tester.confirmed(search.instance(best, best[1]), finding.result) or finding
    frauds: list[Fraud] = []
    for move in sorted(search.gains, key=lambda move: (move[2], -search.gains[move])):
        gain = round(search.gains[move], 10)
        if move == best or ((not frauds or gain > frauds[-1].gain * 1.01) and move[2] < best[2]):
            (user,), (artist,) = t.ids_of_users(move[:1]), t.ids_of_artists(move[1:2])
            frauds.append(Fraud(user=user, artist=artist, streams=move[2], gain=gain))
    result = replace(finding.result, method="a search over single users")
    return replace(finding, result=result, frauds=tuple(frauds))


class _Search:
    def __init__(self, tester: DataTester, scorer: Scorer) -> None:
        self._tester, self._scorer, self._t = tester, scorer, scorer.data
        self._before = _rewards(self._t, scorer.floats(self._t))
        self._tried: set[Move] = set()
        self.gains: dict[Move, float] = {}

    def run(self, levels: list[int]) -> None:
        """Every move on small data. Otherwise, improve the user, artist and streams in turn."""
        draws = self._scorer.draws
        users, artists = _users(self._t, draws + 1), _artists(self._t, self._before, draws + 1)
        if self._scorer.dear:
            users, artists, levels = users[:1], artists[:2], levels[-1:]
        if len(users) * len(artists) * len(levels) <= draws**2 // 2:
            for move in product(users, artists, levels):
                self._try(move)
            return
        start = users[0], artists[0], levels[-1]
        for place, options in ((2, levels[::-1][: 4 * draws]), (1, artists), (0, users)):
            for option in options:
                self._try(_with(start, place, option))
            start = self.best() if self.gains else start
        for streams in levels:
            self._try(_with(start, 2, streams))

    def best(self) -> Move:
        """Of those that differ only by rounding, the one with the fewest streams."""
        top = max(self.gains.values())
        good = (m for m, gain in self.gains.items() if gain >= top - self._scorer.noise * abs(top))
        return min(good, key=lambda move: move[2])

    def instance(self, move: Move, artists: object) -> DataInstance:
        return DataInstance(self._t, (move[0], move[1:], artists))

    def _try(self, move: Move) -> None:
        if move in self._tried:
            return
        self._tried.add(move)

        def floats(plays: Plays) -> Floats:
            scores = self._scorer.floats(plays)
            if plays is not self._t:
                self.gains[move] = float(_rewards(plays, scores)[move[1]] - self._before[move[1]])
            return scores

        self._tester.screen(self.instance(move, np.arange(self._t.shape[0])), floats)


def _with(move: Move, place: int, value: int) -> Move:
    user, artist, streams = (value if k == place else old for k, old in enumerate(move))
    return user, artist, streams


def _rewards(t: Plays, scores: Floats) -> Floats:
    rewards: Floats = scores / scores.sum() * t.shape[1]
    return rewards


def _users(t: Plays, most: int) -> list[int]:
    """A user's old streams leave the pool, which matters most for the heavy and the devoted."""
    totals = t.user_totals
    likely = [totals.argmax(), totals.argmin(), t.user[t.count.argmax()], 0, t.shape[1] - 1]
    others = np.random.default_rng(0).permutation(t.shape[1])[:most]
    return list(dict.fromkeys(map(int, [*likely, *others])))[:most]


def _artists(t: Plays, rewards: Floats, most: int) -> list[int]:
    """The unknown have the most to gain, with those just short of a threshold."""
    totals, order = t.artist_totals, np.argsort(t.artist_totals, kind="stable")
    order = order[totals[order] > 0]
    likely = [rewards.argmin(), rewards.argmax()]
    for ranking in (order, order[np.argsort(t.listeners[order], kind="stable")]):
        # A threshold shows as a step in the pay for one stream.
        rate = rewards[ranking] / totals[ranking]
        rise = np.minimum.accumulate(rate[::-1])[::-1][1:] - np.maximum.accumulate(rate)[:-1]
        if len(rise):
            likely.insert(1 if rise.max() > 0 else len(likely), ranking[rise.argmax()])
    others = np.random.default_rng(0).permutation(t.shape[0])[:most]
    return list(dict.fromkeys(map(int, [*likely, *others])))[:most]


def _levels(scorer: Scorer, most: int) -> list[int]:
    usual = {1, 1000, int(scorer.data.user_totals.max()), most}
    edges = sorted(_thresholds(scorer.term))[: 2 * scorer.draws] if scorer.term else []
    return sorted(k for k in (usual | set(edges)) if 1 <= k <= most)


def _thresholds(term: Term) -> set[int]:
    """Whole numbers on both sides of each constant that the formula compares a value with."""
    found: set[int] = set()
    for part in terms.walk(term):
        if part.op in (Op.LE, Op.LT, Op.EQ, Op.MIN, Op.MAX):
            for limit, value in (part.args, part.args[::-1]):
                if limit.op is Op.CONST and limit.data > 1:
                    scaled = value.op is Op.MUL and value.args[0].op is Op.CONST
                    edge = int(limit.data / (value.args[0].data if scaled else Fraction(1)))
                    found |= {edge, edge + 1}
    return found
