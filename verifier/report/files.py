"""Files are written whole or not at all."""

import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from verifier.model.errors import VerifyError


def write_whole(files: Mapping[Path, str | bytes]) -> None:
    """Write each file, text as UTF-8. None is replaced until all of them are on the disk."""
    staged: list[tuple[Path, Path, Path]] = []
    try:
        for path, content in files.items():
            data = content.encode() if isinstance(content, str) else content
            check_writable(path)
            with _blaming(path):
                if is_appended_to(path):
                    with path.open("ab") as stream:
                        stream.write(b"\n" + data if _follows_a_summary(path) else data)
                    continue
                target = Path(os.path.realpath(path))
                target.parent.mkdir(parents=True, exist_ok=True)
                draft = target.with_name(f".verify-index-{os.urandom(6).hex()}.tmp")
                staged.append((path, draft, target))
                with draft.open("xb") as stream:
                    stream.write(data)
                    stream.flush()
                    os.fsync(stream.fileno())
                if target.exists():
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
        for path, draft, target in staged:
            with _blaming(path):
                draft.replace(target)
    finally:
        for _, draft, _ in staged:
            with suppress(OSError):
                draft.unlink()


def check_writable(path: Path) -> None:
    """Raise now, before any long work, if the file plainly cannot be written."""
    with _blaming(path):
        if path.is_dir():
            raise VerifyError(f"cannot write {path}: it is a folder.")
        if path.exists() and not os.access(path, os.W_OK):
            raise VerifyError(f"cannot write {path}: it is read-only.")
        if _is_stream(path):
            return
        folder = next(p for p in Path(os.path.realpath(path)).parents if p.exists())
        if not folder.is_dir():
            raise VerifyError(f"cannot write {path}: {folder} is not a folder.")
        if not os.access(folder, os.W_OK):
            raise VerifyError(f"cannot write {path}: the folder {folder} is read-only.")


def is_appended_to(path: Path) -> bool:
    """Whether writing adds to what is there."""
    return _is_job_summary(path) or _is_stream(path)


def _is_job_summary(path: Path) -> bool:
    """GitHub's summary of a step, to which every command of that step adds."""
    summary = os.environ.get("GITHUB_STEP_SUMMARY")
    return bool(summary) and os.path.realpath(path) == os.path.realpath(str(summary))


def _follows_a_summary(path: Path) -> bool:
    return _is_job_summary(path) and path.stat().st_size > 0


def _is_stream(path: Path) -> bool:
    """A device, a pipe or our own redirected output: renaming over it would destroy it."""
    if not path.exists():
        return False
    status = path.stat()
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(descriptor)):
                return True
    return not stat.S_ISREG(status.st_mode)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise VerifyError(f"cannot write {path}: {error.strerror or error}.") from error
