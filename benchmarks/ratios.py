"""The product's whole-process costs, each against a reference measured in the same run."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from statistics import median

from benchmarks.contest import OURS, PAPER, Entry
from benchmarks.process import ROOT, Run, python, verify_index

_REPEATS = 5
_FAMILIES = (
    "{k} * t.sum(axis=1)",
    "{k} * (t / t.sum(axis=0)).sum(axis=1)",
    "t @ np.minimum(1, {k} / t.sum(axis=0))",
    "t.sum(axis=1) / t.sum() * t.shape[1] + {k} * (t / t.sum(axis=0)).sum(axis=1)",
    "np.minimum(t, {k}).sum(axis=1)",
)


def _row(what: str, measured: str, target: str, met: bool) -> str:
    return f"| {what} | {measured} | {target} | {'yes' if met else 'no'} |"


def _ratio(slow: float, fast: float) -> str:
    return f"{slow / fast:.1f} ({slow:.2f} s, {fast:.2f} s)"


def _many() -> tuple[Run, Run]:
    """Five formulas, then ten times as many of the same families. No two are equal."""
    with tempfile.TemporaryDirectory() as folder:
        files = []
        for number in range(50):
            body = _FAMILIES[number % 5].format(k=20 + number // 5)
            files.append(Path(folder, f"formula_{number}.py"))
            files[-1].write_text(f"import numpy as np\n\n\ndef index(t):\n    return {body}\n")
        return verify_index(*files[:5]), verify_index(*files)


def table(entries: Mapping[str, Mapping[str, Entry]]) -> list[str]:
    lines = ["| Measure | Result | Target | Met |", "|---|---|---|---|"]
    runs = [by_tool[OURS].run for by_tool in entries.values()]
    for name in ("user_centric", "pro_rata"):
        # The two alternate, so that a change in the machine's load affects both.
        pairs = [
            (verify_index(ROOT / "indices" / f"{name}.py"), python("-c", "import numpy, z3"))
            for _ in range(_REPEATS)
        ]
        ours, floor = (median(run.seconds for run in side) for side in zip(*pairs, strict=True))
        what = f"Seven axioms for {name.replace('_', '-')}, over `import numpy, z3`"
        lines.append(_row(what, _ratio(ours, floor), "at most 5", ours <= 5 * floor))
        runs += [run for run, _ in pairs]
    if "Hypothesis" in entries[PAPER]:
        theirs, ours = (entries[PAPER][tool].run.seconds for tool in ("Hypothesis", OURS))
        what = "The paper's eight: Hypothesis over verify-index"
        lines.append(_row(what, _ratio(theirs, ours), "at least 10", theirs >= 10 * ours))
    for group, by_tool in entries.items():
        entry = by_tool[OURS]
        if group != PAPER and set(entry.verdicts.values()) - {"proved", "violated"}:
            known = {cell for other in by_tool.values() for cell in other.sizes}
            measured = f"{entry.run.seconds:.1f} s, {len(entry.sizes)} of {len(known)} violations"
            met = entry.run.seconds <= 10 and len(entry.sizes) == len(known)
            lines.append(_row(f"Not fully proved: {group}", measured, "at most 10 s, all", met))
    five, fifty = _many()
    measured, met = _ratio(fifty.seconds, five.seconds), fifty.seconds <= 10 * five.seconds
    lines.append(_row("Fifty formulas over five", measured, "at most 10", met))
    peak = max(run.megabytes for run in (*runs, five, fifty))
    lines.append(_row("Peak memory of any process", f"{peak:.0f} MB", "under 300 MB", peak < 300))
    return lines
