"""Reading and writing columns, masks and labels: `x[key]`, `loc`, `assign` and their like."""

from dataclasses import replace
from typing import Any

from verifier.terms.terms import TRUE, Term
from verifier.tracing.core import cells, origins
from verifier.tracing.core.keyed import Entry, Keyed
from verifier.tracing.core.paths import refuse, settle
from verifier.tracing.loops.values import Unusable, chosen
from verifier.tracing.numpy.arrays import Array, Scalar
from verifier.tracing.pandas.alignment import covers, distinct, look_up, on_rows
from verifier.tracing.pandas.arrays import by_place
from verifier.tracing.pandas.calls import attribute, check_apart, check_whole, method, special
from verifier.tracing.pandas.cellwise import (
    HEADS,
    axis_of,
    choose,
    evaluated,
    is_missing,
    number,
    shaped_like,
    ufunc,
)
from verifier.tracing.pandas.containers import (
    Reader,
    as_dict,
    is_of_a_loop,
    label_column,
    rows_from,
    shown,
    value_at,
)
from verifier.tracing.pandas.stand_ins import (
    METHODS,
    Frame,
    Index,
    Locator,
    Series,
    StandIn,
    Values,
    check_nothing_exported,
    only_column,
    overwrite,
)
from verifier.tracing.pandas.tables import NAN, Column, Rows, Table, one_column, places_of


def _is_everything(key: object) -> bool:
    if isinstance(key, slice) and not all(x is None for x in (key.start, key.stop, key.step)):
        refuse("takes a slice, which depends on the order of rows", "select with a mask")
    return isinstance(key, slice)


def _is_mask(key: object) -> bool:
    if isinstance(key, Series | Values):
        return only_column(key).kind is bool
    return isinstance(key, Array) and key.kind is bool


def _selection(rows: Rows, mask: object) -> Keyed[int]:
    if _is_everything(mask):
        return rows.keyed
    line = Series(one_column(rows, Column(bool, ())))
    tests = shaped_like(line, mask, exactly=True).columns[0].numbers()
    for test in tests:
        origins.note("mask", test.true)
    return rows.keyed.filter(tests.__getitem__)


def _selected(table: Table, key: object) -> Table:
    """The rows for a mask, or for labels that are all there."""
    if _is_everything(key):
        return table
    if _is_mask(key):
        return table.take(_selection(table.rows, key)).narrowed()
    wanted = rows_from(key, table.rows.names)
    if not covers(table.rows, wanted):
        refuse("looks up labels that may not be there", "use reindex with fill_value=0")
    return on_rows(table, wanted)


def _on_heads(table: Table, key: object) -> Table:
    if type(key) is list and all(type(name) in (str, int) for name in key):
        if len(set(key)) != len(key):
            refuse("has two columns of one name")
        return table.with_columns({name: table.column(name) for name in key})
    if _is_mask(key):
        kept = _selection(table.heads, key)
        columns = tuple(table.columns[k].copy() for k in places_of(kept))
        return Table(table.rows, table.heads.take(kept), columns)
    return table if _is_everything(key) else _selected(table.transposed(), key).transposed()


def _is_one_label(key: object) -> bool:
    return not isinstance(key, StandIn | Array | slice) and label_column(key) is not None


def _find(rows: Rows, key: object) -> tuple[int | None, Term]:
    """The place of the row with this one label, and whether it is there."""
    column = label_column(key)
    if column is None or len(rows.levels) != 1 or not rows.is_unique:
        refuse("looks up something other than one label", "use a mask or map")
    label = (column.labels()[0],)
    if rows.keys.count(label) == 1:
        place = rows.keys.index(label)
        return place, settle(rows.entries[place].present)
    (match,) = look_up(Keyed([Entry(0)]), [column], rows)
    return match.place, match.found


def _place_of(rows: Rows, key: object) -> int:
    place, found = _find(rows, key)
    if place is None or found is not TRUE:
        refuse("looks up a label that may not be there", "use .get(label, 0)")
    return place


def _column(table: Table, key: object) -> Series:
    place, found = _find(table.heads, key)
    if place is None or found is not TRUE:
        refuse("reads a column that may not be there")
    return Series(one_column(table.rows, table.columns[place], table.heads.keys[place][0]))


def _value(table: Table, place: int) -> Any:
    return shown(value_at(table.columns[0], native=False)(place))


def _for_looking_up(rows: Rows, read: Reader) -> Any:
    """A dict whose order is never seen."""
    return as_dict(replace(rows, order=by_place(rows.over)), read)


def _by_label(table: Table) -> Any:
    return _for_looking_up(table.rows, value_at(table.columns[0], native=False))


@special("__getitem__", Frame)
def _frame_item(x: Frame, key: object) -> Any:
    key = evaluated(key, x)
    if _is_one_label(key):
        return _column(x._table, key)
    check_apart((x, key))
    if isinstance(key, Frame):
        return METHODS[Frame, "where"](x, key)
    if _is_mask(key) or _is_everything(key):
        return Frame(_selected(x._table, key))
    return Frame(_on_heads(x._table, key))


@special("__getitem__", Series)
def _series_item(x: Series, key: object) -> Any:
    key = evaluated(key, x)
    if is_of_a_loop(key):
        return _by_label(x._table)[key]
    if _is_one_label(key):
        return _value(x._table, _place_of(x._table.rows, key))
    check_apart((x, key))
    return Series(_selected(x._table, key))


@special("__getitem__", Values, Index)
def _masked(x: Values | Index, mask: object) -> StandIn:
    if not _is_mask(mask):
        refuse("picks from an array by position", "select with a mask")
    check_apart((x, mask))
    tests = shaped_like(x, mask).columns[0].numbers()
    return type(x)(x._table.take(x._table.rows.keyed.filter(tests.__getitem__)))


@special("get", Series)
def _get(x: Series, key: object, default: object = None) -> Any:
    if is_of_a_loop(key):
        return _by_label(x._table).get(key, default)
    place, found = _find(x._table.rows, key)
    value = None if place is None else _value(x._table, place)
    result = chosen(found, value, default)
    if isinstance(result, Unusable):
        refuse("gets a label that may not be there, with no number as the default", "pass 0")
    return result


@special("__contains__", Frame, Series, Index)
def _contains(x: StandIn, key: object) -> Any:
    rows = distinct(x._table.heads if isinstance(x, Frame) else x._table.rows)
    if is_of_a_loop(key):
        return key in _for_looking_up(rows, lambda _: None)
    return Scalar(cells.truth(_find(rows, key)[1]), bool, native=True)


attribute("loc", Frame, Series)(Locator)


def _two_keys(x: Frame | Series, key: object) -> tuple[object, object]:
    keys = key if isinstance(key, tuple) else (key, slice(None))
    if len(keys) != 2 or (isinstance(x, Series) and isinstance(key, tuple)):
        refuse("looks up several levels at once", "use a mask")
    return evaluated(keys[0], x), evaluated(keys[1], x)


@special("__getitem__", Locator)
def _located(locator: Locator, key: object) -> Any:
    x = locator._owner
    down, across = _two_keys(x, key)
    if isinstance(x, Series):
        return _series_item(x, down)
    if _is_one_label(across):
        return _series_item(_column(x._table, across), down)
    check_apart((x, across))
    table = _on_heads(x._table, across)
    if _is_one_label(down):
        return _column(table.transposed(), down)
    check_apart((x, down))
    return Frame(_selected(table, down))


def _with_column(table: Table, name: object, value: object) -> Table:
    if type(name) not in (str, int) or isinstance(value, Frame):
        refuse("sets several columns at once", "set them one by one")
    if isinstance(value, Series) and not table.columns and not table.rows.entries:
        table = replace(table, rows=value._table.rows)
    may_be_empty = settle(table.rows.keyed.exists()) is not TRUE
    if may_be_empty and isinstance(value, Series) and not covers(table.rows, value._table.rows):
        refuse(
            "sets a column of a table that may be empty, which would then take the Series's rows",
            "set the column before selecting rows",
        )
    line = shaped_like(Series(one_column(table.rows, Column(float, ()))), value)
    return table.with_columns(table.named() | {name: line.narrowed().columns[0]})


@method("assign", Frame)
def _assign(x: Frame, /, **columns: object) -> Frame:
    result = Frame(x._table.map(Column.copy))
    for name, value in columns.items():
        result[name] = evaluated(value, result)
    return result


@special("__setitem__", Frame)
def _set_column(x: Frame, key: object, value: object) -> None:
    check_apart((x, key, value))
    if isinstance(key, Frame):
        METHODS[Frame, "mask"](x, key, number(value), inplace=True)
    else:
        x._table = _with_column(x._table, key, value)


def _written(rows: Rows, column: Column, key: object, value: object) -> Column:
    check_nothing_exported()
    if _is_one_label(key):
        place, value = _place_of(rows, key), number(value)
        if rows.over:
            refuse("sets the value of one artist or user", "select with a mask")
        kept = Keyed([rows.entries[place]])
    elif _is_mask(key) or _is_everything(key):
        kept = _selection(rows, key)
    else:
        refuse("sets values by their labels", "select with a mask")
    if isinstance(value, Series) and not covers(value._table.rows, rows.take(kept)):
        refuse("sets values from a Series that may lack some labels", "use where")
    new = shaped_like(Series(one_column(rows.take(kept), column)), value).columns[0]
    if column.kind is int:
        check_whole(new.numbers())
    values, tests = column.numbers(), [cells.NIL] * len(rows.entries)
    for entry, cell in zip(kept.entries, new.numbers(), strict=True):
        values[entry.value], tests[entry.value] = cell, cells.truth(entry.present)
    return choose(ufunc("invert", Column(bool, tests)), column, Column(new.kind, values))


@special("__setitem__", Series)
def _set_values(x: Series, key: object, value: object) -> None:
    check_apart((x, key, value))
    column = _written(x._table.rows, only_column(x), key, value)
    overwrite(x, replace(x._table, columns=(column,)))


@special("__setitem__", Locator)
def _set_located(locator: Locator, key: object, value: object) -> None:
    x = locator._owner
    down, name = _two_keys(x, key)
    if isinstance(x, Series):
        return _set_values(x, down, value)
    check_apart((x, down, value))
    table = x._table
    if type(name) not in (str, int):
        refuse("sets several columns at once", "set them one by one")
    if name in table.names:
        column = _written(table.rows, table.column(name), down, value)
    elif settle(table.rows.keyed.exists()) is not TRUE:
        refuse("adds a column with loc to a table that may be empty", "use assign")
    elif _is_everything(down):
        return _set_column(x, name, value)
    else:
        column = _written(table.rows, Column(float, [NAN] * len(table.rows.entries)), down, value)
    narrowed = one_column(table.rows, column).narrowed().columns[0]
    return overwrite(x, table.with_columns(table.named() | {name: narrowed}))


@special("__delitem__", Frame)
def _delete(x: Frame, name: object) -> None:
    x._table = _without(x._table, [name])


def _without(table: Table, names: list[Any]) -> Table:
    if not all(type(name) in (str, int) and name in table.names for name in names):
        refuse("drops a column that is not there")
    return table.with_columns({k: c for k, c in table.named().items() if k not in names})


def one_or_more(names: Any) -> list[Any]:
    return names if type(names) is list else [names]


@method("drop", Frame)
def _drop(x: Frame, /, labels: Any = None, axis: object = 0, columns: Any = None) -> Frame:
    if columns is None and axis_of(x, axis) != HEADS:
        refuse("drops rows by their labels", "select with a mask")
    return Frame(
        _without(x._table, one_or_more(labels if columns is None else columns)).map(Column.copy)
    )


@method("dropna", Frame, Series)
def _dropna(x: Frame | Series, /, subset: Any = None) -> StandIn:
    table, kept = x._table, x._table.rows.keyed
    if not table.heads.is_listed:
        refuse("drops rows of a table with a column for each artist or user", "use fillna")
    for column in table.columns if subset is None else map(table.column, one_or_more(subset)):
        kept = kept.filter(ufunc("logical_not", is_missing(column)).numbers().__getitem__)
    return type(x)(table.take(kept).narrowed())


@method("isin", Series, Index)
def _isin(x: Series | Index, /, values: object) -> StandIn:
    rows = x._table.rows
    if isinstance(x, Index) and len(rows.levels) > 1:
        refuse("looks up several levels at once", "use merge")
    found = look_up(rows.keyed, [only_column(x)], distinct(rows_from(values, (None,))))
    table = replace(x._table, columns=(Column(bool, (cells.truth(m.found) for m in found)),))
    return Series(table) if isinstance(x, Series) else Values(table)
