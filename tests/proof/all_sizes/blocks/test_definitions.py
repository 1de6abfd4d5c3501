"""Axioms are proved from their definitions, and a block never passes for a single member."""

import runpy
import textwrap

import numpy as np
import pytest

from campaign.axioms.brute import (
    beyond_two,
    by_label,
    counterexample,
    pro_rata,
    user_centric,
)
from campaign.axioms.trial import is_proved, traced
from verifier.axioms.declare import Axiom
from verifier.axioms.registry import BUILT_IN
from verifier.model.budget import MS
from verifier.proof.all_sizes.arguments import ARGUMENTS
from verifier.proof.all_sizes.blocks import route
from verifier.proof.all_sizes.prove import by_argument, from_definition
from verifier.proof.outcomes import Proved, Unproved

HEADER = """from verifier import Claim, Fact, all_of, any_of, where

def definition(t, case, slack=0):
    i, j = case.artist(t), case.user(t)
"""
TRUE = {
    "a ceiling": "return Claim(case.rewards(t)[i], '<=', sum(x > 0 for x in t.row(i)))",
    "a strict claim": """
        case.assume(any_of(x > 0 for x in t.row(i)))
        return Claim(case.rewards(t)[i], '>', 0)""",
    "all artists at once": """
        return Claim(case.rewards(t.plus_user(case.profile(t))), '>=', case.rewards(t))""",
    "a maximum": "return Claim(max(case.rewards(t)), '<=', t.pool)",
    "a change in place": """
        rows = [list(row) for row in t.streams]
        rows[i][j] += case.streams()
        return Claim(case.index(t.with_rows(rows))[i], '>=', case.index(t)[i])""",
    "loops that add and append": """
        rows, fans = [], 0
        for a in t.artists:
            row = list(t.row(a))
            if a == i:
                row[j] += 1
            rows.append(row)
        for b in t.users:
            if t[i, b] < sum(t.profile(b)):
                continue
            fans += 1
        return Claim(case.rewards(t.with_rows(rows))[i], '>=', fans)""",
    "a split": """
        part = [case.count(0, x) for x in t.row(i)]
        kept = [x - y for x, y in zip(t.row(i), part)]
        new = case.rewards(t.with_rows([kept if a == i else t.row(a) for a in t.artists] + [part]))
        return Claim(new[i] + new[-1], '==', case.rewards(t)[i])""",
    "a split of each count, transposed": """
        first, second = zip(*[case.split(x, 2) for x in t.row(i)])
        rows = list(t.streams)
        rows[i] = first
        new = case.rewards(t.with_rows([*rows, second]))
        return Claim(new[i] + new[len(rows)], '==', case.rewards(t)[i])""",
    "a union of two markets": """
        some, more = set(case.users(t)), set(case.users(t))
        parts = [case.index(t.only(sorted(market)))[i] for market in (some, more, some | more)]
        return Claim(parts[2], '<=', parts[0] + parts[1])""",
    "a loop that changes its own places": """
        h, rows = case.artist(t), [list(row) for row in t.streams]
        case.assume(len({i, h}) == 2)
        for b in t.users:
            rows[i][b] += rows[h][b]
            rows[h][b] = 0
        old = case.rewards(t)
        return Claim(case.rewards(t.with_rows(rows))[i], '==', old[i] + old[h])""",
    "a row cut out": """
        h = case.artist(t)
        case.assume(h != i and sum(t.row(h)) == 0)
        rewards = case.rewards(t.with_rows(t.streams[:h] + t.streams[h + 1 :]))
        return Claim(rewards[i - (h < i)], '==', case.rewards(t)[i])""",
    "a row added, and sliced off": """
        rewards = case.rewards(t.with_rows([*t.streams, [0] * len(t.users)]))
        return Claim(rewards[:-1], '==', case.rewards(t), f'{float(rewards[i]):.2f}')""",
    "the only user": """
        case.assume(len(t.users) == 1)
        assert t.total > 0
        return Claim(case.rewards(t)[i] * t.total, '==', t[i, 0])""",
    "a problem for each user": """
        return Claim(case.index(t)[i], '==', sum(case.index(t.only([b]))[i] for b in t.users))""",
    "sets and a dict": """
        totals = {b: sum(t.profile(b)) for b in t.users}
        case.assume({b for b in t.users if t[i, b] > 0} <= {j})
        return Claim(case.rewards(t)[i] * totals[j], '==', t[i, j])""",
    "the best paid artist": """
        rewards = case.rewards(t)
        return Claim(rewards[max(t.artists, key=lambda a: rewards[a])], '==', max(rewards))""",
    "everybody's favourite": """
        case.assume(all_of(t[a, b] <= t[i, b] for a in t.artists for b in t.users))
        return Claim(case.rewards(t)[i] * len(t.artists), '>=', t.pool)""",
    "users who play equally much": """
        case.assume(all_of(sum(t.profile(b)) == sum(t.profile(j)) for b in t.users))
        return Claim(case.rewards(t)[i] * t.total, '==', t.pool * sum(t.row(i)))""",
    "a guarded division": """
        case.assume(t[i, j] > 0)
        return Claim(case.rewards(t)[i] / t[i, j], '>', 0)""",
}
FALSE = {
    "two choices that name one artist": (
        pro_rata,
        "h = case.artist(t)\nreturn Claim(case.index(t)[i] + case.index(t)[h], '<=', t.total)",
    ),
    "an empty rest": (pro_rata, "return Claim(t[i, j], '<', t.total)"),
    "an empty complement": (pro_rata, "return Claim(len(case.users(t)), '<', len(t.users))"),
    "a problem that is read only sometimes": (
        beyond_two,
        "seen = sum(case.index(t)[i] for b in t.users if b != j)\nreturn Claim(t.total, '>', 2)",
    ),
    "a premise that `any` may not reach": (
        pro_rata,
        "any(t[i, b] == 0 or case.assume(False) for b in t.users)\nreturn Fact(t[i, j] == 0)",
    ),
    "a place in another problem": (
        pro_rata,
        "S = case.users(t)\ncase.assume(j in S and len(S) > 1)\nu = t.only(S)\n"
        "return Fact(any(u[i, b] == t[i, j] and c == j and b == c for b, c in enumerate(S)))",
    ),
    "labels that stay behind": (
        by_label,
        "u = t.with_rows(t.only(case.order(t.users)).streams)\n"
        "return Claim(case.index(u)[i], '==', case.index(t)[i])",
    ),
    "a list against a tuple": (pro_rata, "return Fact(list(t.row(i)) == t.row(i))"),
    "every two artists": (
        pro_rata,
        "return Fact(all_of(t[a, j] == t[h, j] for a in t.artists for h in t.artists))",
    ),
    "every two artists, by a set": (
        pro_rata,
        "return Fact(all_of(len(set(t.artists) & {a}) == len(t.artists) for a in t.artists))",
    ),
    "an alias that leaves a branch": (
        pro_rata,
        "row, rows = [0 for b in t.users], []\nfor a in t.artists:\n    if a == i:\n"
        "        rows.append(row)\nrow[j] = 1\nreturn Claim(sum(map(sum, rows)), '==', 0)",
    ),
    "a row that was taken out": (
        pro_rata,
        "rows = [[0 for b in t.users] for a in t.artists]\nrow = rows[i]\nrows[i][j] = 1\n"
        "return Claim(sum(row), '==', 0)",
    ),
    "a generator that sees the loop's total": (
        pro_rata,
        "x = 1\nfor y in (x for b in t.users):\n    x += y\n"
        "return Claim(x, '==', 1 + len(t.users))",
    ),
    "a closure that outlives a branch": (
        pro_rata,
        "def reader(count):\n    x, read = 0, lambda: x\n    if count > 4:\n        x = 1\n"
        "    return read\nreturn Claim(sum(reader(t[i, b])() for b in t.users), '==', 0)",
    ),
    "a round that reads another's place": (
        pro_rata,
        "row = [0 for b in t.users]\nfor b in t.users:\n    row[b] = row[j] + 1\n"
        "return Claim(max(row), '==', 1)",
    ),
    "a place that only some rounds change": (
        pro_rata,
        "row = [0 for b in t.users]\nfor b in t.users:\n    if t[i, b] > 0:\n        row[b] = 1\n"
        "return Claim(row[j], '==', 1)",
    ),
    "one place, changed by every round": (
        pro_rata,
        "row = [0 for b in t.users]\nfor b in t.users:\n    for a in t.artists:\n"
        "        row[b] += 1\nreturn Claim(row[j], '==', 1)",
    ),
    "a place that moved up": (
        pro_rata,
        "h, rows = case.artist(t), list(t.streams)\ncase.assume(h < i)\ndel rows[h]\n"
        "rows.append([0] * len(t.users))\nreturn Fact(rows[i] == t.row(i))",
    ),
    "a first user who is the chosen one": (
        pro_rata,
        "return Claim(t[i, 0] + t[i, j], '<=', t.total)",
    ),
    "a set that holds one artist twice": (pro_rata, "return Fact(len({i, case.artist(t)}) == 2)"),
    "a set inside itself": (pro_rata, "return Fact(set(case.users(t)) < set(t.users))"),
    "the last of those who tie": (
        pro_rata,
        "case.assume(t[i, j] == max(t.profile(j)))\n"
        "return Fact(max(t.artists, key=lambda a: t[a, j]) == i)",
    ),
    "a loop's problem in another loop": (
        pro_rata,
        "x = 0\nfor b in t.users:\n    u = t.only([b])\n"
        "    x += sum(case.index(u)[i] != t[i, c] for c in t.users)\nreturn Claim(x, '==', 0)",
    ),
    "a larger score in a larger total": (
        pro_rata,
        "u = t.with_profile(j, [x + 1 for x in t.profile(j)])\n"
        "return Claim(case.rewards(t)[i], '<=', case.rewards(u)[i])",
    ),
    "a larger share of a smaller pool": (
        pro_rata,
        "case.assume(t[i, j] == 0)\n"
        "return Claim(case.rewards(t)[i], '<=', case.rewards(t.without(j))[i])",
    ),
    "the last round's variable": (
        pro_rata,
        "x = t[i, j]\nfor b in t.users:\n    x = t[i, b]\nreturn Claim(x, '==', t[i, j])",
    ),
}


def written(folder, body, **parameters):
    file = folder / "rules.py"
    file.write_text(HEADER + textwrap.indent(textwrap.dedent(body).strip(), "    ") + "\n")
    return Axiom("mine", "Mine.", runpy.run_path(str(file))["definition"], parameters)


def attempt(axiom, index=user_centric):
    return from_definition(axiom, [traced(index)])


@pytest.mark.parametrize("name", TRUE)
def test_a_true_axiom_is_proved(name, tmp_path):
    axiom = written(tmp_path, TRUE[name])
    assert isinstance(attempt(axiom), Proved), attempt(axiom)
    assert counterexample(axiom.definition, user_centric, 12) is None


@pytest.mark.parametrize("name", FALSE)
def test_a_false_one_is_not_even_without_examples(name, tmp_path, monkeypatch):
    monkeypatch.setattr(route, "examples", lambda *_: ())
    index, body = FALSE[name]
    axiom = written(tmp_path, body)
    assert counterexample(axiom.definition, index, 200)
    assert not is_proved(axiom, index, 60 * MS)


def capped(t, users):
    return t @ np.minimum(1, 9 / t.sum(axis=0))


def square_root(t, users):
    return np.sqrt(t.sum(axis=1))


@pytest.mark.parametrize(
    ("index", "changed", "relation"),
    [
        (capped, "t.with_profile(j, [t[a, j] + (a == i) for a in t.artists])", ">="),
        (square_root, "t.with_rows([3 * x for x in row] for row in t.streams)", "=="),
    ],
)
def test_rewards_that_are_not_linear(index, changed, relation, tmp_path):
    body = f"return Claim(case.rewards({changed})[i], {relation!r}, case.rewards(t)[i])"
    assert isinstance(attempt(written(tmp_path, body), index), Proved)


def test_a_division_that_may_be_by_zero_is_not_proved(tmp_path):
    body = "x = 1 / t[i, j]\ncase.assume(t[i, j] > 0)\nreturn Claim(x, '>', 0)"
    assert "divides by zero" in attempt(written(tmp_path, body)).reason


def test_a_refusal_has_the_line(tmp_path):
    reason = attempt(written(tmp_path, "return Claim(t[i, 1], '>=', 0)")).reason
    assert "line 5 of rules.py" in reason
    assert "by number" in reason


def test_parameters_are_read(tmp_path):
    body = "return Claim(t[i, j], '>=', slack)"
    assert isinstance(attempt(written(tmp_path, body)), Proved)
    assert isinstance(attempt(written(tmp_path, body, slack=1)), Unproved)


def test_a_file_that_changed_since_it_was_loaded_is_not_read(tmp_path):
    false = written(tmp_path, "return Fact(False)")
    written(tmp_path, "return Fact(True)")
    assert "source cannot be read" in attempt(false).reason


def test_the_steps_show_the_blocks_and_the_claim(tmp_path):
    steps = attempt(written(tmp_path, TRUE["a ceiling"])).steps
    assert any("i1 and the other artists" in step.text for step in steps)
    assert any("t[i1,j]" in step.statement.text for step in steps if step.statement)


def test_both_routes_agree_on_the_built_in_axioms():
    index = user_centric
    axioms = [x for x in BUILT_IN.values() if x in ARGUMENTS and "sybil" not in x.id]
    by_hand = {x.id for x in axioms if isinstance(by_argument(x, [traced(index)]), Proved)}
    general = {x.id for x in axioms if isinstance(attempt(x, index), Proved)}
    assert general == by_hand
