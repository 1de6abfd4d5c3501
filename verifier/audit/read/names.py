"""The usual names of columns."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal

from verifier.audit.read.grid import Hints

Role = Literal["user", "artist", "streams"]
ROLES: tuple[Role, ...] = ("user", "artist", "streams")

HEAD = 100
"""The header is looked for in so many rows that are not empty."""

_USER = "(user|listener|subscriber|customer|account|member)s?"
_ARTIST = "(artist|performer|creator|band|musician)s?"
_ID = "(id|ids|key|uid|uuid|mbid|sha1|hash|no|number)"
_PLAYS = "(play|stream|listen|scrobble|spin)s?"
# Within a role, a name that matches an earlier pattern wins: an id tells namesakes apart.
_PATTERNS: dict[Role, tuple[str, ...]] = {
    "user": (f"user{_ID}|uid|iduser", "users?(name)?", f"{_USER}{_ID}", f"{_USER}(name)?"),
    "artist": (
        f"artist{_ID}|idartist",
        "artists?(name)?",
        f"{_ARTIST}{_ID}",
        f"{_ARTIST}(name)?",
    ),
    "streams": (
        f"(total|num|numberof|noof|n|nb|sumof)?{_PLAYS}(count|counts|cnt|total)?"
        "|weights?|counts?|cnt|timesplayed",
        "n|quantity|qty|freq|frequency",
    ),
}
_NO_COUNT = re.compile(
    r"(?:.* )?(?:id|ids|uuid|mbid|isrc|upc|ts|uts|time|timestamp|date|datetime|at|epoch|unix|utc"
    r"|year|month|week|day|hour|ms|msec|sec|secs|seconds|duration|length|age|zip|index|row"
    r"|track|song|album|session|skipped|shuffle|offline)|(?:ms|seconds|duration|unnamed)\b.*"
    r"|(?:track|song|album|session|event|item)id|"
)


def words(name: str) -> str:
    """'userID', 'User Id' and '# user_id' all give 'user id'."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def _key(name: str) -> str:
    return words(name).replace(" ", "")


def given(role: Role, hints: Hints) -> str | None:
    column: str | None = getattr(hints, f"{role}_column")
    return column


def candidates(header: Sequence[str], role: Role, hints: Hints) -> list[int]:
    """The columns with the best claim to this role. One that the user gave another has none."""
    if (name := given(role, hints)) is not None:
        found = [k for k, cell in enumerate(header) if cell == name.strip()]
        return found or [k for k, cell in enumerate(header) if _key(cell) == _key(name) != ""]
    taken = {k for other in ROLES if given(other, hints) for k in candidates(header, other, hints)}
    keys = {k: _key(cell) for k, cell in enumerate(header) if k not in taken}
    for pattern in _PATTERNS[role]:
        if found := [k for k, key in keys.items() if re.fullmatch(pattern, key)]:
            return found
    return []


def has_role(name: str, role: Role) -> bool:
    return bool(candidates([name], role, Hints()))


def names_columns(row: Sequence[str], hints: Hints) -> bool:
    """Whether this row is the header of a long table or an event log."""
    return bool(candidates(row, "user", hints) and candidates(row, "artist", hints))


def is_no_count(name: str) -> bool:
    """Whether a column of this name holds something else than streams, though it is numeric."""
    if "count" in words(name).split() or words(name).startswith(("plays ", "streams ")):
        return False
    return bool(_NO_COUNT.fullmatch(words(name))) or has_role(name, "user")


def is_total(label: str) -> bool:
    return _key(label) in ("total", "totals", "grandtotal", "sum", "all", "overall", "subtotal")
