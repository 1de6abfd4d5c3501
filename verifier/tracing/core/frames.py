"""Finding the user's line among the frames of a modelled run."""

import sys
from pathlib import Path
from types import CodeType, FrameType, TracebackType
from typing import Any

from verifier.tracing.core.context import active


class UserGlobals(dict[str, Any]):
    """The globals of the user's code while it runs on stand-ins. They mark its frames."""


def place(code: CodeType, line: int) -> str:
    return f"line {line} of {Path(code.co_filename).name}"


def running() -> FrameType | None:
    """The innermost frame that is running the user's code."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and not isinstance(frame.f_globals, UserGlobals):
        frame = frame.f_back
    return frame


def here() -> str:
    context = active()
    if context and context.lines:
        return f"line {context.lines[1]} of {Path(context.lines[0]).name}"
    frame = running()
    return place(frame.f_code, frame.f_lineno) if frame else ""


def innermost(traceback: TracebackType | None) -> TracebackType | None:
    """The last frame of a traceback that ran the user's code."""
    found = None
    while traceback is not None:
        if isinstance(traceback.tb_frame.f_globals, UserGlobals):
            found = traceback
        traceback = traceback.tb_next
    return found
