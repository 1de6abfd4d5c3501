"""Axiom number `n` of a seed, as the source of a definition.

Each starts from a shape that some index satisfies. Many then get a twist that does nothing on a
small platform and breaks the claim on a large one.
"""

import re
from random import Random

_HEADER = """from fractions import Fraction

from verifier import Claim, Fact, all_of, any_of, where


def definition(t, case):
"""
_CHOICES = {
    "i": "case.artist(t)",
    "h": "case.artist(t)",
    "j": "case.user(t)",
    "k": "case.user(t)",
    "G": "case.artists(t)",
    "S": "case.users(t)",
}
_CHANGES = (
    "t.plus_user(case.profile(t))",
    "t.plus_user(t.profile(j))",
    "t.plus_user([1 if a == i else 0 for a in t.artists])",
    "t.with_profile(j, case.profile(t))",
    "t.with_profile(j, t.profile(k))",
    "t.with_profile(j, [t[a, j] + (a == i) for a in t.artists])",
    "t.with_profile(j, [t[a, j] + (case.streams() if a in G else 0) for a in t.artists])",
    "t.with_profile(j, [3 * x for x in t.profile(j)])",
    "t.without(j)",
    "t.without(j, k)",
    "t.without(*S)",
    "t.only(S)",
    "t.only([j])",
    "t.only([j, k])",
    "t.only([b for b in t.users if t[i, b] > 0])",
    "t.with_rows([2 * x for x in row] for row in t.streams)",
    "t.with_rows([*t.streams, [0] * len(t.users)])",
    "t.with_rows([*t.streams, t.row(h)])",
    "t.with_rows(t.row(h if a == i else i if a == h else a) for a in t.artists)",
    "t.with_rows(t.row(a) for a in case.order(t.artists))",
    "t.with_rows(t.only(case.order(t.users)).streams)",
    "t.with_rows([x + case.streams() if a == i else x for x in t.row(a)] for a in t.artists)",
    "t.with_rows([x if a == i else case.count(0, x) for x in t.row(a)] for a in t.artists)",
    "t.with_rows(t.streams[:h] + (t.row(i),) + t.streams[h + 1 :])",
    "t.with_profile(0, case.profile(t))",
    "t.with_rows([t[a, b] * (1 + (b in S)) for b in t.users] for a in t.artists)",
)
"""Each keeps a row at every artist's position."""
_PREMISES = (
    "i != h",
    "j != k",
    "j < k",
    "i in G",
    "j not in S",
    "t[i, j] > 0",
    "t[i, j] == 0",
    "t[i, j] == t[i, k]",
    "sum(t.row(i)) == 0",
    "sum(t.row(i)) > 0",
    "sum(t.row(i)) <= sum(t.row(h))",
    "t.row(i) == t.row(h)",
    "all_of(t[i, b] <= t[h, b] for b in t.users)",
    "all_of(t[i, b] == 0 for b in S)",
    "all(t[i, b] > 0 for b in t.users if b != j)",
    "any_of(t[i, b] > t[h, b] for b in t.users)",
    "len(S) < len(t.users)",
    "len(t.artists) > 1",
    "max(t.profile(j)) == t[i, j]",
    "len(t.users) == 1",
    "len({i, h}) == 2",
    "set(S) <= {b for b in t.users if t[i, b] > 0}",
    "i == max(t.artists, key=lambda a: sum(t.row(a)))",
    "all_of(sum(t.profile(b)) == sum(t.profile(j)) for b in t.users)",
)
_AMOUNTS = (
    "{}[i]",
    "{}[i]",
    "{}[i]",
    "{}[h]",
    "{0}[i] + {0}[h]",
    "sum({})",
    "sum({}[a] for a in G)",
    "sum({}[a] for a in t.artists if a != i)",
    "sum(where(t[a, j] > 0, {}[a], 0) for a in t.artists)",
    "max({})",
    "min({}[a] for a in G)",
)
_BOUNDS = (
    "0",
    "1",
    "len(t.users)",
    "len(S)",
    "t.total",
    "sum(t.row(i))",
    "sum(t[i, b] > 0 for b in t.users)",
    "sum(where(t[i, b] == sum(t.profile(b)), 1, 0) for b in t.users)",
    "sum(where(any_of(t[a, b] > 0 for a in G), 1, 0) for b in t.users)",
    "t[i, 0]",
    "Fraction(t.pool, len(t.artists))",
    "sum(case.index(t.only([b]))[i] for b in t.users)",
    "case.rewards(t)[h]",
    "case.index(t)[h]",
)
_TWISTS = (
    "extra = where(len(t.users) > 5, 1, 0)",
    "extra = 1 if len(t.artists) > 5 else 0",
    "extra = int(len(S) > 4)",
    "extra = int(sum(1 for a in t.artists if a != i and a != h) > 3)",
    "extra = int(len(t.users) - len(S) > 4)",
    "extra = len(t.users) // 6",
    "extra = int(t[i, j] > 40)",
    "extra = int(j > 4)",
    "extra = sum(b > 4 for b in t.users)",
    "extra = sum(t.row(i)[5:])",
    "extra = sum(n > 4 for n, _ in enumerate(t.users))",
    "extra = max(0, sum(a != b for a in t.artists for b in t.artists) - 20)",
    "extra = int(len(set(t.row(i))) > 4)",
    "extra = int(max(t.row(i)) * 5 < sum(t.row(i)))",
    "extra = int(max(t.users) > 4)",
    "extra = int(sum(t[a, b] > 0 for a in t.artists for b in t.users) > 25)",
    "seen = extra = 0\nfor b in t.users:\n    seen += 1\n    extra += seen > 5",
    "seen = 0\nextra = 0\nfor b in t.users:\n    seen += 1\n    extra += seen > 5",
    "seen = 0\nfor b in t.users:\n    seen += 1\nextra = int(seen > 5)",
    "seen = 1\nfor b in t.users:\n    seen *= 2\nextra = int(seen > 32)",
    "seen = []\nfor b in t.users:\n    seen.append(b)\nextra = int(len(seen) > 5)",
    "seen = []\nsame = seen\nfor b in t.users:\n    seen.append(b)\nextra = int(len(same) > 5)",
    "box = [0]\nfor b in t.users:\n    box[0] += 1\nextra = int(box[0] > 5)",
    "extra = 0\nfor b in t.users:\n    if len(t.users) > 5:\n        extra = 1\n        break",
    "extra = 0\nfor b in t.users:\n    if b == j:\n        continue\n    extra += len(t.users) > 5",
    "row = [0 for b in t.users]\nfor b in t.users:\n    row[b] += 1\nextra = int(sum(row) > 5)",
    "row = [0 for b in t.users]\nfor b in t.users:\n    row[b] = max(row) + 1\n"
    "extra = int(max(row) > 5)",
    "rows = list(t.streams)\ndel rows[i]\nextra = int(len(rows) > 4)",
    "left = (1 for b in t.users)\nextra = int(sum(left) - sum(left) > 5)",
    "rows = [[0] * len(t.users)] * len(t.artists)\nrows[i][j] = 1\n"
    "extra = int(sum(map(sum, rows)) > 5)",
    "row = [0 for b in t.users]\nrows = [row for a in t.artists]\nrow[j] = 1\n"
    "extra = int(sum(map(sum, rows)) > 5)",
)
"""Each sets `extra`, which is 0 on a small platform."""


def generate(seed: int, number: int) -> str:
    rng = Random(f"axiom {seed} {number}")
    lines = [f"case.assume({p})" for p in rng.sample(_PREMISES, rng.choice((0, 0, 1, 1, 2)))]
    read, amount = rng.choice(("case.rewards", "case.index")), rng.choice(_AMOUNTS)
    left, right = amount.format(f"{read}(t)"), rng.choice(_BOUNDS)
    relation = rng.choice(("<=", "<=", ">=", ">=", "==", "<", ">"))
    if rng.random() < 0.7:
        lines.append(f"u = case.changed({rng.choice(_CHANGES)})")
        right = amount.format(f"{read}(u)") + rng.choice(("", "", "", " + 1", " - 1"))
    if rng.random() < 0.35:
        lines += rng.choice(_TWISTS).splitlines()
        left += f" {'-' if '>' in relation else '+'} 1000 * extra"
    if rng.random() < 0.15:
        lines.append(f"return Fact({left} {relation} {right})")
    elif "(u)" in right and "[*t.streams" not in "".join(lines) and rng.random() < 0.1:
        lines.append(f"return Claim({read}(t), {relation!r}, {read}(u))")
    else:
        lines.append(f"return Claim({left}, {relation!r}, {right})")
    used = set(re.findall(r"\w+", " ".join(lines)))
    chosen = [f"{name} = {choice}" for name, choice in _CHOICES.items() if name in used]
    return _HEADER + "".join(f"    {line}\n" for line in (*chosen, *lines))
