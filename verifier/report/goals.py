"""The Z3 goals of the proofs as SMT-LIB files, for another solver to check."""

import re
from pathlib import Path

from verifier.report.escape import unique_name
from verifier.report.outcome import Outcome


def goal_files(outcome: Outcome, folder: Path) -> tuple[dict[Path, str], list[Path]]:
    """The files FORMULA.AXIOM.NUMBER.smt2, and those that an earlier run left for these checks."""
    files: dict[Path, str] = {}
    stems: set[str] = set()
    formulas: set[str] = set()
    for judged in outcome.everything:
        label = "comparison" if judged is outcome.comparison else Path(judged.report.name).name
        formula = unique_name(label.replace(".py", ""), formulas, "-")
        axioms: set[str] = set()
        for result in judged.report.results:
            stem = f"{formula}.{unique_name(result.axiom, axioms, '-')}"
            stems.add(stem)
            for number, goal in enumerate(result.goals, 1):
                files[folder / f"{stem}.{number:03}.smt2"] = goal
    stale = [
        path
        for path in folder.glob("*.smt2")
        if path not in files and re.sub(r"\.\d{3,}\.smt2$", "", path.name) in stems
    ]
    return files, stale
