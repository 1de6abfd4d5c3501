"""The names that rewritten code calls, and the subscripts of arrays by a loop's member."""

from typing import Any

from verifier.tracing.core.paths import refuse
from verifier.tracing.loops import lines, statements
from verifier.tracing.loops.iterables import each, is_generic, members
from verifier.tracing.loops.picks import Picked, looked_up, picked
from verifier.tracing.numpy import indexing
from verifier.tracing.numpy.arrays import METHODS, Array, Foreign
from verifier.tracing.python.classes import Instance
from verifier.tracing.python.objects import STATE
from verifier.tracing.python.sequences import RANKINGS, items_of, ranking, spread


def _settable(x: object) -> object:
    if not isinstance(x, Instance | Foreign):
        refuse(f"sets an attribute, as code does that {STATE}")
    return x


def _get(a: Array, key: Any) -> Any:
    if isinstance(key, Picked):
        return looked_up(key, a.__getitem__)
    if lines.names_a_member(key):
        return lines.get(a, key)
    if type(key) is int and is_generic(a):
        return picked(members(a), key)
    return indexing.get(a, key)


METHODS.update({name: ranking(METHODS[name], name) for name in RANKINGS})
METHODS.update(__getitem__=_get, __setitem__=lines.put)
SYNTAX = {
    "<items of>": items_of,
    "<is generic>": is_generic,
    "<for>": statements.for_loop,
    "<each>": each,
    "<leaves early>": statements.leaves_early,
    "<comprehension>": statements.comprehension,
    "<list>": statements.new_list,
    "<dict>": statements.new_dict,
    "<at key>": statements.at_key,
    "<spread>": spread,
    "<settable>": _settable,
}
