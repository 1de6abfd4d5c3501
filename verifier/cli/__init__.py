"""The command line. Each command is a module here with `main(argv) -> int`."""

import atexit
import gc
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from verifier.model.errors import VerifyError

COMMANDS = {
    "check": "check formulas; the word may be left out",
    "axioms": "explain the axioms",
    "catalogue": "list the indices that can be named in place of a file",
    "init": "write a policy and a GitHub Actions workflow for your payout code",
    "compare": "prove that two formulas pay the same, or show where they differ",
    "audit": "measure a formula on real play counts",
    "export": "print a formula as a SQL query",
    "explore": "find which sets of axioms can hold together",
    "paper": "check the paper's theorems and examples",
    "schema": "print the JSON Schema of the JSON report",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    if argv is None:
        _collect_less_garbage()
    arguments = list(sys.argv[1:] if argv is None else argv)
    command = arguments.pop(0) if arguments and arguments[0] in COMMANDS else "check"
    try:
        code: int = import_module(f"{__name__}.{command}").main(arguments)
        return code
    except SystemExit as stop:  # From argparse, after --help or bad usage.
        return stop.code if isinstance(stop.code, int) else 2
    except VerifyError as error:
        tell(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        tell("interrupted")
        return 130
    except BrokenPipeError:  # The reader has gone, as in `verify-index ... | head`.
        return 141
    except Exception:
        # Left alone, Python would exit with 1, which says that an axiom is violated.
        import traceback

        tell(f"internal error. Please report it with this trace.\n{traceback.format_exc()}")
        return 2


def _collect_less_garbage() -> None:
    """Collections while importing and at exit find nothing, and take a sixth of a short run."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def tell(message: str) -> None:
    """Say something on standard error, which never carries a report."""
    from verifier.report.escape import printable

    if sys.stderr is not None:
        with suppress(OSError):
            print(f"verify-index: {printable(message, lines=True)}", file=sys.stderr, flush=True)
