"""Random trees: a rule that satisfies many axioms, then edits that break it rarely or never."""

from random import Random

from campaign.formulas.tree import (
    ARTIST_TOTAL,
    ARTISTS,
    LABEL,
    LISTENERS,
    PLAYED,
    PLAYLIST,
    TOTAL,
    USER_TOTAL,
    USERS,
    Node,
    T,
    call,
    where,
)
from campaign.oracle.aim import Aim

_COUNTS = {"cell": T, "user_total": USER_TOTAL, "artist_total": ARTIST_TOTAL, "total": TOTAL}
_SIZES = {"users": USERS, "artists": ARTISTS, "listeners": LISTENERS, "playlist": PLAYLIST}
_ALWAYS = ("isinstance(t, np.ndarray)", "type(t) is np.ndarray", "t.dtype == np.float64")


class Recipe:
    """Draws one formula, and notes in `aims` every value at which it changes its behaviour."""

    def __init__(self, rng: Random) -> None:
        self.rng = rng
        self.aims: list[Aim] = []

    def formula(self) -> tuple[str, Node]:
        """The kind of formula, and its tree."""
        rng = self.rng
        kind = rng.choices(
            ("plain", "rare fault", "near miss", "rarely undefined", "wild"), (15, 50, 15, 8, 12)
        )[0]
        score = self._wild("ij", 3).over("j") if kind == "wild" else self._rule()
        if kind == "rarely undefined":
            return kind, self._rarely_undefined(score)
        edits = [self._disguised] * rng.choice((0, 0, 1, 1, 2))
        edits += {"rare fault": [self._planted], "near miss": [self._nudged]}.get(kind, [])
        for edit in edits:
            path, node = rng.choice(list(score.numbers()))
            score = score.replaced(path, edit(node))
        return kind, score

    def domain(self) -> Node:
        match self.rng.randrange(6):
            case 0:
                return call(">=", USERS, self._at("users", 2, 3, 5))
            case 1:
                return call("<=", ARTISTS, self._at("artists", 2, 3, 6))
            case 2:
                return call(">", ARTIST_TOTAL, 0).over("i", "all")
            case 3:
                return call("<=", T, self._at("cell", 1, 5, 100)).over("ij", "all")
            case 4:
                return call(">=", ARTIST_TOTAL, self._at("artist_total", 4, 50)).over("i", "any")
        return call("<", PLAYLIST, ARTISTS).over("j", "all")

    def _at(self, quantity: str, *values: int) -> int:
        value = self.rng.choice(values)
        self.aims.append({quantity: value})
        return value

    def _rule(self) -> Node:
        rng = self.rng
        match rng.choices(range(6), (36, 26, 14, 12, 8, 4))[0]:
            case 0:
                return self._shared()
            case 1:
                return (self._damped() * self._weight()).over("j")
            case 2:
                part = rng.choice((0.1, 0.25, 0.5, 0.7))
                other = rng.choice((self._shared(), ARTIST_TOTAL / TOTAL * USERS))
                return self._shared() * part + other * round(1 - part, 2)
            case 3:
                return self._by_artist(rng.choice((ARTIST_TOTAL, self._shared())))
            case 4:
                scale = rng.choice((USERS, ARTISTS, TOTAL, USERS / TOTAL))
                return rng.choice((ARTIST_TOTAL, self._shared(), Node("ones", (), "i"))) * scale
        return ((T + ARTIST_TOTAL) / (USER_TOTAL + TOTAL)).over("j")

    def _shared(self) -> Node:
        """Each user's subscription, divided among the artists whom they played."""
        claim = self._damped()
        if self.rng.random() < 0.12:
            claim = claim * self.rng.choice(
                (ARTIST_TOTAL, LISTENERS, Node("position", (), "i") + 1)
            )
        return (claim / claim.over("i")).over("j")

    def _damped(self) -> Node:
        match self.rng.choices(range(9), (55, 10, 8, 6, 6, 3, 4, 4, 4))[0]:
            case 0:
                return T
            case 1:
                return PLAYED
            case 2:
                return call("min", T, self._at("cell", 1, 3, 9, 40, 500))
            case 3:
                return call("power", T, self.rng.choice((2, 3)))
            case 4:
                return call("sqrt", T)
            case 5:
                return call("log1p", T)
            case 6:
                return call("count", call("==", T, T.over("i", "largest")))
            case 7:
                return call("doubling", call("min", T, self._at("cell", 3, 9))) - 1
        return where(call(">=", T, self._at("cell", 2, 12, 200)), T * 2, T)

    def _weight(self) -> Node:
        match self.rng.choices(range(7), (35, 20, 15, 8, 8, 7, 7))[0]:
            case 0:
                return call("*", self.rng.choice((1, 0.004, 3)), Node("ones", (), "j"))
            case 1:
                return call("/", 1, USER_TOTAL)
            case 2:
                cap = self._at("user_total", 4, 30, 1000)
                return call("min", 1, call("/", cap, USER_TOTAL))
            case 3:
                low, high = self._at("user_total", 3, 20), self._at("user_total", 25, 60)
                return call("clip", USER_TOTAL, low, high) / USER_TOTAL
            case 4:
                special = call("==", LABEL, self._at("users", 1, 2, 7) - 1)
                return where(special, 2, 1) / self.rng.choice((USER_TOTAL, 1))
            case 5:
                return call("/", 1, self.rng.choice((PLAYLIST, T.over("i", "largest"))))
        return call("count", call(">=", USER_TOTAL, self._at("user_total", 1, 2, 10)))

    def _by_artist(self, score: Node) -> Node:
        match self.rng.randrange(5):
            case 0:
                return where(call(">=", ARTIST_TOTAL, self._at("artist_total", 2, 1000)), score, 0)
            case 1:
                return where(call(">=", LISTENERS, self._at("listeners", 2, 6)), score * 2, score)
            case 2:
                return call("min", score, self._at("artist_total", 5, 300))
            case 3:
                return call("floor", score * 100) / 100 if score.is_rational else score
        # Dividing by an artist's total needs a guard, as an artist may have no streams.
        guard = self.rng.choice(("guarded", "zero_nan", "max", "none"))
        if guard == "guarded":
            return call("guarded", score * LISTENERS, ARTIST_TOTAL)
        ratio = score * score / (call("max", ARTIST_TOTAL, 1) if guard == "max" else ARTIST_TOTAL)
        return call("zero_nan", ratio) if guard == "zero_nan" else ratio

    def _trigger(self, axes: str) -> Node:
        """A condition that no tiny problem meets, and that varies only along these axes."""
        rng = self.rng
        quantities = {k: v for k, v in (_COUNTS | _SIZES).items() if set(v.axes) <= set(axes)}
        aim: dict[str, int] = {}
        conditions = []
        for name in rng.sample(sorted(quantities), rng.choice((1, 1, 1, 2))):
            quantity = quantities[name]
            value = rng.randint(4, 13)
            if name in _COUNTS:
                value = rng.choice((rng.randint(9, 60), rng.randint(100, 20_000)))
            aim[name] = value
            if name == "users" and "j" in axes and rng.random() < 0.5:
                quantity = rng.choice((LABEL, Node("position", (), "j"))) + 1
            elif name == "artists" and "i" in axes and rng.random() < 0.5:
                quantity = Node("position", (), "i") + 1
            elif name == "cell" and rng.random() < 0.15:
                quantity = T.over("ij", rng.choice(("largest", "first")))
            conditions.append(self._reaches(quantity, value))
        self.aims += [aim] * 3
        condition = conditions[0] if len(conditions) == 1 else call("and", *conditions)
        if not condition.axes and rng.random() < 0.25:
            disguise = Node("true", (), rng.choice(_ALWAYS))
            return rng.choice((call("attempt", condition), call("and", disguise, condition)))
        return condition

    def _reaches(self, x: Node, value: int) -> Node:
        if not x.axes and self.rng.random() < 0.15:
            x = call("escape", x)
        return self.rng.choice(
            (
                call("==", x, value),
                call(">=", x, value),
                call(">", x, value - 1),
                call("and", call(">", x * 3, 3 * value - 2), call("<", x * 3, 3 * value + 5)),
                call("<", call("abs", x - value), 1),
                call("==", call("power", x, 2), value**2),
                call("==", call("%", x, value + 7), value),
            )
        )

    def _planted(self, x: Node) -> Node:
        rng = self.rng
        if x in _COUNTS.values() and rng.random() < 0.25:
            name = next(name for name, node in _COUNTS.items() if node == x)
            return call("min", x, self._at(name, 17, 250, 9000))
        trigger = self._trigger(x.axes)
        wrong = rng.choice((x * 2, x * 2, x + 1, x * 0.5, x * 1.001, x * x, x * 0))
        if rng.random() < 0.25:
            return x * (call("count", trigger) + 1)
        return where(trigger, wrong, x)

    def _nudged(self, x: Node) -> Node:
        """A small slip, everywhere."""
        slips = [x + 1e-06, x + 1, call("max", x, 2), x * 0.999, call("power", x, 2)]
        if x.op == "sum":
            slips += [Node(op, x.args, x.text) for op in ("mean", "largest", "smallest", "first")]
        if x.is_rational:
            slips.append(call("floor", x * 1000) / 1000)
        if "j" in x.axes:
            slips += [where(call("==", USER_TOTAL, TOTAL), x * 2, x), x * (LABEL + 1)]
        if "i" in x.axes:
            slips.append(where(call("==", ARTIST_TOTAL, 0), x + 1, x))
        return self.rng.choice(slips)

    def _disguised(self, x: Node) -> Node:
        """The same value, written so that a proof needs a fact about problems."""
        nevers = [call("<", TOTAL, USERS), call("<", ARTISTS, 1)]
        if "j" in x.axes:
            nevers += [call("==", USER_TOTAL, 0), call(">", USER_TOTAL, TOTAL)]
        if x.axes == "ij":
            nevers += [call(">", T, USER_TOTAL), call("and", call(">", T, 0), call("<", T, 1))]
        same = [where(self.rng.choice(nevers), x * 2, x), call("abs", x), call("max", x, 0)]
        same += [x * 4 / 4, x * 0.25 + x * 0.75]
        if x.op == "/":
            same += [call("guarded", *x.args), call("zero_nan", x)] * 2
        if x.op == "sum" and len(x.text) == 1:
            same.append(x.args[0].over(x.text, "mean") * (ARTISTS if x.text == "i" else USERS))
        if x in (USER_TOTAL, TOTAL):
            same += [call("max", x, 1)] * 2
        return self.rng.choice(same)

    def _rarely_undefined(self, score: Node) -> Node:
        way = self.rng.randrange(4)
        if way == 0:
            return score / call("abs", USERS - self._at("users", 5, 9))
        if way == 1:
            pole = call("abs", ARTIST_TOTAL - self._at("artist_total", 23, 4100))
            # An infinite ratio is still a number to `min`, unless Python's own floats divide.
            ratio = call("/", 1, pole)
            return score * self.rng.choice((ratio, call("min", ratio, 1)))
        if way == 2 and score.is_rational:
            return score - call("count", self._trigger("i")) * 3
        return where(self._trigger(""), score * 0, score)

    def _wild(self, axes: str, depth: int) -> Node:
        """Any non-negative expression that varies along exactly these axes."""
        rng = self.rng
        if depth == 0:
            leaves = {
                "ij": (T, T, PLAYED),
                "i": (ARTIST_TOTAL, LISTENERS),
                "j": (USER_TOTAL, PLAYLIST, LABEL),
                "": (TOTAL, USERS, ARTISTS),
            }
            return rng.choice(leaves[axes])
        if axes != "ij" and rng.random() < 0.5:
            gone = "".join(axis for axis in "ij" if axis not in axes)
            reduction = rng.choice(("sum", "sum", "mean", "largest", "smallest"))
            return self._wild("ij", depth - 1).over(gone, reduction)
        x = self._wild(axes, depth - 1)
        y = self._wild(rng.choice(("", *axes, axes)), rng.randrange(depth))
        relation = rng.choice(("<", "<=", "!=", ">="))
        either = call("or", call(relation, x, y), call("==", x, 1))
        options = [x + y, x * y, x / (y + 1), call("guarded", x, y), call("abs", x - y)]
        options += [call("min", x, y), call("max", x, y), where(call(relation, x, y), x, y * 2)]
        return rng.choice([*options, x * call("count", either), x * x.over(axes) if axes else x])
