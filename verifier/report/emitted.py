"""Counterexamples as a pytest file that needs only numpy and the formula."""

import os
import pprint
from contextlib import suppress
from pathlib import Path

from verifier.axioms.registry import WELL_DEFINED
from verifier.model.problem import Matrix
from verifier.model.results import Counterexample, Evaluation, Result
from verifier.report.escape import printable, unique_name
from verifier.report.outcome import Judged, Outcome, Status

_ROUNDING = 1e-9

_HEAD = '''\
"""Counterexamples found by verify-index. Each test fails while its violation is there.

Matrices are artists by users. A passing test speaks of its own problem only.
"""

import inspect
import runpy
import sys
from pathlib import Path

import numpy as np


class Formula:
    def __init__(self, file, function, params=None, users_by_artists=False):
        self.path = (Path(__file__).resolve().parent / file).resolve()
        self.function, self.params = function, params or {}
        self.users_by_artists = users_by_artists

    def __call__(self, streams, users=None):
        """The scores, or None if the problem is outside the formula's own domain."""
        t = np.array(streams, dtype=float)
        labels = np.arange(t.shape[1]) if users is None else np.array(users)

        def call(function, params):
            if "users" in inspect.signature(function).parameters:
                params = {**params, "users": labels.copy()}
            return function((t.T if self.users_by_artists else t).copy(), **params)

        known = set(sys.modules)
        sys.path.insert(0, str(self.path.parent))
        try:
            names = runpy.run_path(str(self.path), run_name="formula")
            function, domain = names[self.function], names.get("domain")
            if callable(domain):
                own = list(inspect.signature(function).parameters.values())[1:]
                values = {**{p.name: p.default for p in own}, **self.params}
                shared = list(inspect.signature(domain).parameters)[1:]
                if not call(domain, {k: values[k] for k in shared if k in values}):
                    return None
            with np.errstate(all="ignore"):
                scores = np.array(call(function, self.params), dtype=float)
        finally:
            sys.path.remove(str(self.path.parent))
            # Another formula may have siblings of the same names.
            for name in set(sys.modules) - known:
                file = getattr(sys.modules[name], "__file__", None)
                if file and Path(file).parent == self.path.parent:
                    del sys.modules[name]
        assert scores.shape == (len(t),), f"not one score for each artist: {scores}"
        valid = np.isfinite(scores).all() and scores.min() >= -1e-13 * scores.max()
        assert valid and scores.max() > 0, f"not an index: {scores}"
        return scores
'''


def failures(outcome: Outcome) -> list[tuple[Judged, Result, Counterexample]]:
    """Only those that fail the run: a test for a violation that is accepted would never pass."""
    failed = outcome.having(Status.FAILED)
    return [(judged, r, r.counterexample) for judged, r, _ in failed if r.counterexample]


def render(outcome: Outcome, file: Path) -> str:
    """The tests, which find each formula by its path from `file`."""
    if not failures(outcome):
        return '"""verify-index found no counterexample that fails the run."""\n'
    variables: dict[str, str] = {}
    taken: set[str] = set()
    tests = []
    for judged, result, example in failures(outcome):
        # A comparison's two sources are the run's two formulas.
        involved = outcome.formulas if judged is outcome.comparison else [judged]
        names = []
        for formula in involved:
            call = _constructor(formula, file)
            if call not in variables:
                stem = Path(formula.report.name).name.replace(".py", "")
                variables[call] = unique_name(f"formula {stem}", taken, "_").upper()
            names.append(variables[call])
        title = f"test {names[-1].removeprefix('FORMULA_')} {result.axiom}"
        lines = _body(result, example, names, float(judged.report.tolerance))
        body = "".join(f"    {line}\n" for text in lines for line in text.split("\n"))
        tests.append(f"def {unique_name(title, taken, '_')}():\n{body}")
    assignments = "".join(f"{name} = {call}\n" for call, name in variables.items())
    return "\n\n".join([_HEAD, assignments, *tests])


def _constructor(judged: Judged, file: Path) -> str:
    (source,) = judged.sources
    path = os.path.realpath(str(source.target))
    with suppress(ValueError):  # On another drive there is no relative path.
        path = os.path.relpath(path, Path(os.path.realpath(file)).parent)
    arguments = [repr(Path(path).as_posix()), repr(judged.report.function)]
    if source.parameters:
        arguments.append(f"params={_literal(dict(source.parameters))}")
    if source.users_by_artists:
        arguments.append("users_by_artists=True")
    return f"Formula({', '.join(arguments)})"


def _body(result: Result, example: Counterexample, names: list[str], tolerance: float) -> list[str]:
    lines = [f"# {printable(result.statement)}", f"# Found: {printable(example.explanation)}"]
    if result.axiom == WELL_DEFINED:
        return [*lines, f"{names[0]}({_matrix(example.streams)})  # Asserts that it is an index."]
    evaluations = example.evaluations
    if example.gap_code is None or example.gap is None:
        return lines + _unchanged(evaluations, names)
    # Where the formula was undefined, the gap does not read it.
    calls = [_call(e, names) if e.index is not None else "np.ones(1)" for e in evaluations]
    lines += ["index = [", *(f"    {call},".replace("\n", "\n    ") for call in calls), "]"]
    lines += ["if any(scores is None for scores in index):", "    return"]
    if "rewards" in example.gap_code:
        lines.append(f"users = {[len(e.users) for e in evaluations]}")
        lines.append("rewards = [m * scores / scores.sum() for m, scores in zip(users, index)]")
    sides = [abs(float(side)) for side in (example.left, example.right) if side is not None]
    # Room for rounding, but never so much that the test misses this violation.
    slack = min(_ROUNDING * (max(sides, default=0) or 1), (float(example.gap) - tolerance) / 2)
    allowed = f"{tolerance!r} + {slack:.1e}" if tolerance else f"{slack:.1e}"
    return [*lines, f"gap = {example.gap_code}", f"assert gap <= {allowed}"]


def _unchanged(evaluations: tuple[Evaluation, ...], names: list[str]) -> list[str]:
    """For a claim with no sides: it stays false at least while the formula's values stay."""
    lines = [
        "# This axiom has no gap to compute, so the test fails while the scores are as they were.",
        "def same(evaluate, found):",
        "    try:",
        "        scores = evaluate()",
        "    except (AssertionError, ArithmeticError, LookupError, ValueError):",
        "        return found is None",
        "    if scores is None or found is None:",
        "        return False",
        "    return np.allclose(scores, found, rtol=1e-9, atol=0)",
        "unchanged = [",
    ]
    for e in evaluations:
        found = None if e.index is None else [float(x) for x in e.index]
        lines.append(f"    same(lambda: {_call(e, names)}, {found}),")
    return [*lines, "]", "assert not all(unchanged)"]


def _call(evaluation: Evaluation, names: list[str]) -> str:
    users = list(evaluation.users)
    labels = "" if users == list(range(len(users))) else f", users={users}"
    return f"{names[evaluation.formula]}({_matrix(evaluation.streams)}{labels})"


def _matrix(streams: Matrix) -> str:
    return pprint.pformat([list(row) for row in streams], compact=True)


def _literal(value: object) -> str:
    match value:
        case dict():
            return f"{{{', '.join(f'{k!r}: {_literal(v)}' for k, v in value.items())}}}"
        case list():
            return f"[{', '.join(map(_literal, value))}]"
        case float() if repr(value) in ("inf", "-inf", "nan"):
            return f"float({repr(value)!r})"
    module = type(value).__module__
    return f"__import__('datetime').{repr(value)[9:]}" if module == "datetime" else repr(value)
