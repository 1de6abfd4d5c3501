"""What the arXiv text says about its indices and axioms. Nothing here is a verdict."""

from dataclasses import dataclass

INDICES = ("pro-rata", "user-centric", "I1", "I2", "I3", "I4", "I5")

HOMOGENEITY, ADDITIVITY, CORE = "homogeneity", "additivity", "core-selection"
INDIVIDUAL, GLOBAL = "equal-individual-impact", "equal-global-impact"
LOWER_BOUND, CLICK_FRAUD = "reasonable-lower-bound", "click-fraud-proofness"


@dataclass(frozen=True)
class Example:
    """The paper says that `index` meets all of a theorem's axioms except `dropped`."""

    dropped: str
    index: str
    spare: str | None = None
    """An index of ours, which is tried in its place if it does not."""


@dataclass(frozen=True, kw_only=True)
class Theorem:
    name: str
    axioms: tuple[str, ...]
    index: str | None
    """The one index that the axioms leave, or None for the family of weighted indices."""
    domain: str | None = None
    examples: tuple[Example, ...]


THEOREM_1A = Theorem(
    name="1(a)",
    axioms=(HOMOGENEITY, ADDITIVITY),
    index=None,
    examples=(Example(HOMOGENEITY, "I1", "scaled-uniform"), Example(ADDITIVITY, "I2")),
)
THEOREM_1B = Theorem(
    name="1(b)",
    axioms=(HOMOGENEITY, ADDITIVITY, INDIVIDUAL),
    index="pro-rata",
    examples=(
        Example(HOMOGENEITY, "I3"),
        Example(ADDITIVITY, "I2", "scaled-pro-rata"),
        Example(INDIVIDUAL, "user-centric"),
    ),
)
THEOREM_1C = Theorem(
    name="1(c)",
    axioms=(HOMOGENEITY, ADDITIVITY, GLOBAL),
    index="user-centric",
    examples=(
        Example(HOMOGENEITY, "I1", "scaled-uniform"),
        Example(ADDITIVITY, "I4"),
        Example(GLOBAL, "pro-rata"),
    ),
)
THEOREM_3 = Theorem(
    name="3",
    axioms=(HOMOGENEITY, ADDITIVITY, CORE),
    index="user-centric",
    domain="p-star",
    examples=(
        Example(HOMOGENEITY, "I5"),
        Example(ADDITIVITY, "I2", "scaled-user-centric"),
        Example(CORE, "pro-rata"),
    ),
)
THEOREMS = (THEOREM_1A, THEOREM_1B, THEOREM_1C, THEOREM_3)


@dataclass(frozen=True)
class Statement:
    """That an index satisfies an axiom, or that it does not."""

    theorem: str
    index: str
    axiom: str
    holds: bool
    domain: str | None = None


def meets(theorem: Theorem, index: str, *, but: str | None = None) -> list[Statement]:
    return [Statement(theorem.name, index, a, a != but, theorem.domain) for a in theorem.axioms]


SECTION_3 = tuple(
    Statement("section 3", index, axiom, holds)
    for index, holds in (("user-centric", True), ("pro-rata", False))
    for axiom in (LOWER_BOUND, CLICK_FRAUD)
)


def statements() -> list[Statement]:
    """Each theorem's "if" half and examples, then the two axioms that are in no theorem."""
    found = []
    for theorem in THEOREMS:
        found += meets(theorem, theorem.index) if theorem.index else []
        for example in theorem.examples:
            found += meets(theorem, example.index, but=example.dropped)
    return [*found, *SECTION_3]
