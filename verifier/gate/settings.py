"""How one formula is checked and judged. A policy, the flags and the API all set these."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from verifier.axioms import Axiom
from verifier.gate import values
from verifier.model.errors import VerifyError, unknown_name
from verifier.model.request import Limits, Options, Range, Source
from verifier.model.results import Verdict

Changes = Mapping[str, Any]
"""Clean values for some of the settings, by field name."""
_BY_NAME = ("params", "columns", "for_all", "axiom_params")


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
    takes: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    result_column: str | None = None
    dialect: str | None = None
    money: bool | None = None
    fee: Fraction | None = None
    pool_param: str | None = None
    fee_param: str | None = None
    unit: Fraction | None = None
    share: Fraction = Fraction(1)
    for_all: Mapping[str, Range] = field(default_factory=dict)
    axiom_params: Mapping[str, Any] = field(default_factory=dict)
    tolerance: Fraction | None = None
    """None allows for a formula's rounding to a unit, and for nothing else."""
    max_artists: int | None = None
    max_users: int | None = None
    max_streams: int | None = None
    step: int = 1
    worst: bool = False
    keep_goals: bool = False
    explain: bool = False

    def updated(self, changes: Changes) -> "Settings":
        """Settings that hold values by name are merged by name. Every other one is replaced.

        A value for a parameter replaces an earlier range, and a range an earlier value.
        """
        merged = {key: {**getattr(self, key), **changes.get(key, {})} for key in _BY_NAME}
        for key, other in (("params", "for_all"), ("for_all", "params")):
            for name in changes.get(key, {}):
                if name in changes.get(other, {}):
                    raise VerifyError(f"the parameter `{name}` has both a value and a range.")
                merged[other].pop(name, None)
        return replace(self, **{**changes, **merged})

    def calling(self, source: Source) -> Source:
        return replace(
            source,
            parameters=self.params,
            users_by_artists=self.users_by_artists,
            domain=self.domain,
            takes=self.takes,
            columns=self.columns,
            result_column=self.result_column,
            dialect=self.dialect,
            money=self.money,
            fee=self.fee,
            pool_param=self.pool_param,
            fee_param=self.fee_param,
            unit=self.unit,
            share=self.share,
            ranges=self.for_all,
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
            tolerance=self.tolerance or Fraction(0),
            allowance=self.tolerance != 0,
            axiom_parameters=self.axiom_params,
            explain=self.explain,
            limits=limits,
            worst=self.worst,
            keep_goals=self.keep_goals,
        )


READERS: dict[str, Callable[[Any], Any]] = {
    "axioms": values.names,
    "require": values.names,
    "evidence": values.evidence,
    "params": values.parameters,
    "users-by-artists": values.flag,
    "takes": values.form,
    "columns": values.columns,
    "result-column": values.name,
    "dialect": values.name,
    "money": values.flag,
    "fee": values.amount,
    "pool-param": values.name,
    "fee-param": values.name,
    "unit": values.amount,
    "share": values.share,
    "for-all": values.ranges,
    "axiom-params": values.axiom_parameters,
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
