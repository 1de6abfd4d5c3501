"""Formula number `n` of a seed: the same on every run, whatever else is generated."""

from dataclasses import dataclass
from random import Random
from typing import Any

from campaign.formulas.loop_style import LISTS, LOOPS, LoopWriter, exact_dialect
from campaign.formulas.numpy_style import NumpyWriter
from campaign.formulas.recipes import Recipe
from campaign.formulas.tree import Node
from campaign.oracle.aim import Aim
from campaign.oracle.index import Formula, Index, on_floats

_EXACT_IMPORTS = "from fractions import Fraction\n\nfrom campaign.formulas.arithmetic import *\n"


@dataclass(frozen=True, kw_only=True)
class Specimen:
    name: str
    kind: str
    style: str
    source: str
    """The file that the product gets."""
    exact_source: str
    """The same formula on lists of whole numbers, for the oracle."""
    rational: bool
    aims: tuple[Aim, ...]

    def formula(self) -> Formula:
        names: dict[str, Any] = {"domain": lambda t: True}
        exec(self.exact_source, names)
        exact = Index(names["index"], names["domain"])
        return Formula(exact, on_floats(self.source), self.rational)


def generate(seed: int, number: int) -> Specimen:
    rng = Random(f"{seed}-{number}")
    recipe = Recipe(rng)
    kind, score = recipe.formula()
    domain = recipe.domain() if rng.random() < 0.1 else None
    style = rng.choices(("numpy", "loops", "lists"), (75, 15, 10))[0]
    return write(f"s{seed}_{number}", score, style, domain, kind=kind, aims=tuple(recipe.aims))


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
    if style == "numpy":
        body = NumpyWriter(rng, score).lines
    else:
        body = LoopWriter(LOOPS if style == "loops" else LISTS, score).lines
    source = "import math\n\n" * (style == "lists") + "import numpy as np\n"
    source += _function("index(t, users)" if score.uses("label") else "index(t)", body)
    exact = exact_dialect(style)
    exact_source = _EXACT_IMPORTS + _function("index(t, users)", LoopWriter(exact, score).lines)
    if domain:
        source += _function("domain(t)", NumpyWriter(rng, domain).lines)
        exact_source += _function("domain(t)", LoopWriter(exact, domain).lines)
    return Specimen(
        name=name,
        kind=kind,
        style=style,
        source=source,
        exact_source=exact_source,
        rational=score.is_rational,
        aims=aims,
    )


def _function(signature: str, body: list[str]) -> str:
    return f"\n\ndef {signature}:\n" + "".join(f"    {line}\n" for line in body)
