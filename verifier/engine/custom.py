"""Loading a user's own axioms from their files."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from verifier.axioms.declare import Axiom
from verifier.axioms.registry import BUILT_IN, GROUPS
from verifier.formula.modules import run_file
from verifier.model.errors import VerifyError
from verifier.workers.isolate import isolated
from verifier.workers.watchdog import watchdog

_SECONDS = 60


def load_axioms(files: Sequence[Path]) -> list[Axiom]:
    """Runs the files, so call it in a worker."""
    axioms: dict[str, Axiom] = {}
    for file in {file.resolve(): file for file in files}.values():
        values = vars(run_file(file, str(file))).values()
        own = [a for a in values if isinstance(a, Axiom) and BUILT_IN.get(a.id) is not a]
        if not own:
            raise VerifyError(f"{file}: the file declares no axiom. Use @axiom(id, statement).")
        for axiom in own:
            taken = axiom.id in BUILT_IN or axiom.id in GROUPS
            if taken or axioms.setdefault(axiom.id, axiom) is not axiom:
                raise VerifyError(f"{file}: the id '{axiom.id}' is taken. Rename the axiom.")
    return list(axioms.values())


def _describe(files: Sequence[Path]) -> dict[str, str]:
    watchdog.start()
    return {axiom.id: str(axiom.statement) for axiom in load_axioms(files)}


def describe_axioms(files: Sequence[Path]) -> dict[str, str]:
    """Each axiom's statement by its id. The files run in a worker."""
    what = ", ".join(map(str, files))
    return isolated([partial(_describe, files)], what=what, timeout=_SECONDS)[0]
