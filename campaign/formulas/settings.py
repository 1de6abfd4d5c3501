"""What a formula is given beside the streams: a pool or a fee, and a parameter with a range."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from random import Random

from campaign.formulas.tree import COMPARISONS, USERS, Node, call
from campaign.oracle.money import Number, Terms
from campaign.oracle.problems import Matrix

LIMIT = Node("parameter", (), "limit")
_FEE, _CENTS = Fraction(999, 100), 999


@dataclass(frozen=True)
class Limit:
    """The values of the parameter `limit`, which stands where the formula had `default`."""

    default: int
    low: int
    high: int | None

    def admits(self, value: int | None) -> bool:
        return value is not None and self.low <= value and (self.high is None or value <= self.high)

    def samples(self) -> list[int]:
        wanted = (self.default, self.low, self.low + 1, self.high or 3 * self.default + 1)
        return list(dict.fromkeys(x for x in wanted if self.admits(x)))


def _rounded_down(t: Matrix, artist: int) -> tuple[Number, Number]:
    """A named function, since specimens are sent between processes."""
    return 1, 0


def _with_the_pool_rounded_down(t: Matrix, artist: int) -> tuple[Number, Number]:
    return 2, 0


def with_money(rng: Random, score: Node) -> tuple[Node, Terms]:
    """Amounts as paid. Those that are not rescaled to the pool may overdraw it."""
    share = rng.choice((Fraction(1), Fraction(1), Fraction(7, 10)))
    pool, fee, cents = (Node("parameter", (), name) for name in ("pool", "fee", "pool_cents"))
    paid = Terms(money=True, fee=_FEE, share=share)
    rescaled = score / score.over("i")
    match rng.choices(range(5), (5, 2, 2, 3, 2))[0]:
        case 0:
            return rescaled * pool, paid
        case 1:
            return score * pool / USERS, paid
        case 2:
            return score * fee * float(share), paid
        case 3:
            moves = _rounded_down if share == 1 else _with_the_pool_rounded_down
            rounded = Terms(money=True, fee=_CENTS, share=share, unit=1, moves=moves)
            return call("floor", score * cents / score.over("i")), rounded
    return score, Terms(share=Fraction(7, 10))


def _limits(node: Node) -> Iterator[Node]:
    """The caps and thresholds that are whole numbers."""
    if node.op in ("min", *COMPARISONS) and node.args[1].text.isdigit():
        yield from [node] if int(node.args[1].text) > 1 else []
    for arg in node.args if node.op not in ("numpy", "doubling") else ():
        yield from _limits(arg)


def with_limit(rng: Random, score: Node) -> tuple[Node, Limit | None]:
    found = list(_limits(score))
    if not found:
        return score, None
    chosen = rng.choice(found)

    def replaced(node: Node) -> Node:
        if node == chosen:
            return Node(node.op, (node.args[0], LIMIT))
        return Node(node.op, tuple(map(replaced, node.args)), node.text)

    default = int(chosen.args[1].text)
    low, high = rng.choice((1, 1, default - 1)), rng.choice((None, default, 4 * default))
    return replaced(score), Limit(default, low, high)


def parameters(node: Node) -> list[str]:
    """By name, with `limit` last, since it alone has a default."""
    own = {node.text} if node.op == "parameter" else set()
    names = own.union(*map(parameters, node.args))
    return sorted(names, key=lambda name: (name == "limit", name))
