"""Recording which of the user's lines made a cap, a threshold or a rounding."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Literal

from verifier.terms.ops import LEAVES
from verifier.terms.terms import Term
from verifier.tracing.core.context import Origin, active, current
from verifier.tracing.core.frames import running

OriginKind = Literal["cap", "threshold", "rounding", "mask"]


def note(kind: OriginKind, term: Term, unrounded: Term | None = None) -> Term:
    """Record that the line now running made this term, and return the term."""
    context = active()
    if term.op in LEAVES or context is None:
        return term
    lines = context.lines or _running_lines()
    if lines:
        context.record.origins[Origin(term, kind, *lines, unrounded)] = None
    return term


@contextmanager
def at_lines(file: str, line: int, last_line: int | None = None) -> Iterator[None]:
    """For a front end without Python frames: what happens inside comes from these lines."""
    context = current()
    outer, context.lines = context.lines, (file, line, last_line or line)
    try:
        yield
    finally:
        context.lines = outer


def _running_lines() -> tuple[str, int, int] | None:
    frame = running()
    if frame is None:
        return None
    line, last_line, *_ = next(islice(frame.f_code.co_positions(), frame.f_lasti // 2, None))
    line = line or frame.f_lineno
    return frame.f_code.co_filename, line, last_line or line
