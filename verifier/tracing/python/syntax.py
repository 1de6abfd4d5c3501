"""The names that rewritten code calls."""

from verifier.tracing.core.frames import here
from verifier.tracing.core.paths import refuse
from verifier.tracing.loops import statements
from verifier.tracing.loops.heap import heap
from verifier.tracing.loops.iterables import each, is_generic
from verifier.tracing.numpy.arrays import Foreign
from verifier.tracing.python.classes import Instance
from verifier.tracing.python.objects import STATE
from verifier.tracing.python.sequences import items_of, spread
from verifier.tracing.python.sets import checked


def _settable(x: object) -> object:
    if not isinstance(x, Instance | Foreign):
        refuse(f"sets an attribute, as code does that {STATE}")
    return x


def _returned(x: object) -> object:
    heap().returned_at = here()
    return x


SYNTAX = {
    "<items of>": items_of,
    "<is generic>": is_generic,
    "<for>": statements.for_loop,
    "<each>": each,
    "<leaves early>": statements.leaves_early,
    "<comprehension>": statements.comprehension,
    "<generator>": statements.generator,
    "<list>": statements.new_list,
    "<dict>": statements.new_dict,
    "<at key>": statements.at_key,
    "<spread>": spread,
    "<checked>": checked,
    "<returned>": _returned,
    "<settable>": _settable,
}
