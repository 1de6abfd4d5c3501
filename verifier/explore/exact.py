"""An index file's exact values on concrete problems. It runs the file, so use it in a worker."""

from fractions import Fraction

import numpy as np

from verifier.formula.catalogue import catalogue
from verifier.formula.load import load
from verifier.formula.loaded import Undefined
from verifier.model.errors import VerifyError
from verifier.model.problem import Problem
from verifier.model.request import Source
from verifier.proof.samples import departures
from verifier.tracing.core.paths import Refusal
from verifier.tracing.trace import Tracer


def catalogued(name: str, domain: str | None = None) -> Source:
    """The catalogue's index, even where the working folder has a file of that name."""
    files = catalogue()
    if name not in files:
        raise VerifyError(f"the catalogue has no index {name}. Install verify-index again.")
    return Source(name=name, target=files[name], domain=domain)


class ExactIndex:
    def __init__(self, source: Source) -> None:
        self._formula = load(source)
        self._tracer = Tracer(self._formula)
        self._seen: dict[object, tuple[Fraction, ...]] = {}

    def scores(self, t: Problem) -> tuple[Fraction, ...]:
        key = t if self._formula.labelled else t.streams
        if key not in self._seen:
            self._seen[key] = self._score(t)
        return self._seen[key]

    def rewards(self, t: Problem) -> list[Fraction]:
        return self._formula.payout.rewards(self.scores(t), len(t.users))

    def _score(self, t: Problem) -> tuple[Fraction, ...]:
        """The exact run counts only if the unmodified function agrees with it."""
        try:
            floats = self._formula.scores(np.array(t.streams, float), t.labels).tolist()
            exact = self._tracer.exact(t)
        except Undefined as fault:
            cause = str(fault)
        except Refusal:
            cause = "it cannot be run in exact arithmetic"
        else:
            if exact and not departures(exact, floats).any():
                return exact
            cause = "its exact and its floating-point scores differ"
        raise VerifyError(f"{self._formula.name}: on t = {list(map(list, t.streams))}, {cause}.")
