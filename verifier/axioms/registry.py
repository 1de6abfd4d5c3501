"""The built-in axioms by id and by group."""

from collections.abc import Iterable, Sequence

from verifier.axioms import fairness, manipulation, structure
from verifier.axioms.declare import Axiom
from verifier.model.errors import VerifyError, unknown_name

WELL_DEFINED = structure.well_defined.id

_PAPER = (
    structure.well_defined,
    structure.homogeneity,
    structure.additivity,
    structure.equal_individual_impact,
    structure.equal_global_impact,
    fairness.reasonable_lower_bound,
    fairness.click_fraud_proofness,
    fairness.core_selection,
)
_MANIPULATION = tuple(value for value in vars(manipulation).values() if isinstance(value, Axiom))

BUILT_IN = {a.id: a for a in (*_PAPER, structure.independence_of_null_artists, *_MANIPULATION)}
GROUPS = {
    "paper": tuple(a.id for a in _PAPER),
    "manipulation": tuple(a.id for a in _MANIPULATION),
    "all": tuple(BUILT_IN),
}


def select(names: Iterable[str], custom: Sequence[str] = ()) -> tuple[str, ...]:
    """The ids that these ids and groups stand for, once each, in the order of the reports."""
    known = (*BUILT_IN, *custom)
    chosen: set[str] = set()
    for name in names:
        if name in GROUPS:
            chosen.update(known if name == "all" else GROUPS[name])
        elif name in known:
            chosen.add(name)
        else:
            raise VerifyError(unknown_name("axiom", name, (*known, *GROUPS)))
    return tuple(name for name in known if name in chosen)
