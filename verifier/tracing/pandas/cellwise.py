"""Arithmetic, comparisons, clip, where and the like: numpy's rules, after pandas's alignment."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from verifier.terms import terms
from verifier.terms.terms import FALSE, TRUE, negate
from verifier.tracing.core import cells, origins
from verifier.tracing.core.cells import Cell
from verifier.tracing.core.keyed import Member
from verifier.tracing.core.keyed_presence import given
from verifier.tracing.core.paths import refuse, settle
from verifier.tracing.numpy.arrays import Array, Scalar, apply, as_array, as_scalar
from verifier.tracing.numpy.dtypes import kind_of
from verifier.tracing.numpy.elementwise import cast
from verifier.tracing.numpy.operations import round_
from verifier.tracing.pandas.alignment import (
    covers,
    misaligned,
    on_heads,
    on_rows,
    union,
    value_or,
)
from verifier.tracing.pandas.arrays import column_along, table_like
from verifier.tracing.pandas.calls import method
from verifier.tracing.pandas.stand_ins import Frame, Index, Series, StandIn, Values, only_column
from verifier.tracing.pandas.tables import NAN, UNKNOWN, Column, Rows, Table

ROWS, HEADS = 0, 1


def axis_of(x: StandIn, axis: object, default: int = ROWS) -> int:
    if axis is None:
        return default
    if type(axis) in (int, str) and axis in (0, "index", "rows"):
        return ROWS
    if type(axis) in (int, str) and axis in (1, "columns") and isinstance(x, Frame):
        return HEADS
    refuse("names an axis that is not there")


def number(x: object) -> Scalar:
    """If it may be an integer, it has that kind."""
    scalar = as_scalar(x)
    kinds = {kind for kind, _ in scalar._types}
    if not kinds <= {int, float} and kinds != {bool}:
        refuse("puts a number into pandas that it would hold as an object", "use float()")
    return scalar if len(kinds) == 1 else Scalar(scalar.cell, int)


def constant_column(rows: Rows, x: object) -> Column:
    if isinstance(x, str):
        return Column(str, [x] * len(rows.entries))
    scalar = number(x)
    return Column(scalar.kind, [scalar.cell] * len(rows.entries))


def spread(table: Table, line: Column, axis: int) -> Table:
    """A table of this shape that repeats a line, which has a value for each row or each column."""
    if axis == ROWS:
        return replace(table, columns=(line,) * len(table.columns))
    columns = (Column(line.kind, [x] * len(table.rows.entries)) for x in line.values)
    return replace(table, columns=tuple(columns))


def shaped_like(x: StandIn, other: object, axis: int = ROWS, *, exactly: bool = False) -> Table:
    """The other operand in the shape of `x`. With `exactly`, it may lack no label of `x`."""
    table = x._table
    along = table.rows if axis == ROWS else table.heads
    if isinstance(other, Frame) and isinstance(x, Frame):
        source = other._table
        if exactly and not (covers(source.rows, table.rows) and covers(source.heads, table.heads)):
            misaligned()
        return on_rows(on_heads(source, table.heads), table.rows)
    if isinstance(other, Series) and isinstance(x, Frame | Series):
        if exactly and not covers(other._table.rows, along):
            misaligned()
        return spread(table, on_rows(other._table, along).columns[0], axis)
    if isinstance(other, Array) and len(other.axes) == 2 and isinstance(x, Frame):
        return table_like(table, other)
    if isinstance(other, StandIn | list | tuple) or (isinstance(other, Array) and other.axes):
        return spread(table, column_along(along, other), axis)
    return spread(table, constant_column(table.rows, other), ROWS)


def aligned(x: StandIn, other: object, axis: int, level: object = None) -> tuple[Table, Table]:
    """Both operands on the union of their labels."""
    table = x._table
    if not (isinstance(x, Frame | Series) and isinstance(other, Frame | Series)):
        return table, shaped_like(x, other, axis)
    source = other._table
    if isinstance(other, Frame):
        if level is not None or isinstance(x, Series):
            misaligned()
        rows, heads = union(table.rows, source.rows), union(table.heads, source.heads)
        return on_rows(on_heads(table, heads), rows), on_rows(on_heads(source, heads), rows)
    if axis == HEADS:
        table = on_heads(table, union(table.heads, source.rows))
        return table, spread(table, on_rows(source, table.heads).columns[0], axis)
    if len(source.rows.names) > len(table.rows.names) and isinstance(x, Series):
        return aligned(other, x, axis, level)[::-1]
    if len(table.rows.names) > 1 and len(source.rows.names) == 1:
        level = source.rows.names[0] if level is None else level
        line = on_rows(source, table.rows, level=level)
    else:
        table = on_rows(table, union(table.rows, source.rows))
        line = on_rows(source, table.rows)
    return table, spread(table, line.columns[0], axis)


def _array(column: Column, kind: type | None = None) -> Array:
    return Array(np.array(column.numbers(), object), kind or column.kind)


def ufunc(name: str, *columns: Column) -> Column:
    if name in ("equal", "not_equal") and str in (column.kind for column in columns):
        return _same_text(columns[0], columns[1], name == "equal")
    result = as_array(apply(name, *map(_array, columns)))
    return Column(result.kind, result.grid)


def _same_text(a: Column, b: Column, wanted: bool) -> Column:
    pairs = list(zip(a.values, b.values, strict=True))
    if not all(type(x) is str for pair in pairs for x in pair):
        refuse("compares an id with a fixed value", "treat all artists and users alike")
    return Column(bool, (cells.constant((x == y) == wanted) for x, y in pairs))


def each(rule: Callable[..., Cell], kind: type, *columns: Column) -> Column:
    return Column(kind, map(rule, *(column.numbers() for column in columns)))


def choose(condition: Column, a: Column, b: Column) -> Column:
    """Integers stay integers for as long as pandas stores no fraction among them."""
    if condition.kind is not bool:
        refuse("uses numbers as a mask", "compare them, as in x > 0")
    if (a.kind is bool) != (b.kind is bool):
        refuse("mixes truth values and numbers in a column", "convert with .astype(float)")
    return each(_choose, a.kind, condition, a, b)


def _choose(condition: Cell, a: Cell, b: Cell) -> Cell:
    if condition.lost is not FALSE or not b.clean:
        return cells.where(condition, a, b)
    chosen: Cell = value_or(condition.true, a, b)
    return chosen


def is_missing(column: Column) -> Column:
    if all(isinstance(x, Member | str) for x in column.values):
        return Column(bool, [cells.NIL] * len(column.values))
    return each(lambda cell: cells.truth(cell.nan, cell), bool, column)


def _filled(column: Column, fill: Column) -> Column:
    if not column.is_numeric or all(cell.nan is FALSE for cell in column.numbers()):
        return column.copy()
    return choose(ufunc("logical_not", is_missing(column)), column, fill)


@method("fillna", Frame, Series)
def fillna(x: Frame | Series, /, value: object) -> StandIn:
    if isinstance(x, Frame) and type(value) is dict:
        columns = x._table.named()
        for name in value.keys() & columns.keys():
            columns[name] = _filled(columns[name], constant_column(x._table.rows, value[name]))
        return Frame(x._table.with_columns(columns).narrowed())
    if isinstance(value, Values | Index | Array | list | tuple):
        refuse("makes a call that pandas rejects", "fill with a number or a Series")
    axis = HEADS if isinstance(x, Frame) else ROWS
    return type(x)(x._table.map(_filled, shaped_like(x, value, axis)))


@method("isna isnull", Frame, Series)
def isna(x: StandIn, /) -> StandIn:
    return type(x)(x._table.map(is_missing))


@method("notna notnull", Frame, Series)
def notna(x: StandIn, /) -> StandIn:
    return type(x)(x._table.map(lambda column: ufunc("logical_not", is_missing(column))))


def _bounded(name: str, column: Column, bound: Column) -> Column:
    """A bound that is NaN does not apply."""
    if column.kind is bool:
        refuse("clips truth values", "convert them with .astype(float)")
    limited = ufunc(name, column, bound)
    return Column(column.kind, choose(is_missing(bound), column, limited).values)


@method("clip", Frame, Series)
def clip(x: StandIn, /, lower: object = None, upper: object = None, axis: object = None) -> Any:
    table, bounds = x._table.map(Column.copy), [b for b in (lower, upper) if b is not None]
    if (
        isinstance(x, Frame)
        and axis is None
        and not all(isinstance(b, Scalar | int) for b in bounds)
    ):
        refuse("clips a table without saying along which axis", "pass axis=")
    if len(bounds) == 2 and all(isinstance(b, Scalar | int | float) for b in bounds):
        low, high = number(lower).cell, number(upper).cell
        if settle(terms.either(low.nan, high.nan)) is not FALSE:
            refuse("clips to a bound that may be NaN")
        if settle(cells.less(high, low).true) is not FALSE:  # pandas then swaps them.
            lower, upper = apply("minimum", lower, upper), apply("maximum", lower, upper)
    elif len(bounds) == 2:
        refuse("clips to two bounds that are not both numbers", "clip to one, and then the other")
    for name, bound in (("maximum", lower), ("minimum", upper)):
        if bound is not None:
            limits = shaped_like(x, bound, axis_of(x, axis), exactly=True)
            table = table.map(partial(_bounded, name), limits)
    return type(x)(table)


def evaluated(argument: Any, x: StandIn) -> Any:
    """pandas takes a function of the object in place of many an argument."""
    return argument(x) if callable(argument) else argument


def _where(x: StandIn, cond: object, other: object, axis: object, keep: bool) -> StandIn:
    cond, other = evaluated(cond, type(x)(x._table)), evaluated(other, type(x)(x._table))
    is_line = isinstance(other, Series | Values | Array | list | tuple)
    if not isinstance(cond, StandIn | Array) or (isinstance(x, Frame) and is_line and axis is None):
        refuse("calls where or mask with arguments that do not line up", "pass a mask, and axis=")
    if isinstance(x, Frame) and isinstance(cond, Series) and axis_of(x, axis) != ROWS:
        misaligned()
    mask = shaped_like(x, cond, exactly=True)
    if not keep:
        mask = mask.map(partial(ufunc, "invert"))
    for column in mask.columns:
        for cell in column.numbers():
            origins.note("mask", cell.true)
    others = shaped_like(x, Scalar(NAN, float) if other is None else other, axis_of(x, axis))
    return type(x)(x._table.map(lambda a, c, b: choose(c, a, b), mask, others))


@method("where", Frame, Series)
def where(x: StandIn, /, cond: object, other: object = None, axis: object = None) -> StandIn:
    return _where(x, cond, other, axis, keep=True)


@method("mask", Frame, Series)
def mask(x: StandIn, /, cond: object, other: object = None, axis: object = None) -> StandIn:
    return _where(x, cond, other, axis, keep=False)


@method("replace", Frame, Series)
def replace_numbers(x: StandIn, /, to_replace: Any, value: object = None) -> StandIn:
    if type(to_replace) is dict and value is None:
        changes = list(to_replace.items())
    else:
        changes = [
            (old, value) for old in (to_replace if type(to_replace) is list else [to_replace])
        ]
    olds = [number(old).cell for old, _ in changes]
    infinities = {old.plus for old in olds if old.inf is TRUE}

    def is_old(old: Cell, cell: Cell) -> Cell:
        if old.nan is TRUE or (old.inf is TRUE and len(infinities) == 2):
            return cells.truth(cell.nan if old.nan is TRUE else cell.inf, cell)
        return cells.equal(cell, old)

    def replaced(column: Column) -> Column:
        if not column.is_numeric or column.kind is bool:
            keeps = all(old.finite is FALSE for old in olds)
            return Column(column.kind, column.values if keeps else [UNKNOWN] * len(column.values))
        result = column
        for old, (_, new) in zip(olds, changes, strict=True):
            kept = ufunc("invert", each(partial(is_old, old), bool, column))
            result = choose(kept, result, constant_column(x._table.rows, new))
        return result

    both_signs = {new.cell.value for old, new in _numbers(changes) if old.cell.inf is TRUE}
    if len(both_signs) > 1 or not all(old.nan in (TRUE, FALSE) for old in olds):
        refuse("replaces values that cannot be told apart here", "use where")
    return type(x)(x._table.map(replaced))


def _numbers(pairs: list[tuple[Any, Any]]) -> list[tuple[Scalar, Scalar]]:
    return [(number(a), number(b)) for a, b in pairs]


def _rounded(decimals: Any, column: Column) -> Column:
    if column.kind is bool or not column.is_numeric:
        keeps = column.kind is not int or (type(decimals) is int and decimals >= 0)
        return Column(column.kind, column.values if keeps else [UNKNOWN] * len(column.values))
    if column.kind is int and decimals >= 0 and all(c.value.whole for c in column.numbers()):
        return column.copy()
    return Column(column.kind, round_(_array(column, float), decimals).grid)


@method("round", Frame, Series, Values)
def rounded(x: StandIn, /, decimals: Any = 0) -> StandIn:
    if type(decimals) is not dict:
        return type(x)(x._table.map(partial(_rounded, decimals)))
    return _by_column(x, decimals, _rounded)


def _by_column(
    x: StandIn, settings: dict[Any, Any], rule: Callable[[Any, Column], Column]
) -> Frame:
    if not isinstance(x, Frame):
        refuse("passes a dict where one value is needed")
    changed = {name: rule(value, x._table.column(name)) for name, value in settings.items()}
    return Frame(x._table.with_columns(x._table.named() | changed).narrowed())


@method("astype", Frame, Series, Values)
def astype(x: StandIn, /, dtype: Any) -> StandIn:
    table = x._table

    def converted(dtype: object, column: Column) -> Column:
        kind = kind_of(dtype, float)
        if not column.is_numeric:
            if not all(isinstance(x, Member) and x.is_place for x in column.values):
                refuse("converts ids or text to numbers", "convert only the columns of numbers")
            return Column(kind, column.values if kind is int else [UNKNOWN] * len(column.values))
        if kind is int:
            for k, cell in enumerate(column.numbers()):
                fault = terms.either(negate(cell.finite), cell.lost)
                if given(table.rows.entries[k].present, fault) is not FALSE:
                    refuse("may convert NaN or infinity to an integer", "call fillna first")
        return each(lambda cell: cast(cell, kind), kind, column)

    if type(dtype) is dict:
        return _by_column(x, dtype, converted)
    return type(x)(table.map(partial(converted, dtype)))


@method("abs", Frame, Series)
def absolute(x: StandIn, /) -> StandIn:
    return type(x)(x._table.map(partial(ufunc, "absolute")))


@method("between", Series)
def between(x: Series, /, left: object, right: object, inclusive: str = "both") -> Series:
    low = "less_equal" if inclusive in ("both", "left") else "less"
    high = "less_equal" if inclusive in ("both", "right") else "less"
    column = only_column(x)
    above = ufunc(low, constant_column(x._table.rows, left), column)
    below = ufunc(high, column, constant_column(x._table.rows, right))
    return Series(replace(x._table, columns=(ufunc("logical_and", above, below),)).narrowed())
