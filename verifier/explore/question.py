"""What do these axioms leave of an index, on a finite domain? It runs Z3, so use it in a worker."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from verifier.axioms.declare import Axiom
from verifier.explore.decide import Exploration, decide, system_of
from verifier.explore.exact import ExactIndex, catalogued
from verifier.explore.finite import Bounds, FiniteDomain
from verifier.explore.instances import Demands, encode
from verifier.model.errors import VerifyError
from verifier.workers.isolate import announce

KNOWN = (
    "pro-rata",
    "user-centric",
    "shapley",
    "I1",
    "I3",
    "I4",
    "scaled-uniform",
    "scaled-pro-rata",
    "scaled-user-centric",
)
"""The indices that an answer may name. One with a threshold would pass for another on counts as
small as these, so none is listed."""

_STREAMS_TO_REGROUP = 4
"""The ways to regroup a problem's streams grow fast with their number."""


def choose_bounds(
    axioms: Sequence[Axiom],
    *,
    min_artists: int | None = None,
    max_artists: int | None = None,
    users: int | None = None,
    max_count: int | None = None,
    max_streams: int | None = None,
    restriction: str | None = None,
) -> Bounds:
    """Fill in what was not given, so that the axioms have instances and the domain stays small."""
    if max_artists is None:
        tiny = FiniteDomain(Bounds(users=2, max_count=1))
        several = any(encode(axiom, tiny).other_artists for axiom in axioms)
        max_artists = max(3 if several else 2, min_artists or 1)
        if several and not (users or max_count or max_streams):
            max_streams = _STREAMS_TO_REGROUP
    min_artists = min_artists or min(2, max_artists)
    if min_artists > max_artists:
        raise VerifyError(f"--min-artists {min_artists} is above --max-artists {max_artists}.")
    users = users or (3 if max_artists <= 2 or restriction == "p-star" else 2)
    return Bounds(
        artists=(min_artists, max_artists),
        users=users,
        max_count=max_count or (2 if max_artists * users <= 6 else 1),
        max_streams=max_streams,
        restriction=restriction,
    )


def explore(axioms: Sequence[Axiom], bounds: Bounds) -> Exploration:
    domain = FiniteDomain(bounds)
    if not domain.problems:
        raise VerifyError(f"there is no problem with {bounds}.")
    known = {name: ExactIndex(catalogued(name)) for name in KNOWN}
    # A conflict on a part of the domain is one on all of it, and the other axioms can be left out.
    part = FiniteDomain(_part(bounds))
    if 0 < len(part.problems) < len(domain.problems):
        encodings = _encode(axioms, part)
        if system_of(part, encodings).rules_out([]):
            conflict = _decide(part, encodings, known).conflict
            axioms = [axiom for axiom in axioms if axiom.id in conflict]
    return _decide(domain, _encode(axioms, domain), known)


def _part(bounds: Bounds) -> Bounds:
    artists = max(bounds.artists[0], min(2, bounds.artists[1]))
    return replace(
        bounds,
        artists=(artists, artists),
        users=min(bounds.users, 2),
        max_count=min(bounds.max_count, 2),
    )


def _encode(axioms: Sequence[Axiom], domain: FiniteDomain) -> list[Demands]:
    encodings = []
    for axiom in axioms:
        announce(f"stating {axiom.id} on {len(domain.problems):,} problems")
        encodings.append(encode(axiom, domain))
    return encodings


def _decide(
    domain: FiniteDomain, encodings: Sequence[Demands], known: Mapping[str, ExactIndex]
) -> Exploration:
    announce("solving")
    return decide(domain, encodings, {name: domain.table(x.scores) for name, x in known.items()})
