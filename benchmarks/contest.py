"""Four tools on the same formulas and axioms."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.peers.protocol import AXIOMS, TOLERANCE
from benchmarks.process import ROOT, Run, python, verify_index
from campaign.oracle.axioms import roles
from campaign.oracle.index import Formula, on_floats
from campaign.oracle.problems import Instance, Size, is_problem, matrix
from campaign.oracle.search import fails

OURS, PAPER = "verify-index", "the paper's eight"
PEERS = {"Hypothesis": "with_hypothesis", "CrossHair": "with_crosshair", "Z3": "with_z3"}
_EIGHT = ("pro_rata", "user_centric", "weighted", "i1", "i2", "i3", "i4", "i5")
GROUPS = {
    PAPER: [ROOT / "indices" / f"{name}.py" for name in _EIGHT],
    **{path.stem: [path] for path in sorted((ROOT / "benchmarks" / "formulas").glob("*.py"))},
}
Cell = tuple[str, str]
"""A formula and an axiom."""


@dataclass(frozen=True)
class Entry:
    """One tool's run on one group of formulas."""

    run: Run
    verdicts: Mapping[Cell, str]
    sizes: Mapping[Cell, Size]
    """Of the counterexamples that replay."""


def enter(tool: str, files: Sequence[Path]) -> Entry:
    if tool == OURS:
        run = verify_index(*files)
        lines = list(_our_lines(json.loads(run.output)))
    else:
        run = python("-m", f"benchmarks.peers.{PEERS[tool]}", *files)
        lines = [json.loads(line) for line in run.output.splitlines()]
    return score(run, lines, files)


def _our_lines(report: Any) -> Iterator[dict[str, Any]]:
    for index in report["indices"]:
        for result in index["results"]:
            if result["axiom"] in AXIOMS:
                verdict = result["verdict"]
                if verdict == "bounded":
                    verdict = "{}x{}".format(*result["bound"])
                line = {"formula": Path(index["name"]).stem, "axiom": result["axiom"]}
                yield (result.get("counterexample") or {}) | line | {"verdict": verdict}


def score(run: Run, lines: Sequence[Mapping[str, Any]], files: Sequence[Path]) -> Entry:
    """The campaign's oracle replays every tool's counterexamples on the real function."""
    functions = {file.stem: on_floats(file.read_text()) for file in files}
    verdicts, sizes = {}, {}
    for line in lines:
        cell = name, axiom = line["formula"], line["axiom"]
        verdicts[cell] = line["verdict"]
        if line["verdict"] == "violated":
            found = Instance(matrix(line["streams"]), matrix(line.get("changed") or ()))
            formula = Formula(functions[name], functions[name])
            valid = all(is_problem(t) for t in found if t)
            if valid and fails(
                axiom, formula, (found, list(roles(axiom, *found))), margin=TOLERANCE
            ):
                sizes[cell] = found.size
            else:
                verdicts[cell] = "false alarm"
    return Entry(run, verdicts, sizes)


def table(entries: Mapping[str, Mapping[str, Entry]]) -> list[str]:
    """By group and tool. An axiom counts as violated if any tool has shown that it is."""
    lines = [
        "| Formulas | Tool | Seconds | CPU seconds | Violations found | Smallest "
        "| Median cells, streams | On the other axioms |",
        "|---|---|--:|--:|--:|--:|--:|---|",
    ]
    for group, by_tool in entries.items():
        best: dict[Cell, Size] = {}
        for entry in by_tool.values():
            best |= {cell: min(size, best.get(cell, size)) for cell, size in entry.sizes.items()}
        for tool, entry in by_tool.items():
            sizes = entry.sizes.values()
            others = Counter(
                f"up to {verdict}" if verdict[0].isdigit() else verdict
                for cell, verdict in entry.verdicts.items()
                if cell not in best or verdict == "false alarm"
            )
            row = (
                group if tool == OURS else "",
                tool,
                f"{entry.run.seconds:.1f}",
                f"{entry.run.cpu_seconds:.1f}",
                f"{len(sizes)} of {len(best)}",
                str(sum(size == best[cell] for cell, size in entry.sizes.items())),
                ", ".join(f"{median(s[k] for s in sizes):g}" for k in (0, 2)) if sizes else "",
                ", ".join(f"{count} {verdict}" for verdict, count in others.most_common()),
            )
            lines.append(f"| {' | '.join(row)} |")
    return lines
