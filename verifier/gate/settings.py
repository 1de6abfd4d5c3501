"""How one formula is checked and judged. A policy, the flags and the API all set these."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from verifier.axioms import Axiom
from verifier.gate import values
from verifier.model.errors import VerifyError, unknown_name
from verifier.model.request import Limits, Options, Source
from verifier.model.results import Verdict

Changes = Mapping[str, Any]
"""Clean values for some of the settings, by field name."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    axioms: tuple[str | Axiom, ...] | None = None
    """None is the paper's axioms and the user's own."""
    require: tuple[str, ...] | None = None
    """None is all that are checked."""
    evidence: Verdict = Verdict.TESTED
    params: Mapping[str, Any] = field(default_factory=dict)
    users_by_artists: bool = False
    domain: str | Callable[..., Any] | None = None
    tolerance: Fraction = Fraction(0)
    max_artists: int | None = None
    max_users: int | None = None
    max_streams: int | None = None
    step: int = 1
    worst: bool = False
    keep_goals: bool = False

    def updated(self, changes: Changes) -> "Settings":
        """Parameters are merged by name. Every other setting is replaced."""
        return replace(self, **{**changes, "params": {**self.params, **changes.get("params", {})}})

    def calling(self, source: Source) -> Source:
        return replace(
            source,
            parameters=self.params,
            users_by_artists=self.users_by_artists,
            domain=self.domain,
        )

    def options(self) -> Options:
        if self.max_streams is not None and self.step > self.max_streams:
            raise VerifyError(
                f"no problem is within the limits: the step ({self.step}) is more than "
                f"the most streams allowed ({self.max_streams})."
            )
        limits = Limits(
            max_artists=self.max_artists,
            max_users=self.max_users,
            max_streams=self.max_streams,
            step=self.step,
        )
        return Options(
            tolerance=self.tolerance, limits=limits, worst=self.worst, keep_goals=self.keep_goals
        )


READERS: dict[str, Callable[[Any], Any]] = {
    "axioms": values.names,
    "require": values.names,
    "evidence": values.evidence,
    "params": values.parameters,
    "users-by-artists": values.flag,
    "domain": values.domain,
    "tolerance": values.tolerance,
    "max-artists": values.whole,
    "max-users": values.whole,
    "max-streams": values.whole,
    "step": values.whole,
    "worst": values.flag,
}
"""The settings that a user can give, by their key in a policy."""


def read(
    raw: Mapping[str, object], readers: Mapping[str, Callable[[Any], Any]], where: str
) -> dict[str, Any]:
    """The clean values by field name. An error starts with `where`."""
    clean = {}
    for key, value in raw.items():
        if key not in readers:
            raise VerifyError(f"{where}: {unknown_name('key', key, readers)}")
        try:
            clean[key.replace("-", "_")] = readers[key](value)
        except ValueError as error:
            raise VerifyError(f"{where}: {key}: {error}") from error
    return clean
