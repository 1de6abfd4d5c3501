"""CrossHair on two artists and two users. It gets plain lists, since numpy defeats it."""

import re
import sys
from pathlib import Path

from crosshair.core_and_libs import analyze_function, run_checkables
from crosshair.options import AnalysisOptionSet
from crosshair.statespace import MessageType

from benchmarks.peers import by_hand
from benchmarks.peers.protocol import AXIOMS, TOLERANCE, say

SECONDS = 2
_OPS = by_hand.Plain()
_FORMULAS = by_hand.formulas(_OPS)
_asked = {"formula": "", "axiom": ""}


def holds(a: int, b: int, c: int, d: int, x: int, y: int, factor: int) -> bool:
    """
    pre: a >= 0 and b >= 0 and c >= 0 and d >= 0 and x >= 0 and y >= 0 and factor >= 0
    pre: a + c > 0 and b + d > 0 and x + y > 0
    post: __return__
    """
    index = _FORMULAS[_asked["formula"]]
    for excess in by_hand.excesses(_OPS, _asked["axiom"], index, [[a, b], [c, d]], [x, y], factor):
        if excess > TOLERANCE:
            return False
    return True


def check(file: Path, axiom: str) -> None:
    _asked.update(formula=file.stem, axiom=axiom)
    options = AnalysisOptionSet(per_condition_timeout=SECONDS, report_all=True)
    message = run_checkables(analyze_function(holds, options))[0]
    call = re.search(r"calling holds\(([\d, ]+)\)", message.message)
    if message.state == MessageType.POST_FAIL and call:
        a, b, c, d, x, y, _ = map(int, call[1].split(","))
        changed = [[x, b], [y, d]] if axiom == "click-fraud-proofness" else []
        say(file, axiom, "violated", [[a, b], [c, d]], changed)
    else:
        verdicts = {MessageType.CONFIRMED: "2x2", MessageType.CANNOT_CONFIRM: "tested"}
        say(file, axiom, verdicts.get(message.state, "unknown"))


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        for name in AXIOMS:
            check(Path(argument), name)
