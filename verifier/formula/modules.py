"""Running a user's file as a module."""

import importlib
import sys
import traceback
from pathlib import Path
from types import ModuleType

from verifier.formula.environment import is_library as is_library
from verifier.model.errors import VerifyError, name_error
from verifier.workers.watchdog import TooSlow, watchdog

_SECONDS = 20
"""Enough to import a heavy library from a cold disk."""


def run_file(path: Path, name: str) -> ModuleType:
    """Run the file with its folder on the import path. `name` is what messages call it."""
    file = str(path.resolve())
    try:
        code = compile(path.read_bytes(), file, "exec", dont_inherit=True)
    except OSError as error:
        raise VerifyError(f"{name}: cannot read the file: {error.strerror}.") from None
    except (SyntaxError, ValueError) as error:
        raise VerifyError(f"{name}: {_syntax(error, path)}") from None
    module = ModuleType(f"_verified_{len(sys.modules)}")
    module.__file__ = file
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    folder, before = str(Path(file).parent), set(sys.modules)
    _forget_siblings(folder)
    sys.dont_write_bytecode = True
    sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        with watchdog.allowing(_SECONDS), watchdog:
            exec(code, vars(module))
    except (Exception, SystemExit, TooSlow) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        what = (
            "exits the program" if isinstance(error, SystemExit) else f"raises {name_error(error)}"
        )
        what = f"is still running after {_SECONDS} s" if type(error) is TooSlow else what
        where = f"line {lines[-1]}" if lines else "it"
        raise VerifyError(f"{name}: cannot load the file: {where} {what}") from None
    finally:
        # Later imports of ours must not find the user's files first.
        sys.path[:] = [*(entry for entry in sys.path if entry != folder), folder]
    for new in set(sys.modules) - before:
        if _top_folder(new) == folder:
            _siblings[new] = folder
    return module


_siblings: dict[str, str] = {}


def _top_folder(name: str) -> str | None:
    """The folder from which a module was imported."""
    module = sys.modules[name]
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not file:
        paths = list(getattr(module, "__path__", ())) if "." not in name else []
        return str(Path(paths[0]).parent) if paths else None
    depth = name.count(".") + (Path(file).stem == "__init__")
    return str(Path(file).parents[depth]) if depth < len(Path(file).parents) else None


def _forget_siblings(folder: str) -> None:
    """Two formulas in two folders may each have a `helpers.py` of their own."""
    for name in [name for name, home in _siblings.items() if home != folder]:
        sys.modules.pop(name, None)
        del _siblings[name]


def _syntax(error: SyntaxError | ValueError, path: Path) -> str:
    if b"\0" in path.read_bytes() or "decode" in str(error) or "UTF-8" in str(error):
        return "the file is not UTF-8 text. Save it as UTF-8."
    if isinstance(error, SyntaxError):
        text = f": {error.text.strip()}" if error.text else ""
        return f"syntax error at line {error.lineno} ({error.msg}){text}"
    return str(error)
