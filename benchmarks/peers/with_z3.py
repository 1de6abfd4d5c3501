"""A direct Z3 encoding, shape by shape, with the counterexample's streams minimised."""

import sys
from pathlib import Path

import z3

from benchmarks.peers import by_hand
from benchmarks.peers.by_hand import Table, Value
from benchmarks.peers.protocol import AXIOMS, say

SHAPES = ((1, 1), (2, 1), (1, 2), (2, 2), (3, 2), (2, 3), (3, 3), (4, 4))
MILLISECONDS = 1000


class Symbolic(by_hand.Plain):
    def choose(self, condition: Value, then: Value, otherwise: Value) -> Value:
        real = z3.RealSort().cast
        return z3.If(condition, real(then), real(otherwise))

    def every(self, *conditions: Value) -> Value:
        return z3.And(*conditions)

    def remainder(self, x: Value, divisor: int) -> Value:
        return z3.ToInt(x) % divisor


def encode(
    formula: str, axiom: str, artists: int, users: int, whole: bool
) -> tuple[Value, list[Table]]:
    """The statement that the axiom fails, and the matrices of its unknowns."""

    def count(name: str) -> Value:
        return z3.ToReal(z3.Int(name)) if whole else z3.Real(name)

    t = [[count(f"t_{i}_{j}") for j in range(users)] for i in range(artists)]
    profile, factor = [count(f"new_{i}") for i in range(artists)], z3.Real("factor")
    tables = [t] + [by_hand.with_first_profile(t, profile)] * (axiom == "click-fraud-proofness")
    profiles = [column for table in tables for column in by_hand.columns(table)]
    valid = [x >= 0 for p in profiles for x in p] + [sum(p) >= 1 for p in profiles]
    ops = Symbolic()
    excesses = by_hand.excesses(ops, axiom, by_hand.formulas(ops)[formula], t, profile, factor)
    return z3.And(*valid, factor >= 0, z3.Or([x > 0 for x in excesses])), tables


def solve(*constraints: Value) -> tuple[Value, Value]:
    solver = z3.Solver()
    solver.set(timeout=MILLISECONDS)
    solver.add(*constraints)
    outcome = solver.check()
    return outcome, solver.model() if outcome == z3.sat else None


def smallest(fails: Value, tables: list[Table], model: Value) -> list[list[list[int]]]:
    def value(x: Value) -> int:
        return int(model.eval(x, model_completion=True).numerator_as_long())

    total, low = sum(x for table in tables for row in table for x in row), 0
    while low < value(total):
        middle = (low + value(total)) // 2
        outcome, better = solve(fails, total <= middle)
        if outcome == z3.unknown:
            break
        model, low = (better, low) if outcome == z3.sat else (model, middle + 1)
    return [[[value(x) for x in row] for row in table] for table in tables]


def check(file: Path, axiom: str) -> None:
    verdict = "unknown"
    for artists, users in SHAPES:
        # Real counts are far easier for Z3, and `unsat` on them covers whole counts.
        outcome, _ = solve(encode(file.stem, axiom, artists, users, whole=False)[0])
        if outcome != z3.unsat:
            fails, tables = encode(file.stem, axiom, artists, users, whole=True)
            outcome, model = solve(fails)
            if outcome == z3.sat:
                say(file, axiom, "violated", *smallest(fails, tables, model))
                return
            if outcome == z3.unknown:
                break
        if artists == users > 1:
            verdict = f"{artists}x{users}"
    say(file, axiom, verdict)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        for name in AXIOMS:
            check(Path(argument), name)
