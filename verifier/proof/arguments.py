"""For each axiom, a sufficient condition on the generic term, and why it suffices. Trusted.

An argument yields the steps of a proof, or raises `NotShown`. It belongs to one `Axiom` object,
so a user's axiom cannot borrow it by taking the same name. docs/prover.md states each one.
"""

from collections.abc import Callable, Iterator, Sequence

from verifier.axioms import comparison, fairness, manipulation, structure
from verifier.axioms.declare import Axiom
from verifier.formula import terms
from verifier.formula.terms import ARTIST, LABEL, ONE, SIZE, STREAMS, USER, ZERO, Term, eq, le
from verifier.model.results import Step
from verifier.proof import monotone
from verifier.proof.algebra import TooLarge
from verifier.proof.generic import GenericIndex
from verifier.proof.notation import notation

Steps = Iterator[Step]
_I, _R, _G = ("I[i]", "I_i"), ("R[i]", "R_i"), ("g[i,j]", "g_{ij}")
_SUM_I, _SUM_J = ("Σ_i", r"\sum_i"), ("Σ_j", r"\sum_j")
_ROW, _COLUMN = terms.total(USER, STREAMS), terms.total(ARTIST, STREAMS)
_PLATFORM = (terms.total(USER, _COLUMN), terms.total(ARTIST, _ROW))


class NotShown(Exception):
    """The message says which step could not be shown."""


def _need(shown: bool, what: str) -> None:
    if not shown:
        raise NotShown(f"the prover could not show that {what}")


def _reads(term: Term, *leaves: Term) -> bool:
    return not set(leaves).isdisjoint(terms.walk(term))


def _binders(term: Term, axis: int) -> list[Term]:
    return [x for x in terms.walk(term) if x.op in terms.BINDERS and x.data == axis]


def _hiding(term: Term, *parts: Term) -> Term:
    """The term with these parts made opaque, to see what else it reads."""
    hidden = {part: terms.var(f"hidden{k}", part.free) for k, part in enumerate(parts)}
    return terms.substitution(hidden)(term)


def _with_row(term: Term, row: Term) -> Term:
    """Rewrite the generic artist's own counts. Sums over all artists are left as they are."""
    return terms.substitution({STREAMS: row}, outside=ARTIST)(term)


def _score(x: GenericIndex) -> Step:
    return Step("By the laws of finite sums, the index is", notation(_I, "=", x.score))


def _reward(x: GenericIndex) -> Step:
    return Step("The rewards, m times the index over its total, are", notation(_R, "=", x.reward))


def _well_defined(x: GenericIndex) -> Steps:
    if x.float_fault:
        raise NotShown(x.float_fault)
    _need(x.always_defined, "the scores are always finite, not negative and not all 0")
    yield Step("No division by zero, invalid root or exception reaches the result.")
    yield Step("No score is negative:", notation(x.term, ("≥", r"\ge"), "0"))
    yield Step("The total is positive:", notation(_SUM_I, _I, "=", x.total, (">", r"\gt"), "0"))


def _homogeneity(x: GenericIndex) -> Steps:
    factor = terms.var("c", whole=False)
    scaled = _with_row(x.score, terms.mul(factor, STREAMS))
    goal = terms.implies(le(ZERO, factor), eq(scaled, terms.mul(factor, x.score)))
    _need(x.prover.valid(goal), "scaling an artist's streams scales their score")
    yield _score(x)
    yield Step(
        "All sums over artists are the same for both artists, so one whose streams are c times "
        "those of i, for any c ≥ 0, scores",
        notation(scaled, "=", "c", ("·", r"\cdot"), _I),
    )


def _additivity(x: GenericIndex) -> Steps:
    g = x.prover.algebra.summand(x.score)
    local = not _binders(g, USER) and not _reads(g, SIZE[USER])
    _need(local, "the index is a sum of one separate part for each user")
    yield Step("The index is a sum over users:", notation(_I, "=", _SUM_J, _G, ",", _G, "=", g))
    yield Step("g reads only user j's own streams, so the sum splits when the users do.")


def _equal_individual_impact(x: GenericIndex) -> Steps:
    own = not _binders(x.score, ARTIST) and not _reads(x.score, LABEL)
    _need(own, "a score depends on that artist's own counts alone")
    yield _score(x)
    yield Step(
        "It reads only artist i's counts, in any order. Whichever of the two users leaves, the "
        "same counts remain."
    )


def _equal_global_impact(x: GenericIndex) -> Steps:
    _need(not _reads(x.total, STREAMS, LABEL), "the total score depends on the sizes alone")
    yield Step("By the laws of finite sums, the total is", notation(_SUM_I, _I, "=", x.total))
    yield Step("It reads no count, so it is the same whichever user leaves.")


def _null_artists(x: GenericIndex) -> Steps:
    unseen = not _reads(x.score, SIZE[ARTIST]) and all(
        part.op == "sum" and x.prover.valid(eq(_with_row(part.args[0], ZERO), ZERO))
        for part in _binders(x.score, ARTIST)
    )
    _need(unseen, "an artist with no streams adds nothing to any sum")
    yield _score(x)
    yield Step("It does not read n, and an artist with no streams adds 0 to each sum over artists.")


def _subscriptions(
    conclusion: str, *, separate: bool = False, any_m: bool = False, played: bool = False
) -> Callable[[GenericIndex], Steps]:
    """The rewards divide each user's subscription, with the further properties asked for."""

    def argument(x: GenericIndex) -> Steps:
        g = x.prover.algebra.summand(x.reward)
        _need(not (separate and _binders(g, USER)), "each subscription is divided on its own")
        _need(not (any_m and _reads(g, SIZE[USER])), "the number of users does not matter")
        whole = x.prover.valid(eq(terms.total(ARTIST, g), ONE)) and x.prover.valid(le(ZERO, g))
        _need(whole, "each user hands out exactly their own subscription")
        yield Step(
            "The rewards are a sum over users:", notation(_R, "=", _SUM_J, _G, ",", _G, "=", g)
        )
        yield Step("No g is negative, and each user hands out 1:", notation(_SUM_I, _G, "= 1"))
        if separate:
            yield Step("g reads no other user's streams" + ", nor their number" * any_m + ".")
        if played:
            unplayed = terms.implies(eq(STREAMS, ZERO), eq(g, ZERO))
            _need(x.prover.valid(unplayed), "a subscription goes only to artists who were played")
            yield Step("g is 0 for an artist whom user j did not play.")
        yield Step(conclusion)

    return argument


def _no_free_ridership(x: GenericIndex) -> Steps:
    _need(x.prover.valid(eq(_with_row(x.score, ZERO), ZERO)), "no streams give a score of 0")
    yield _score(x)
    yield Step("It is 0 when all of artist i's counts are 0, and so is the reward.")


def _anonymity(x: GenericIndex) -> Steps:
    _need(not _reads(x.reward, LABEL), "the users' labels do not matter")
    yield _reward(x)
    yield Step("They read no label, and a sum or a maximum over users does not depend on order.")


def _neutrality(x: GenericIndex) -> Steps:
    yield _score(x)
    yield Step(
        "One term serves every artist, and a sum or a maximum over artists does not depend on order."
    )


def _sybil(x: GenericIndex) -> Steps:
    blind = set(_binders(x.reward, ARTIST)) <= {_COLUMN} and not _reads(x.reward, SIZE[ARTIST])
    _need(blind, "a reward depends on other artists only through each user's total")
    yield _reward(x)
    yield Step(
        "They read other artists only through each user's total, so nobody outside the group is "
        "affected. The pool is the same, so the group keeps the rest."
    )


def _strong_sybil(x: GenericIndex) -> Steps:
    rest = _hiding(x.reward, _ROW, *_PLATFORM)
    blind = not _reads(rest, STREAMS, SIZE[ARTIST]) and not _binders(rest, ARTIST)
    _need(blind, "a reward depends only on that artist's total and the platform's")
    yield _reward(x)
    yield Step(
        "They read only the artist's total and the platform's, so nobody outside the group is "
        "affected. The pool is the same, so the group keeps the rest."
    )


def _engagement(x: GenericIndex) -> Steps:
    if monotone.rises(x, x.score):
        if not _binders(x.score, ARTIST):
            yield _score(x)
            yield Step(
                "It reads only the artist's own counts, and does not fall as they rise. So this "
                "artist's score does not fall, no other rises, and their part of the total does "
                "not fall."
            )
            return
        if monotone.rises(x, terms.sub(x.score, x.total)):
            yield _score(x)
            yield Step(
                "Split each sum over artists into i's own term and the rest. When the own counts "
                "rise and the rests fall, the score does not fall and the other artists' total "
                "does not rise. So the artist's part of the total does not fall."
            )
            return
    _need(monotone.rises(x, x.reward), "a reward rises with own streams and falls with others'")
    yield _reward(x)
    yield Step(
        "Split each sum over artists into i's own term and the rest. They do not fall when the "
        "own counts rise and the rests fall."
    )


def _pigou_dalton(x: GenericIndex) -> Steps:
    for step, term in (
        (_reward(x), x.reward),
        (Step("The index is", notation(_I, "=", x.term)), x.term),
    ):
        if not _reads(_hiding(term, _ROW, *_PLATFORM), STREAMS):
            yield step
            yield Step("Only artists' totals are read, and moving streams changes none of them.")
            return
    g = x.prover.algebra.summand(x.reward)
    shown = not _binders(g, USER) and monotone.favours_spreading(x, g)
    _need(shown, "the two users' parts together do not fall")
    yield Step("The rewards are a sum over users:", notation(_R, "=", _SUM_J, _G, ",", _G, "=", g))
    yield Step("Only the two users' terms change, and their sum does not fall.")


def _same_rewards(old: GenericIndex, new: GenericIndex) -> Steps:
    fault = old.float_fault or new.float_fault
    if fault:
        raise NotShown(fault)
    shared = old.in_domain.assuming(new.in_domain.assumption)
    everywhere = old.always_defined and new.always_defined
    _need(everywhere or shared.valid(eq(old.defined, new.defined)), "both are defined alike")
    prover = shared if everywhere else shared.assuming(terms.both(old.defined, new.defined))
    _need(prover.valid(eq(old.reward, new.reward)), "the rewards are equal")
    yield Step("Both formulas are defined on the same problems.")
    yield Step("The old rewards are", notation(_R, "=", old.reward))
    yield Step("The new rewards, equal to them, are", notation(_R, "=", new.reward))


ARGUMENTS: dict[Axiom, Callable[..., Steps]] = {
    structure.well_defined: _well_defined,
    structure.homogeneity: _homogeneity,
    structure.additivity: _additivity,
    structure.equal_individual_impact: _equal_individual_impact,
    structure.equal_global_impact: _equal_global_impact,
    structure.independence_of_null_artists: _null_artists,
    fairness.reasonable_lower_bound: _subscriptions(
        "So each user in a group hands their whole 1 to artists whom the group played.", played=True
    ),
    fairness.core_selection: _subscriptions(
        "So each user who plays only a coalition hands it their whole 1.", played=True
    ),
    fairness.click_fraud_proofness: _subscriptions(
        "So one user changes only their own term, which stays between 0 and 1.", separate=True
    ),
    manipulation.no_free_ridership: _no_free_ridership,
    manipulation.anonymity: _anonymity,
    manipulation.neutrality: _neutrality,
    manipulation.fraud_proofness: _subscriptions(
        "So a new user adds only their own terms, which total 1.", separate=True, any_m=True
    ),
    manipulation.bribery_proofness: _subscriptions(
        "So one user changes only their own terms, which total 1.", separate=True
    ),
    manipulation.sybil_proofness: _sybil,
    manipulation.strong_sybil_proofness: _strong_sybil,
    manipulation.engagement_monotonicity: _engagement,
    manipulation.pigou_dalton: _pigou_dalton,
    comparison.same_rewards: _same_rewards,
}


def prove(axiom: Axiom, indices: Sequence[GenericIndex]) -> tuple[Step, ...]:
    """The steps of a proof for all sizes. Raises `NotShown` if there is none."""
    if axiom not in ARGUMENTS:
        raise NotShown("the all-sizes prover has arguments for the built-in axioms only")
    try:
        return tuple(ARGUMENTS[axiom](*indices))
    except TooLarge:
        raise NotShown("the formula's normal form is too large for the prover") from None
