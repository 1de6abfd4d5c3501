"""The unmodified function on float64 arrays: the ground truth for every other way of running."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from verifier.formula.environment import Environment
from verifier.formula.forms import Form, Reading, Supplied, as_kind
from verifier.formula.inputs import Floats as Floats
from verifier.formula.inputs import Streams, build
from verifier.formula.memory import Memory
from verifier.model.errors import VerifyError, name_error
from verifier.model.numbers import show
from verifier.model.results import Money
from verifier.workers.watchdog import TooSlow, watchdog

_ROUNDING = 1e-13
"""A score this far below 0, relative to the largest, is 0 with a rounding error."""


class Undefined(Exception):
    """The formula returned no index. The message says why, to follow 'on this problem'."""

    def __init__(self, message: str, *, malformed: bool = False, length: int | None = None) -> None:
        super().__init__(message)
        self.malformed = malformed
        """A mistake in the program, rather than in the mathematics."""
        self.length = length


@dataclass(frozen=True, kw_only=True)
class Call:
    """One of the user's functions, and what it is given beside `t`."""

    function: Callable[..., Any]
    name: str
    file: str | None
    line: int | None
    parameters: Mapping[str, Any]
    takes_users: bool
    form: Form = field(default_factory=Form)
    reading: Reading = field(default_factory=Reading)
    keyword: str | None = None
    """The parameter that receives the streams, if that is not the first."""
    supplied: tuple[Supplied, ...] = ()
    environment: Environment = field(default_factory=Environment)

    @property
    def transposed(self) -> bool:
        return self.form.users_as_rows

    @property
    def plain(self) -> bool:
        """Whether it is `function(matrix, **parameters)`, read by position, with usual settings."""
        usual = self.form.takes == "matrix" and self.reading == Reading()
        return usual and not (self.keyword or self.supplied or self.environment.strict)

    @cached_property
    def place(self) -> str:
        if self.file is None:
            return self.name
        return f"{self.name}() at line {self.line} of {Path(self.file).name}"

    def __call__(self, t: Streams, labels: Sequence[int]) -> Any:
        with self.environment.entered():
            named = self.arguments(labels)
            given = build(self.form, t, labels)
            with watchdog:
                if self.keyword:
                    return self.function(**{self.keyword: given}, **named)
                return self.function(given, **named)

    def arguments(self, labels: Sequence[int]) -> dict[str, Any]:
        """What it is given beside the streams."""
        named = dict(self.parameters)
        for supplied in self.supplied:
            named[supplied.name] = supplied.value(len(labels))
        if self.takes_users:
            named["users"] = np.array(labels, np.int64)
        return named

    def where(self, error: BaseException) -> str:
        """The user's line that an exception last passed through."""
        frames = traceback.extract_tb(error.__traceback__)
        folder = str(Path(self.file or "").parent)
        own = [
            f for f in frames if f.filename == self.file or str(Path(f.filename).parent) == folder
        ]
        return f"line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else self.place


@dataclass(kw_only=True)
class Formula:
    name: str
    index: Call
    domains: tuple[Call, ...] = ()
    restriction: str | None = None
    """The domain, in words."""
    description: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """Defaults included."""
    memory: Memory | None = None
    """What the code could remember, as it stood before the first call."""
    single_precision: bool = False
    """Whether it was seen to use floats with fewer digits than float64."""
    kinds: Mapping[str, type] = field(default_factory=dict)
    """The type of number that each parameter takes: `int`, `float`, `Decimal` or `Fraction`."""
    money: Money | None = None
    """None if it returns scores. Otherwise its amounts are as paid, and may all be 0."""
    share: Fraction = Fraction(1)
    calling: str = ""
    """How the code is called and how its result is read, in a sentence."""
    domain_fingerprint: str | None = None

    @cached_property
    def labelled(self) -> bool:
        """Whether it can tell users apart by their labels."""
        return any(c.takes_users or c.form.names_users for c in (self.index, *self.domains))

    def with_parameters(self, values: Mapping[str, Any]) -> Formula:
        """The same code with other values. A `Fraction` becomes its parameter's type of number."""
        given = {
            name: as_kind(value, self.kinds.get(name, float)) if type(value) is Fraction else value
            for name, value in values.items()
        }

        def changed(call: Call, own: Mapping[str, Any]) -> Call:
            return replace(call, parameters={**call.parameters, **own})

        domains = tuple(
            changed(call, {name: x for name, x in given.items() if name in call.parameters})
            for call in self.domains
        )
        parameters = {**self.parameters, **given}
        return replace(
            self, index=changed(self.index, given), domains=domains, parameters=parameters
        )

    def call_text(self, t: Floats, labels: Sequence[int]) -> str | None:
        """Code that calls the function on this problem, in its own form and language."""
        return None

    def scores(self, t: Floats, labels: Sequence[int]) -> Floats:
        """The index. Raises `Undefined` if the function does not return one."""
        try:
            result = self.index(t, labels)
        except MemoryError as error:  # That says nothing about the mathematics.
            raise TooSlow from error
        except (SystemExit, KeyboardInterrupt) as error:
            raise VerifyError(
                f"{self.name}: {self.index.where(error)} exits the program, on {describe(t)}. "
                "Return the artists' scores instead."
            ) from None
        except Exception as error:
            mistake = isinstance(error, NameError | AttributeError | TypeError | ImportError)
            message = f"{self.index.where(error)} raises {name_error(error)}"
            raise Undefined(message, malformed=mistake) from None
        return self._checked(result, len(t))

    def admits(self, t: Floats, labels: Sequence[int]) -> bool:
        """Whether the problem is in the domain."""
        for call in self.domains:
            try:
                answer = call(t, labels)
                if answer is None or np.ndim(answer) != 0:
                    raise VerifyError(
                        f"{self.name}: {call.place} must return one True or False, but on "
                        f"{describe(t)} it returns {'None' if answer is None else 'an array'}."
                    )
                if not answer:
                    return False
            except VerifyError:
                raise
            except (Exception, SystemExit) as error:
                raise VerifyError(
                    f"{self.name}: the domain fails on {describe(t)}: {call.where(error)} raises "
                    f"{name_error(error)}"
                ) from None
        return True

    def _checked(self, result: object, artists: int) -> Floats:
        who = self.index.place
        try:
            raw = np.asarray(result)
            numeric = raw.dtype.kind in "biuf" or (
                raw.dtype.kind == "O" and all(hasattr(x, "__float__") for x in raw.flat)
            )
            scores = np.array(raw, np.float64) if numeric else None
        except (TypeError, ValueError, OverflowError):
            scores = None
        if scores is None:
            kind = "None" if result is None else f"an object of type {type(result).__name__}"
            raise Undefined(f"{who} returns {kind}, not a number for each artist", malformed=True)
        if scores.shape != (artists,):
            length = len(scores) if scores.ndim == 1 else None
            got = f"an array of shape {scores.shape}" if scores.ndim else "a single number"
            got = got if length is None else f"{length} number{'s' * (length != 1)}"
            message = f"{who} returns {got} for {artists} artist{'s' * (artists != 1)}"
            raise Undefined(message, malformed=True, length=length)
        self.single_precision |= raw.dtype.kind == "f" and raw.dtype.itemsize < 8
        low, high = float(scores.min()), float(scores.max())
        if not (low >= -_ROUNDING * high and high < np.inf):
            i = int(
                np.argmax(~np.isfinite(scores)) if not np.isfinite(low + high) else scores.argmin()
            )
            value = float(scores[i])
            what = "NaN (not a number, as from 0/0)" if np.isnan(value) else show(value)
            what = "an infinite score" if np.isinf(value) else what
            what = f"the negative score {what}" if -np.inf < value < 0 else what
            raise Undefined(f"{who} gives artist {i + 1} {what}")
        if high == 0 and self.money is None:
            raise Undefined(f"{who} gives every artist 0, so there is no way to divide the pool")
        return scores if low >= 0 else np.maximum(scores, 0)


def describe(t: Floats) -> str:
    """An input, for an error message."""
    if t.size > 40:
        return f"a problem of {t.shape[0]} artists and {t.shape[1]} users"
    return f"t = {t.astype(np.int64).tolist()}"
