"""Terms in mathematical notation, as text and as LaTeX."""

from collections import Counter
from collections.abc import Sequence
from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from fractions import Fraction

from verifier.model.results import Notation
from verifier.terms import terms
from verifier.terms.terms import ARTIST, ONE, STREAMS, USER, ZERO, Term

Part = Term | str | tuple[str, str]
WITH = ("with", r"\quad \text{with} \quad")

_SUM, _OPEN, _PRODUCT, _POWER, _ATOM = range(1, 6)
"""How tightly a piece binds. An open one ends in a Σ, which would take in a factor after it."""
_ROW, _COLUMN = terms.total(USER, STREAMS), terms.total(ARTIST, STREAMS)
_TOTALS = {
    terms.total(USER, _COLUMN): "T", terms.total(ARTIST, _ROW): "T", _ROW: "A", _COLUMN: "U",
}  # fmt: skip
"""Letters for the platform's, an artist's and a user's streams, where they occur repeatedly."""
_LONGEST, _MOST_DIGITS = 1500, 40
_MIRRORED = {"le": "not lt", "lt": "not le", "not lt": "le", "not le": "lt"}
_SIGNS = {
    "le": ("≤", r"\le"), "lt": ("<", r"\lt"), "eq": ("=", "="),
    "not le": (">", r"\gt"), "not lt": ("≥", r"\ge"), "not eq": ("≠", r"\ne"),
    "and": ("and", r"\land"), "or": ("or", r"\lor"),
}  # fmt: skip


def notation(*parts: Part) -> Notation:
    """Terms and signs, side by side. A pair gives a sign as text and as LaTeX."""

    def written(latex: bool) -> str:
        first = _Writer(latex, set())
        text = first.line(parts)
        repeated = {total for total, times in first.totals.items() if times > 1}
        if not repeated:
            return text
        writer = _Writer(latex, repeated)
        text = writer.line(parts)
        legend = [
            f"{writer.line([total])} = {_Writer(latex, set()).line([total])}"
            for total in {_TOTALS[x]: x for x in _TOTALS if x in repeated}.values()
        ]
        where, comma = (r", \quad \text{where } ", r", \; ") if latex else (", where ", ", ")
        return text + where + comma.join(legend)

    return Notation(written(False), written(True))


class _Writer:
    def __init__(self, latex: bool, abbreviated: set[Term]) -> None:
        self._latex, self._abbreviated, self._written = latex, abbreviated, 0
        self.totals: Counter[Term] = Counter()

    def line(self, parts: Sequence[Part]) -> str:
        words = []
        for part in parts:
            if isinstance(part, Term):
                names = {ARTIST: "i", USER: "j"}
                taken = {-axis: names[axis] * bool(part.free & axis) for axis in terms.AXES}
                try:
                    words.append(self.write(part, {**names, **taken}, 0))
                except OverflowError:
                    words.append(self._pick("(too long to show)", r"\ldots"))
                    self.totals.clear()
            else:
                words.append(part if isinstance(part, str) else part[self._latex])
        return " ".join(words)

    def _pick(self, text: str, latex: str) -> str:
        return latex if self._latex else text

    def write(self, term: Term, names: dict[int, str], needed: int) -> str:
        self._written += 1
        if self._written > _LONGEST:
            raise OverflowError
        text, level = self._write(term, names)
        return text if level >= needed else self._pick(f"({text})", rf"\left({text}\right)")

    def _call(self, name: str, *args: str) -> tuple[str, int]:
        inner = ", ".join(args)
        return self._pick(f"{name}({inner})", rf"\{name}\left({inner}\right)"), _ATOM

    def _write(self, term: Term, names: dict[int, str]) -> tuple[str, int]:
        op, args = term.op, term.args

        def part(x: Term, needed: int = 0) -> str:
            return self.write(x, names, needed)

        if op == "const":
            return self._constant(term)
        if op == "var" or term in self._abbreviated:
            name = _TOTALS.get(term, term.data)
            name = self._pick(name, r"\ell") if term is terms.LABEL else name
            where = [names[axis] for axis in terms.AXES if term.free & axis]
            index = self._pick(f"[{','.join(where)}]", f"_{{{''.join(where)}}}")
            return name + index * bool(where), _ATOM
        if term.is_condition:
            return self._condition(term, names)
        if op == "add" and (quotient := _over_one_divisor(term)):
            return self._write(quotient, names)
        if op == "add":
            ordered = sorted(args, key=_is_negative)
            text = part(ordered[0], _SUM)
            for x in ordered[1:]:
                text += f" - {part(terms.neg(x), _OPEN)}" if _is_negative(x) else f" + {part(x)}"
            return text, _SUM
        if op == "mul":
            if _is_negative(term):
                return f"-{part(terms.neg(term), _OPEN)}", _SUM
            *others, last = sorted(args, key=self._is_open)
            parts = [*(part(x, _PRODUCT) for x in others), part(last, _OPEN)]
            level = _OPEN if self._is_open(last) else _PRODUCT
            return self._pick(" · ", r" \cdot ").join(parts), level
        if op == "div":
            if self._latex:
                return rf"\frac{{{part(args[0])}}}{{{part(args[1])}}}", _PRODUCT
            return f"{part(args[0], _PRODUCT)} / {part(args[1], _POWER)}", _PRODUCT
        if op in ("power", "pow"):
            base, up = part(args[0], _ATOM), args[1] if op == "pow" else terms.const(term.data)
            text = f"{{{base}}}^{{{part(up)}}}" if self._latex else f"{base}^{part(up, _ATOM)}"
            return text, _POWER
        if op in terms.BINDERS:
            return self._binder(term, names)
        if op == "ite":
            if args[1:] == (ONE, ZERO):
                test = part(args[0])
                return self._pick(f"[{test}]", rf"\left[{test}\right]"), _ATOM
            test, a, b = map(part, args)
            cases = rf"\begin{{cases}} {a} & \text{{if }} {test} \cr {b} & \text{{otherwise}} "
            return self._pick(f"({a} if {test}, else {b})", cases + r"\end{cases}"), _ATOM
        if op == "sqrt" and self._latex:
            return rf"\sqrt{{{part(args[0])}}}", _ATOM
        if op == "floor" and self._latex:
            return rf"\left\lfloor {part(args[0])} \right\rfloor", _ATOM
        return self._call(op, *map(part, args))

    def _is_open(self, term: Term) -> bool:
        return term.op in terms.BINDERS and term not in self._abbreviated

    def _constant(self, term: Term) -> tuple[str, int]:
        text = _number(term.data)
        level = _SUM if term.data < 0 else _PRODUCT if "/" in text else _ATOM
        if self._latex and "/" in text:
            above, below = text.removeprefix("-").split("/")
            text = "-" * (term.data < 0) + rf"\frac{{{above}}}{{{below}}}"
        elif self._latex and "e" in text:
            digits, exponent = text.split("e")
            text, level = rf"{digits} \cdot 10^{{{int(exponent)}}}", min(level, _PRODUCT)
        return text, level

    def _binder(self, term: Term, names: dict[int, str]) -> tuple[str, int]:
        if term in _TOTALS:
            self.totals[term] += 1
            self.totals[term.args[0]] -= term.args[0] in _TOTALS
        op, body = "max" if term.op == "largest" else "sum", term.args[0]
        # `names[-axis]` holds the letters that are taken, so that nested sums differ.
        letters = "ikpqrs" if term.data == ARTIST else "jluvwz"
        depth = names[-term.data]
        letter = letters[len(depth) % len(letters)]
        inner = {**names, term.data: letter, -term.data: depth + letter}
        text = self.write(body, inner, _OPEN)
        sign = self._pick(f"{'Σ' if op == 'sum' else op}_{letter}", rf"\{op}_{{{letter}}}")
        return f"{sign} {text}", _OPEN

    def _condition(self, term: Term, names: dict[int, str]) -> tuple[str, int]:
        if term.op == "bool":
            return self._pick(str(term.data).lower(), rf"\text{{{str(term.data).lower()}}}"), _ATOM
        op, args = term.op, term.args
        if op == "not" and args[0].op in ("le", "lt", "eq"):
            op, args = f"not {args[0].op}", args[0].args
        if op == "not":
            return self._pick("not ", r"\lnot ") + self.write(args[0], names, _ATOM), _SUM
        joins = op in ("and", "or")
        if not joins:
            op, args = _turned(op, *args)
        parts = [self.write(x, names, _SUM if joins else 0) for x in args]
        return f" {self._pick(*_SIGNS[op])} ".join(parts), 0 if joins else _SUM


def _number(x: Fraction) -> str:
    """The shorter of the fraction and the exact decimal. Only a very long number is rounded."""
    fraction = str(x) if max(abs(x.numerator), x.denominator) < 10**_MOST_DIGITS else None
    with localcontext(prec=_MOST_DIGITS if fraction else 6, Emax=MAX_EMAX, Emin=MIN_EMIN):
        decimal = (Decimal(x.numerator) / x.denominator).normalize()
    if fraction is None:
        return f"{decimal:e}"
    if x.denominator == 1 or Fraction(decimal) != x:
        return fraction
    return min(f"{decimal:{'e' if abs(x) < 1e-6 else 'f'}}", fraction, key=len)


def _turned(op: str, a: Term, b: Term) -> tuple[str, tuple[Term, ...]]:
    """A comparison as people write it: `x > 20`, rather than `x - 20 > 0` or `20 < x`."""
    if b is ZERO and a.op == "add":
        b = terms.add(*(terms.neg(x) for x in a.args if _is_negative(x)))
        a = terms.add(*(x for x in a.args if not _is_negative(x)))
    return (_MIRRORED.get(op, op), (b, a)) if a.op == "const" else (op, (a, b))


def _over_one_divisor(term: Term) -> Term | None:
    """The same sum as one quotient, if all its parts have the same divisor."""
    parts = [x.args if x.op == "mul" else (x,) for x in term.args]
    if any(factors[-1].op != "div" for factors in parts):
        return None
    divisor, *others = {factors[-1].args[1] for factors in parts}
    if others:
        return None
    above = (terms.mul(*factors[:-1], factors[-1].args[0]) for factors in parts)
    return terms.div(terms.add(*above), divisor)


def _is_negative(term: Term) -> bool:
    first = term.args[0] if term.op == "mul" else term
    return bool(first.op == "const" and first.data < 0)
