"""The front end for a Python function."""

import dis
from collections.abc import Mapping
from types import TracebackType

from verifier.formula.loaded import Call
from verifier.tracing.core import messages
from verifier.tracing.core.frames import innermost, place
from verifier.tracing.core.paths import Refusal, refuse
from verifier.tracing.front_end import RAISES, Outcome, Reader, by_artist
from verifier.tracing.numpy.arrays import Array, Raised, Scalar
from verifier.tracing.numpy.dtypes import array
from verifier.tracing.numpy.shapes import transpose
from verifier.tracing.python.rebinding import Rebinder
from verifier.workers.watchdog import TooSlow, watchdog


class PythonFunction:
    """Unless `strict`, it follows code that could tell a stand-in from the real value."""

    def __init__(self, call: Call, unknowns: Mapping[str, Scalar], *, strict: bool) -> None:
        self._call, self._unknowns, self._strict = call, unknowns, strict
        self._rebinder = Rebinder(strict=strict)

    def run(self, t: Array, users: Array, read: Reader) -> Outcome:
        if self._call.environment.strict:
            refuse(
                "runs with np.seterr or a warning filter that raises",
                "such an exception is not modelled",
            )
        form = self._call.form
        if not self._call.plain:
            refuse(f"takes {form.takes}, or returns labelled amounts, which cannot be followed")
        with self._call.environment.entered():
            outcome = self._outcome(t, users, read)
        messages.check_all_printed()
        if self._strict:
            self._rebinder.check_no_state()
        return outcome

    def _outcome(self, t: Array, users: Array, read: Reader) -> Outcome:
        call, translate = self._call, self._rebinder.translate
        try:
            function = translate(call.function, call.name)
            named = {key: translate(value, key) for key, value in call.parameters.items()}
            named.update(self._unknowns)
            if call.takes_users:
                named["users"] = users
            given = array(transpose(t)) if call.transposed else t
            with watchdog:
                return read(by_artist(function(given, **named), t, call), t)
        except TooSlow as slow:
            refuse("takes too long to follow", place=call.where(slow))
        except (Refusal, Exception) as error:
            last = innermost(error.__traceback__)
            if isinstance(error, Raised) or (last and _is_the_users_own(error, last)):
                return RAISES
            where = place(last.tb_frame.f_code, last.tb_lineno) if last else ""
            if isinstance(error, Refusal):
                error.place = error.place or where
                raise
            refuse("uses an operation or an argument that is not supported", place=where)


def _is_the_users_own(error: BaseException, last: TracebackType) -> bool:
    """Whether the real function would raise too. A gap in the stand-ins must not count as that."""
    if last.tb_next is not None:
        return False
    opname = dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]]
    return opname == "RAISE_VARARGS" or type(error) in (ZeroDivisionError, IndexError)
