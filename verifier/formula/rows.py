"""The columns that a form with rows starts from, before a trial corrects them."""

import dis
import inspect
from collections import namedtuple
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from types import CodeType

from verifier.formula.annotations import Hint
from verifier.formula.columns import ROLES, Role, role_of
from verifier.formula.forms import Container, Form

_USUAL: dict[Role, str] = {"user": "user_id", "artist": "artist_id", "streams": "streams"}
_TRIPLES: list[tuple[Role, ...]] = [
    ("user", "artist", "streams"),
    ("artist", "user", "streams"),
    ("artist", "streams", "user"),
    ("user", "streams", "artist"),
    ("streams", "artist", "user"),
    ("streams", "user", "artist"),
]
_PLAYS: list[tuple[Role, ...]] = [("user", "artist"), ("artist", "user")]
_ORDERS: dict[str, list[tuple[Role, ...]]] = {
    "table": [*_TRIPLES, *_PLAYS],
    "events": [*_PLAYS, *_TRIPLES],
    "totals": [("artist", "streams"), ("streams", "artist")],
}


def with_columns(form: Form, columns: Mapping[str, Role]) -> Form:
    """The form with these columns. Rows are of the user's own class while that can hold them."""
    if form.container is not Container.OBJECTS:
        return replace(form, columns=columns)
    row = form.row
    if row is None or not _takes(row, columns):
        row = _named_tuple(list(columns))
    return replace(form, columns=columns, row=row)


def _named_tuple(fields: list[str]) -> type:
    return namedtuple("Row", fields, rename=True, module=__name__)


def _takes(row: type, columns: Iterable[str]) -> bool:
    try:
        inspect.signature(row).bind(**dict.fromkeys(columns))
    except (TypeError, ValueError):
        return False
    return True


def named_columns(form: Form, given: Mapping[str, Role]) -> Iterator[Form]:
    """The form with the `given` columns and the usual others: with a count, and without."""
    with_count: tuple[Role, ...] = ("artist", "streams") if form.takes == "totals" else ROLES
    choices = [with_count]
    if form.takes != "totals" and "streams" not in given.values():
        choices.insert(0 if form.takes == "events" else 1, ("user", "artist"))
    for roles in choices:
        columns: dict[str, Role] = {}
        for role in roles:
            names = [name for name in given if given[name] == role] or [_USUAL[role]]
            columns |= dict.fromkeys(names, role)
        if set(columns) == set(given) and form.container is Container.OBJECTS:
            columns = dict(given)  # A named tuple may be unpacked, so its order counts.
        yield with_columns(form, columns)


def tuple_orders(
    form: Form, hint: Hint, places: Mapping[str, str], codes: Iterable[CodeType]
) -> list[Form]:
    """The orders that --columns and the annotation allow, those that the code names first."""
    wanted = {role: int(place) for role, place in places.items() if place.isdecimal()}
    unpacked = [roles for code in codes for roles in _unpacked(code)]

    def is_allowed(order: tuple[Role, ...]) -> bool:
        placed = all(order[k : k + 1] == (role,) for role, k in wanted.items())
        if not hint.items:
            return placed
        types = dict(zip(order, hint.items, strict=False))
        return placed and len(order) == len(hint.items) and types.get("streams") is not str

    def support(order: tuple[Role, ...]) -> int:
        """Named variables that agree with it, less those that do not."""
        votes = [
            sum(1 if a == b else -1 for a, b in zip(roles, order, strict=True) if a)
            for roles in unpacked
            if len(roles) == len(order)
        ]
        return max(votes, default=0)

    orders = sorted(filter(is_allowed, _ORDERS[form.takes]), key=lambda order: -support(order))
    return [_typed(replace(form, columns={role: role for role in o}), hint) for o in orders]


def _typed(form: Form, hint: Hint) -> Form:
    types = dict(zip(form.columns, hint.items, strict=False))
    artist, user = (types.get(role) for role in ("artist", "user"))
    return replace(
        form,
        ids=artist if artist in (int, str) else form.ids,
        user_ids=user if user in (int, str) else None,
        counts=types.get("streams") or int,
    )


def _unpacked(code: CodeType) -> Iterator[list[Role | None]]:
    """For each `a, b, c = row` or `for a, b, c in rows`, the roles that the names suggest."""
    steps = list(dis.get_instructions(code))
    for k, step in enumerate(steps):
        if step.opname != "UNPACK_SEQUENCE":
            continue
        names: list[str] = []
        for store in steps[k + 1 : k + 1 + step.argval]:
            if not store.opname.startswith("STORE_") or len(names) >= step.argval:
                break
            names += store.argval if isinstance(store.argval, tuple) else [store.argval]
        if len(names) >= step.argval:
            yield [role_of(name) for name in names[: step.argval]]
