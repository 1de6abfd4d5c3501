"""Terms in mathematical notation, as text and as LaTeX."""

from verifier.formula import terms
from verifier.formula.terms import ARTIST, ONE, USER, ZERO, Term
from verifier.model.numbers import show
from verifier.model.results import Notation

_SUM, _PRODUCT, _ATOM = 1, 2, 3
_LONGEST = 1500
_SIGNS = {
    "le": ("≤", r"\le"), "lt": ("<", r"\lt"), "eq": ("=", "="),
    "not le": (">", r"\gt"), "not lt": ("≥", r"\ge"), "not eq": ("≠", r"\ne"),
    "and": ("and", r"\land"), "or": ("or", r"\lor"),
}  # fmt: skip


def notation(*parts: Term | str | tuple[str, str]) -> Notation:
    """Terms and signs, side by side. A pair gives a sign as text and as LaTeX."""

    def written(latex: bool) -> str:
        words = []
        for part in parts:
            if isinstance(part, Term):
                try:
                    names = {ARTIST: "i", USER: "j"}
                    taken = {-axis: names[axis] * bool(part.free & axis) for axis in terms.AXES}
                    words.append(_Writer(latex).write(part, {**names, **taken}, 0))
                except OverflowError:
                    words.append(r"\ldots" if latex else "(too long to show)")
            else:
                words.append(part if isinstance(part, str) else part[latex])
        return " ".join(words)

    return Notation(written(False), written(True))


class _Writer:
    def __init__(self, latex: bool) -> None:
        self._latex, self._written = latex, 0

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
        if op == "var":
            name = {"label": self._pick("label", r"\ell")}.get(term.data, term.data)
            where = [names[axis] for axis in terms.AXES if term.free & axis]
            index = self._pick(f"[{','.join(where)}]", f"_{{{''.join(where)}}}")
            return name + index * bool(where), _ATOM
        if term.is_condition:
            return self._condition(term, names)
        if op == "add":
            ordered = sorted(args, key=_is_negative)
            text = part(ordered[0], _SUM)
            for x in ordered[1:]:
                text += f" - {part(terms.neg(x), _PRODUCT)}" if _is_negative(x) else f" + {part(x)}"
            return text, _SUM
        if op == "mul":
            if _is_negative(term):
                return f"-{part(terms.neg(term), _PRODUCT)}", _SUM
            parts = [part(x, _ATOM if x.op in terms.BINDERS else _PRODUCT) for x in args[:-1]]
            return self._pick(" · ", r" \cdot ").join([*parts, part(args[-1], _PRODUCT)]), _PRODUCT
        if op == "div":
            if self._latex:
                return rf"\frac{{{part(args[0])}}}{{{part(args[1])}}}", _PRODUCT
            above = part(args[0], _ATOM if args[0].op in terms.BINDERS else _PRODUCT)
            return f"{above} / {part(args[1], _ATOM)}", _PRODUCT
        if op in ("power", "pow"):
            base, up = part(args[0], _ATOM), args[1] if op == "pow" else terms.const(term.data)
            return self._pick(f"{base}^{part(up, _ATOM)}", f"{{{base}}}^{{{part(up)}}}"), _PRODUCT
        if op in terms.BINDERS:
            return self._binder(term, names)
        if op == "ite":
            if args[1:] == (ONE, ZERO):
                return self._pick(f"[{part(args[0])}]", rf"\left[{part(args[0])}\right]"), _ATOM
            test, a, b = map(part, args)
            cases = rf"\begin{{cases}} {a} & \text{{if }} {test} \cr {b} & \text{{otherwise}} "
            return self._pick(f"({a} if {test}, else {b})", cases + r"\end{cases}"), _ATOM
        if op == "sqrt" and self._latex:
            return rf"\sqrt{{{part(args[0])}}}", _ATOM
        if op == "floor" and self._latex:
            return rf"\left\lfloor {part(args[0])} \right\rfloor", _ATOM
        return self._call(op, *map(part, args))

    def _constant(self, term: Term) -> tuple[str, int]:
        text = show(term.data)
        level = _SUM if term.data < 0 else _PRODUCT if "/" in text else _ATOM
        if self._latex and "/" in text:
            above, below = text.removeprefix("-").split("/")
            text = "-" * (term.data < 0) + rf"\frac{{{above}}}{{{below}}}"
        elif self._latex and "e" in text:
            digits, exponent = text.split("e")
            text, level = rf"{digits} \cdot 10^{{{int(exponent)}}}", min(level, _PRODUCT)
        return text, level

    def _binder(self, term: Term, names: dict[int, str]) -> tuple[str, int]:
        op, body = "max" if term.op == "largest" else "sum", term.args[0]
        # `names[-axis]` holds the letters that are taken, so that nested sums differ.
        letters = "ikpqrs" if term.data == ARTIST else "jluvwz"
        depth = names[-term.data]
        letter = letters[min(len(depth), len(letters) - 1)]
        inner = {**names, term.data: letter, -term.data: depth + letter}
        text = self.write(body, inner, _PRODUCT)
        sign = self._pick(f"{'Σ' if op == 'sum' else op}_{letter}", rf"\{op}_{{{letter}}}")
        return f"{sign} {text}", _PRODUCT

    def _condition(self, term: Term, names: dict[int, str]) -> tuple[str, int]:
        if term.op == "bool":
            return self._pick(str(term.data).lower(), rf"\text{{{str(term.data).lower()}}}"), _ATOM
        op, args = term.op, term.args
        if op == "not" and args[0].op in ("le", "lt", "eq"):
            op, args = f"not {args[0].op}", args[0].args
        if op == "not":
            return self._pick("not ", r"\lnot ") + self.write(args[0], names, _ATOM), _SUM
        joins = op in ("and", "or")
        parts = [self.write(x, names, _SUM if joins else 0) for x in args]
        return f" {self._pick(*_SIGNS[op])} ".join(parts), 0 if joins else _SUM


def _is_negative(term: Term) -> bool:
    first = term.args[0] if term.op == "mul" else term
    return bool(first.op == "const" and first.data < 0)
