"""The lower bound and the core, over every group of users and every coalition of artists.

By Theorem 2 the two fail together: the artists whom the worst-treated group plays are the
coalition that gains most by leaving, and the group is exactly the users who play only them.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from verifier.audit.checks.flow import worst_group, worst_group_in_floats
from verifier.audit.checks.instances import hinted, reportable
from verifier.audit.findings import Finding
from verifier.audit.plays import Ints
from verifier.audit.scores.arithmetic import Fractions
from verifier.audit.scores.scoring import Scorer
from verifier.axioms.declare import Axiom
from verifier.axioms.fairness import core_selection, reasonable_lower_bound
from verifier.model.numbers import Number, show
from verifier.model.results import Counterexample, Result, Verdict
from verifier.report.document import count


@dataclass(frozen=True, kw_only=True)
class Group:
    """Empty if no group has a shortfall."""

    users: Ints
    artists: Ints
    received: Any
    exact: bool
    method: str = "maximum flow"
    disputed: bool = False
    """Floats deny a shortfall that exact arithmetic shows to be larger than rounding."""


def worst(scorer: Scorer) -> Group:
    t = scorer.data
    floats, exact = scorer.replayed(t), scorer.exact(t)
    if not exact and scorer.proves(reasonable_lower_bound):
        nobody = np.zeros(0, np.int64)
        return Group(users=nobody, artists=nobody, received=0, exact=True, method="all-sizes proof")
    rewards = floats / math.fsum(floats) * t.shape[1]
    users = worst_group(t, exact[0]) if exact else worst_group_in_floats(t, rewards, scorer.noise)
    artists = np.flatnonzero(t.only(users).listeners)
    received: Any = math.fsum(rewards[artists])
    disputed = False
    if exact:
        rounded, noise = received, scorer.noise * len(users)
        received = Fractions(math.inf).total(exact[0][artists]) * t.shape[1] / exact[1]
        disputed = rounded >= len(users) - noise and rounded - float(received) > 2 * noise
    return Group(
        users=users, artists=artists, received=received, exact=bool(exact), disputed=disputed
    )


def finding(axiom: Axiom, group: Group, scorer: Scorer, tolerance: Fraction) -> Finding:
    t, paid = scorer.data, len(group.users)
    shortfall = paid - group.received
    core = axiom is core_selection
    scope = (
        f"every coalition of {count(t.shape[0], 'artist')}"
        if core
        else f"every group of {count(t.shape[1], 'user')}"
    )
    scope += ", exactly" if group.exact else f", in floats, to {scorer.noise:g} a user"
    scope += f"; gaps up to {show(tolerance)} ignored" if tolerance else ""
    verdict, reason = Verdict.VIOLATED if shortfall > tolerance else Verdict.TESTED, None
    if verdict is Verdict.VIOLATED and group.disputed:
        verdict = Verdict.UNKNOWN
        reason = (
            f"exact arithmetic finds a shortfall of {float(shortfall):.6g}, but floats do not: "
            "rounding tips a comparison in the formula"
        )
    result = Result(
        axiom=axiom.id,
        statement=axiom.statement,
        verdict=verdict,
        scope=scope,
        method=group.method,
        reason=reason,
        cases=1,
    )
    if verdict is not Verdict.VIOLATED:
        return Finding(result=result, exhaustive=verdict is Verdict.TESTED)
    users, artists = t.name_users(*group.users.tolist()), t.name_artists(*group.artists.tolist())
    received = f"receive{'s' * (len(group.artists) == 1)} {_about(group.received, shortfall)}"
    explanation = (
        f"{artists} {received}, but could leave with the users who play nobody else and "
        f"collect {paid:,}"
        if core
        else f"{users} pay{'s' * (paid == 1)} {paid:,}, but {artists}, whom they played, {received}"
    )
    example = Counterexample(
        streams=(),
        explanation=explanation,
        left=reportable(group.received),
        relation=">=",
        right=Fraction(paid),
        gap=reportable(shortfall),
        exact=group.exact,
        worst=True,
    )
    return Finding(
        result=hinted(result, example),
        example=example,
        users=t.ids_of_users(group.users),
        artists=t.ids_of_artists(group.artists),
        shortfall=reportable(shortfall),
        exhaustive=True,
    )


def _about(received: Number, shortfall: Number) -> str:
    """With enough digits to show that it falls short."""
    return f"{float(received):,.3f}" if shortfall > 0.01 else show(reportable(received))
