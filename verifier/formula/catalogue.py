"""From what the user typed to a `Source`: a file, `file.py:function`, or a catalogue name."""

from pathlib import Path

from verifier.model.errors import VerifyError, unknown_name
from verifier.model.request import Source

_PACKAGE = Path(__file__).resolve().parent.parent


def catalogue() -> dict[str, Path]:
    """The catalogue's files by name: inside the package once built, beside it in a checkout."""
    built = _PACKAGE / "_catalogue"
    folder = _PACKAGE.parent / "indices" if (_PACKAGE.parent / "pyproject.toml").exists() else built
    folder = folder if folder.is_dir() else built
    return {_name(path): path for path in sorted(folder.glob("*.py"))}


def _name(path: Path) -> str:
    return path.stem.upper() if path.stem[1:].isdigit() else path.stem.replace("_", "-")


def locate(text: str) -> Source:
    """A file wins over a catalogue name that is spelt the same."""
    file, colon, function = text.rpartition(":")
    if Path(text).is_file() or not (colon and function.isidentifier()):
        file, function = text, ""
    if Path(file).is_file():
        return Source(name=text, target=Path(file), function=function or None)
    for name, path in catalogue().items():
        if name.lower() == file.lower().replace("_", "-"):
            label = f"{name}:{function}" if function else name
            return Source(name=label, target=path, function=function or None)
    if Path(file).is_dir():
        raise VerifyError(f"{file} is a folder. Name the Python files in it.")
    if file.endswith(".py") or Path(file).name != file:
        raise VerifyError(f"{file}: no such file.")
    raise VerifyError(f"no such file, and {unknown_name('catalogue index', file, catalogue())}")
