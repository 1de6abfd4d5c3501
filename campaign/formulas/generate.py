"""Formula number `n` of a seed: the same on every run, whatever else is generated."""

from collections.abc import Collection
from dataclasses import dataclass
from random import Random
from typing import Any

from campaign.formulas.dict_style import WALKS, DictWriter
from campaign.formulas.hazards import ONLY_IF_STRICT, REJECTED_CALLS, Hazards
from campaign.formulas.loop_style import LISTS, LOOPS, LoopWriter, exact_dialect
from campaign.formulas.numpy_style import NumpyWriter
from campaign.formulas.pandas_style import PandasWriter
from campaign.formulas.recipes import Recipe
from campaign.formulas.sql_style import SqlWriter
from campaign.formulas.tree import ARTIST_TOTAL, TOTAL, Node
from campaign.oracle.aim import Aim
from campaign.oracle.index import Formula, Index, on_floats

_EXACT_IMPORTS = "from fractions import Fraction\n\nfrom campaign.formulas.arithmetic import *\n"
_CALLING = "from campaign.formulas.calling import *\n"
_IMPORTS = {
    "logging.": "import logging",
    "math.": "import math",
    "warnings.": "import warnings",
    "Counter": "from collections import Counter",
    "defaultdict": "from collections import defaultdict",
    "np.": "import numpy as np",
    "pd.": "import pandas as pd",
}
_STRICT = 'np.seterr(divide="raise")\n'
_HAZARDS = 0.2
"""The part of the formulas that are `Hazards`."""


@dataclass(frozen=True)
class Style:
    takes: str
    weight: int


STYLES = {
    "numpy": Style("matrix", 30),
    "loops": Style("matrix", 9),
    "lists": Style("matrix", 7),
    "series": Style("matrix", 3),
    "wide": Style("wide", 3),
    "totals": Style("totals", 30),  # Few formulas can be written so.
    "by-user": Style("by-user", 7),
    "by-artist": Style("by-artist", 5),
    "tuples": Style("table", 4),
    "records": Style("table", 5),
    "log": Style("events", 2),
    "pandas": Style("table", 16),
    "pandas log": Style("events", 2),
    "sql": Style("table", 16),
}
_ON_ARRAYS = ("numpy", "series", "wide", "totals")
_DENSE = (*_ON_ARRAYS, "loops", "lists")
"""The other styles are not shown zeros."""


@dataclass(frozen=True, kw_only=True)
class Specimen:
    name: str
    kind: str
    style: str
    source: str
    """The file that the product gets."""
    float_source: str
    """The same code behind an `index(t)`, for the oracle."""
    exact_source: str
    """The same formula on lists of whole numbers, for the oracle."""
    rational: bool
    aims: tuple[Aim, ...]

    @property
    def suffix(self) -> str:
        return ".sql" if self.style == "sql" else ".py"

    @property
    def takes(self) -> str:
        return STYLES[self.style].takes

    def formula(self) -> Formula:
        names: dict[str, Any] = {"domain": lambda t: True}
        exec(self.exact_source, names)
        exact = Index(names["index"], names["domain"])
        return Formula(exact, on_floats(self.float_source), self.rational)


def generate(seed: int, number: int, styles: Collection[str] = tuple(STYLES)) -> Specimen:
    """In one of these styles if the formula can be written so, and otherwise in numpy."""
    rng, choices = Random(f"{seed}-{number}"), Random(f"{seed}-{number} style")
    recipe = Hazards(rng) if choices.random() < _HAZARDS else Recipe(rng)
    kind, score = recipe.formula()
    domain = recipe.domain() if rng.random() < 0.1 else None
    fitting = [style for style in styles if _fits(style, score, domain)] or ["numpy"]
    style = choices.choices(fitting, [STYLES[style].weight for style in fitting])[0]
    return write(f"s{seed}_{number}", score, style, domain, kind=kind, aims=tuple(recipe.aims))


def _fits(style: str, score: Node, domain: Node | None) -> bool:
    if score.uses("numpy"):
        return style in ("numpy", "series")
    if STYLES[style].takes == "matrix":
        return True
    if domain or score.uses("label") or (style == "sql" and score.uses("slip")):
        return False
    if style in _DENSE:
        return style == "wide" or _reads_only_totals(score)
    return not score.uses("position", "first", "true", "attempt")


def _reads_only_totals(node: Node) -> bool:
    if node in (ARTIST_TOTAL, TOTAL):
        return True
    return node.op != "m" and "j" not in node.axes and all(map(_reads_only_totals, node.args))


def write(
    name: str,
    score: Node,
    style: str = "numpy",
    domain: Node | None = None,
    *,
    kind: str = "plain",
    aims: tuple[Aim, ...] = (),
) -> Specimen:
    rng = Random(name)
    exact = exact_dialect("numpy" if style in _ON_ARRAYS else style)
    if style in _DENSE:
        exact_source = _function("index(t, users)", LoopWriter(exact, score).lines)
    else:
        exact_source = _CALLING + _function(
            "amounts(data)", DictWriter(WALKS["tuples"], score, style).lines
        )
        exact_source += _function(
            "index(t, users)", ["return by_artist(amounts(pairs_of(t)), len(t))"]
        )
    source = SqlWriter(score).text if style == "sql" else _python(rng, score, style)
    if domain:
        source += _function("domain(t)", NumpyWriter(rng, domain).lines)
        exact_source += _function("domain(t)", LoopWriter(exact, domain).lines)
    if style != "sql":
        imports = "".join(f"{line}\n" for word, line in _IMPORTS.items() if word in source)
        source = imports + (_STRICT if ONLY_IF_STRICT in source else "") + source
    return Specimen(
        name=name,
        kind=kind,
        style=style,
        source=source,
        float_source=_on_a_matrix(source, style),
        exact_source=_EXACT_IMPORTS + exact_source,
        rational=score.is_rational,
        aims=aims,
    )


def _python(rng: Random, score: Node, style: str) -> str:
    if style in WALKS:
        return _function("payout(data)", DictWriter(WALKS[style], score).lines)
    if style not in _DENSE:
        return _function("payout(data)", PandasWriter(rng, score, events=style != "pandas").lines)
    signature = "index(t, users)" if score.uses("label") else "index(t)"
    if style not in _ON_ARRAYS:
        return _function(signature, LoopWriter(LOOPS if style == "loops" else LISTS, score).lines)
    *steps, last = NumpyWriter(rng, score).lines
    value = last.removeprefix("return ")
    if style == "wide":
        start, end = "t = data.T.to_numpy(dtype=float)", f"pd.Series({value}, index=data.columns)"
    elif style == "totals":
        start, end = (
            "t = np.array(list(data.values()), float)[:, None]",
            f"dict(zip(data, {value}))",
        )
    else:
        end = f"pd.Series({value}).sort_values(ascending=False)" if style == "series" else value
        return _function(signature, [*steps, f"return {end}"])
    return _function("payout(data)", [start, *steps, f"return {end}"])


def _on_a_matrix(source: str, style: str) -> str:
    """The oracle takes any `ArithmeticError` for "no value", and numpy's settings are its own."""
    for code in (*REJECTED_CALLS, ONLY_IF_STRICT):
        source = source.replace(code, "1 // 0")
    source = source.replace(_STRICT, "")
    if style == "sql":
        return _CALLING + _function("index(t)", [f"return run_query({source!r}, t)"])
    if STYLES[style].takes == "matrix":
        return source.replace(".sort_values(ascending=False)", "")
    return source + _CALLING + _function("index(t)", [f"return call_in_form(payout, {style!r}, t)"])


def _function(signature: str, body: list[str]) -> str:
    return f"\n\ndef {signature}:\n" + "".join(f"    {line}\n" for line in body)
