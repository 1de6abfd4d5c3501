"""What the peers are asked, and how they answer."""

import json
from collections.abc import Sequence
from pathlib import Path

AXIOMS = (
    "homogeneity",
    "additivity",
    "equal-individual-impact",
    "equal-global-impact",
    "reasonable-lower-bound",
    "click-fraud-proofness",
    "core-selection",
)
TOLERANCE = 1e-9
Rows = Sequence[Sequence[int]]


def say(file: Path, axiom: str, verdict: str, streams: Rows = (), changed: Rows = ()) -> None:
    """The verdict is `violated`, `tested`, `unknown`, or the largest shape proved, as `2x3`."""
    line = {"formula": file.stem, "axiom": axiom, "verdict": verdict}
    print(json.dumps(line | {"streams": streams, "changed": changed}), flush=True)
