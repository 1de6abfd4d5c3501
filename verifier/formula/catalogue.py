"""From what the user typed to a `Source`: a file, a module or a catalogue name."""

import importlib.util
from pathlib import Path

from verifier.formula.modules import project_folders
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


def split(text: str) -> tuple[str, str | None]:
    """`file:name` as its two parts. The name may have dots, as `Class.method` does."""
    file, colon, name = text.rpartition(":")
    if colon and all(part.isidentifier() for part in name.split(".")):
        return file, name
    return text, None


def locate(text: str) -> Source:
    """A file wins over a catalogue name that is spelt the same, and that over a module."""
    file, function = (text, None) if Path(text).is_file() else split(text)
    if Path(file).is_file():
        return Source(name=text, target=Path(file), function=function)
    for name, path in catalogue().items():
        if name.lower() == file.lower().replace("_", "-"):
            label = f"{name}:{function}" if function else name
            return Source(name=label, target=path, function=function)
    if (function or "." in file) and (module := module_file(file, Path.cwd())):
        return Source(name=text, target=module, function=function)
    if Path(file).is_dir():
        raise VerifyError(f"{file} is a folder. Name the Python files in it.")
    if file.endswith((".py", ".sql")) or Path(file).name != file:
        raise VerifyError(f"{file}: no such file.")
    if function and "." in file:
        raise VerifyError(f"{file}: no such file or module.")
    raise VerifyError(f"no such file, and {unknown_name('catalogue index', file, catalogue())}")


def module_file(name: str, start: Path) -> Path | None:
    """The file of `package.module`: in the project at `start`, or installed. Nothing is run."""
    parts = name.split(".")
    if not all(part.isidentifier() for part in parts) or name.endswith((".py", ".sql")):
        return None
    tops = [folder / parts[0] for folder in project_folders(start.resolve())]
    try:
        spec = importlib.util.find_spec(parts[0])
    except ValueError:  # It is loaded, and has no file.
        spec = None
    if spec and spec.submodule_search_locations:
        tops += map(Path, spec.submodule_search_locations)
    elif spec and spec.origin and spec.has_location:
        tops.append(Path(spec.origin).with_suffix(""))
    for top in tops:
        path = top.joinpath(*parts[1:])
        for file in (path / "__init__.py", path.with_name(f"{path.name}.py")):
            if file.is_file():
                return file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
    return None
