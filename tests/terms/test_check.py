"""A variable that nobody named is refused, by the check and by everything that trusts a term."""

import pytest

from tests.proof.prover_tools import subject
from verifier.axioms.registry import BUILT_IN
from verifier.proof.all_sizes.prove import prove
from verifier.proof.outcomes import Proved, Unproved
from verifier.terms import terms
from verifier.terms.check import PROBLEM_VARIABLES, Malformed, check, reads_only
from verifier.terms.terms import ARTIST, ONE, STREAMS, USER

FEE, FAME = terms.var("fee", USER), terms.var("fame", ARTIST)


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (terms.mul(FEE, STREAMS), "fee is not known"),
        (terms.add(terms.lt(ONE, STREAMS), STREAMS), "wrong arguments"),
        (terms.total(ARTIST | USER, STREAMS), "no axis"),
    ],
)
def test_a_malformed_term_is_refused(term, cause):
    with pytest.raises(Malformed, match=cause):
        check(term, PROBLEM_VARIABLES)


def test_only_what_is_named_may_be_read():
    row = terms.total(USER, terms.mul(terms.parameter("cap", whole=True), STREAMS))
    assert reads_only(row, [STREAMS], across=[USER])
    assert not reads_only(row, [STREAMS], across=[ARTIST])
    assert not reads_only(row, [], across=[USER])


@pytest.mark.parametrize(
    ("weight", "axiom"),
    [
        (FEE, "anonymity"),
        (FEE, "equal-individual-impact"),
        (FAME, "neutrality"),
        (FAME, "homogeneity"),
        (FAME, "additivity"),
        (FEE, "strong-sybil-proofness"),
    ],
)
def test_an_argument_does_not_accept_a_new_variable(weight, axiom):
    def pro_rata():
        return subject("row").any_shape

    assert isinstance(prove(BUILT_IN[axiom], [pro_rata()]), Proved)
    weighted = pro_rata()
    weighted.term = terms.total(USER, terms.mul(weight, STREAMS))
    assert isinstance(prove(BUILT_IN[axiom], [weighted]), Unproved)
