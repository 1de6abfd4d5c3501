"""Telling an exception of the user's code from a gap in the stand-ins."""

import dis
from collections.abc import Collection
from typing import NoReturn

from verifier.tracing.core.frames import innermost, place
from verifier.tracing.core.paths import Raised, refuse


def is_the_codes_own(error: BaseException) -> bool:
    """Whether the real function would raise too."""
    if isinstance(error, Raised):
        return True
    last = innermost(error.__traceback__)
    if last is None or last.tb_next is not None:
        return False
    opname = dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]]
    return opname == "RAISE_VARARGS" or type(error) in (ZeroDivisionError, IndexError, KeyError)


def refusal_for(error: BaseException, dropped: Collection[str] = ()) -> NoReturn:
    """`dropped` names the variables that loops left without a value."""
    last = innermost(error.__traceback__)
    where = place(last.tb_frame.f_code, last.tb_lineno) if last else ""
    name = next((x for x in dropped if f"'{x}'" in str(error)), None)
    if isinstance(error, NameError) and name:
        refuse(
            f"reads {name}, whose value depends on the order of a loop's rounds",
            "a loop may add to a total, take a maximum, or write at its own artist or user",
            where,
        )
    refuse("uses an operation or an argument that is not supported", place=where)
