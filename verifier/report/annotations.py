"""An outcome as GitHub Actions commands, which mark the function's line in a pull request."""

import os
from pathlib import Path

from verifier.model.results import IndexReport, Verdict
from verifier.report.counterexample import one_line
from verifier.report.escape import printable
from verifier.report.json_report import own_path
from verifier.report.outcome import Outcome, Status

_SHOWN = 10
"""GitHub shows so many annotations of each kind for one step."""


def render(outcome: Outcome) -> str:
    """Errors for what keeps the exit code from 0, and notices for the other violations."""
    errors, notices = [], []
    for judged in outcome.everything:
        # A difference between two formulas is the new one's doing.
        report = outcome.formulas[-1].report if judged is outcome.comparison else judged.report
        if judged.report.error:
            title = f"{report.name} could not be checked"
            errors.append(_command("error", report, title, judged.report.error))
        for result, ruling in judged.pairs():
            cause = one_line(result.counterexample) if result.counterexample else result.reason
            title = f"{report.name}: {result.axiom} ({ruling.why})"
            if ruling.status in (Status.FAILED, Status.INCONCLUSIVE):
                errors.append(_command("error", report, title, cause or result.scope))
            elif result.verdict is Verdict.VIOLATED and not outcome.comparison:
                notices.append(_command("notice", report, title, cause or result.scope))
    return "".join([*errors, *notices, *_more(errors, "error"), *_more(notices, "notice")])


def _more(commands: list[str], kind: str) -> list[str]:
    """A warning, since nothing else is one and so it is always shown."""
    if len(commands) <= _SHOWN:
        return []
    return [
        f"::warning title=verify-index::GitHub shows only {_SHOWN} of these {len(commands)} "
        f"{kind}s. See the job summary or the log for the other {len(commands) - _SHOWN}.\n"
    ]


def _command(level: str, report: IndexReport, title: str, message: str) -> str:
    properties = {}
    if path := own_path(report, _repository(report)):
        properties = {"file": path, "line": str(report.line or 1)}
    listed = ",".join(
        f"{key}={_data(printable(value)).replace(':', '%3A').replace(',', '%2C')}"
        for key, value in (properties | {"title": title}).items()
    )
    return f"::{level} {listed}::{_data(printable(message, lines=True))}\n"


def _repository(report: IndexReport) -> Path:
    """GitHub reads a path from the repository's root, wherever the step runs."""
    folders = Path(os.path.abspath(report.path or ".")).parents
    workspace = os.environ.get("GITHUB_WORKSPACE")
    roots = (f for f in folders if (f / ".git").exists() or str(f) == workspace)
    return next(roots, Path())


def _data(text: str) -> str:
    return text.replace("%", "%25").replace("\n", "%0A")
