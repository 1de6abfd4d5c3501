"""Building what a function receives, in its own form."""

from __future__ import annotations

import importlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier.formula.forms import Container, Form
from verifier.model.errors import VerifyError
from verifier.model.problem import user_name
from verifier.workers.watchdog import TooSlow

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]

_FIRST_ARTIST, _FIRST_USER = 101, 9001
"""Whole-number ids are far from 0, so that neither a position nor a user passes for an artist."""
_LETTERS = 26


@dataclass(frozen=True, kw_only=True)
class Pairs:
    """A problem as its positive counts, in any order, with no pair twice."""

    artists: int
    labels: Sequence[int]
    """One for each user."""
    artist: Integers
    user: Integers
    """With `artist`, the position of each count."""
    count: NDArray[Any]
    most_events: int = 200_000
    """A log with more rows is not built: the call raises `TooSlow`."""

    @staticmethod
    def of(t: Floats, labels: Sequence[int]) -> Pairs:
        user, artist = np.nonzero(t.T)
        return Pairs(artists=len(t), labels=labels, artist=artist, user=user, count=t[artist, user])

    def dense(self) -> Floats:
        t = np.zeros((self.artists, len(self.labels)))
        t[self.artist, self.user] = self.count
        return t


Streams = Floats | Pairs
"""A problem: the matrix of artists by users, or its pairs."""


def artist_ids(form: Form, artists: int) -> Sequence[Any]:
    """They sort as the artists' positions do. The matrix has only those positions."""
    if form.takes == "matrix":
        return range(artists)
    if form.ids is int:
        return range(_FIRST_ARTIST, _FIRST_ARTIST + artists)
    width = len(str(artists))
    return [f"artist_{i + 1:0{width}}" for i in range(artists)]


def user_ids(form: Form, labels: Sequence[int]) -> list[Any]:
    """They sort as the labels do, and a user keeps theirs when others leave."""
    if (form.user_ids or form.ids) is int:
        return [_FIRST_USER + int(label) for label in labels]
    return [f"user_{user_name(j)}" if j < _LETTERS else f"user_z{j + 1:09}" for j in labels]


def artists_in(t: Streams) -> int:
    return t.artists if isinstance(t, Pairs) else len(t)


def artists_shown(form: Form, t: Streams) -> Sequence[int]:
    """The positions of the artists that the input holds."""
    if form.holds_zeros:
        return range(artists_in(t))
    played = np.unique(t.artist) if isinstance(t, Pairs) else np.flatnonzero(t.any(axis=1))
    return list(played.tolist())


def build(form: Form, t: Streams, labels: Sequence[int]) -> Any:
    """A new input, which the function is free to change."""
    if form.takes in ("matrix", "wide"):
        return _grid(form, t.dense() if isinstance(t, Pairs) else t, labels)
    pairs = t if isinstance(t, Pairs) else Pairs.of(t, labels)
    if form.columns:
        return _rows(form, columns_of(form, pairs))
    if form.container in (Container.IDS, Container.LISTS):
        return _lists(form, pairs)
    return _totals(form, pairs) if form.takes == "totals" else _nested(form, pairs)


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise VerifyError(f"this form needs {name}, which is not installed.") from None


def columns_of(form: Form, pairs: Pairs) -> dict[str, NDArray[Any]]:
    """The table of a form that has columns."""
    artists = _id_column(artist_ids(form, pairs.artists))
    if form.takes == "totals":
        by_role = {"artist": artists, "streams": _sums(pairs)}
    else:
        order = np.lexsort((pairs.artist, pairs.user))
        counts = pairs.count[order].astype(np.int64)
        if form.takes == "events":
            if pairs.count.sum() > pairs.most_events:
                raise TooSlow from MemoryError()
            order = np.repeat(order, counts)
            counts = np.ones(len(order), np.int64)
        users = _id_column(user_ids(form, pairs.labels))[pairs.user[order]]
        by_role = {"user": users, "artist": artists[pairs.artist[order]], "streams": counts}
    return {name: by_role[role] for name, role in form.columns.items()}


def _id_column(ids: Sequence[Any]) -> NDArray[Any]:
    return np.array(ids, np.int64 if isinstance(ids[0], int) else object)


def _grid(form: Form, t: Floats, labels: Sequence[int]) -> Any:
    oriented = t.T if form.users_as_rows else t
    if form.takes == "matrix":
        return np.array(oriented, np.float64, order="C")
    artists, users = list(artist_ids(form, len(t))), user_ids(form, labels)
    index, columns = (users, artists) if form.users_as_rows else (artists, users)
    return library("pandas").DataFrame(oriented.astype(np.int64), index=index, columns=columns)


def _sums(pairs: Pairs) -> NDArray[np.int64]:
    sums = np.zeros(pairs.artists, np.int64)
    np.add.at(sums, pairs.artist, pairs.count.astype(np.int64))
    return sums


def _counts(form: Form, counts: NDArray[Any]) -> list[Any]:
    whole: list[Any] = counts.astype(np.int64).tolist()
    return whole if form.counts is int else [form.counts(count) for count in whole]


def _totals(form: Form, pairs: Pairs) -> Any:
    ids, sums = artist_ids(form, pairs.artists), _sums(pairs)
    match form.container:
        case Container.ARRAY:
            return sums.astype(np.float64)
        case Container.LIST:
            return _counts(form, sums)
        case Container.SERIES:
            return library("pandas").Series(sums, index=list(ids))
    totals = dict(zip(ids, _counts(form, sums), strict=True))
    return Counter(totals) if form.container is Container.COUNTER else totals


def _nested(form: Form, pairs: Pairs) -> dict[Any, dict[Any, Any]]:
    outer, outer_ids = pairs.user, user_ids(form, pairs.labels)
    inner, inner_ids = pairs.artist, list(artist_ids(form, pairs.artists))
    if form.takes == "by-artist":
        outer, outer_ids, inner, inner_ids = inner, inner_ids, outer, outer_ids
    order = np.lexsort((inner, outer))
    counts = _counts(form, pairs.count[order])
    nested: dict[Any, dict[Any, Any]] = {}
    for a, b, count in zip(outer[order].tolist(), inner[order].tolist(), counts, strict=True):
        nested.setdefault(outer_ids[a], {})[inner_ids[b]] = count
    if form.container is Container.COUNTER:
        return {key: Counter(inside) for key, inside in nested.items()}
    return nested


def _lists(form: Form, pairs: Pairs) -> Any:
    columns = columns_of(replace(form, columns={"user": "user", "artist": "artist"}), pairs)
    users, artists = columns["user"].tolist(), columns["artist"].tolist()
    if form.container is Container.IDS:
        return artists
    keys, items = (users, artists) if form.users_as_rows else (artists, users)
    lists: dict[Any, list[Any]] = {key: [] for key in sorted(set(keys))}
    for key, item in zip(keys, items, strict=True):
        lists[key].append(item)
    return lists


def _rows(form: Form, columns: dict[str, NDArray[Any]]) -> Any:
    if form.container is Container.SQL:
        return columns
    if form.container is Container.PANDAS:
        return library("pandas").DataFrame(columns)
    if form.container is Container.POLARS:
        frame = library("polars").DataFrame({name: x.tolist() for name, x in columns.items()})
        return frame.lazy() if form.lazy else frame
    lists = [
        _counts(form, values) if form.columns[name] == "streams" else values.tolist()
        for name, values in columns.items()
    ]
    rows = zip(*lists, strict=True)
    if form.container is Container.TUPLES:
        return list(rows)
    records = [dict(zip(columns, row, strict=True)) for row in rows]
    return [form.row(**record) for record in records] if form.row else records
