"""The usual names of the columns that hold users, artists and streams."""

import re
import unicodedata
from typing import Literal

Role = Literal["user", "artist", "streams"]
ROLES: tuple[Role, ...] = ("user", "artist", "streams")

_USER = "(user|listener|subscriber|customer|account|member)s?"
_ARTIST = "(artist|performer|creator|band|musician)s?"
_ID = "(id|ids|key|uid|uuid|mbid|sha1|hash|no|number)"
_PLAYS = "(play|stream|listen|scrobble|spin)s?"
_PAYEE = "(payee|recipient|rightsholder)(id|name)?|id|pk|name"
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


def words(name: str) -> str:
    """'userID', 'User Id' and '# user_id' all give 'user id'."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def key(name: str) -> str:
    """The name without its case, spaces and punctuation."""
    return words(name).replace(" ", "")


def rank(name: str, role: Role) -> int | None:
    """How good a claim this name has to the role, from 0 for the best. None is no claim."""
    plain = key(name)
    matches = (k for k, pattern in enumerate(_PATTERNS[role]) if re.fullmatch(pattern, plain))
    return next(matches, None)


def role_of(name: str, in_totals: bool = False) -> Role | None:
    """A row of totals is about one payee, so there a bare `id` or `name` is the artist's."""
    if in_totals and re.fullmatch(_PAYEE, key(name)):
        return "artist"
    return next((role for role in ROLES if rank(name, role) is not None), None)
