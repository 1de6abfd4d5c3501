"""What arithmetic means in each dialect, where dialects differ. Trusted."""

from dataclasses import dataclass, replace
from enum import Enum

from sqlglot.dialects.dialect import Dialects

from verifier.model.errors import VerifyError, unknown_name


class Kind(Enum):
    """The type of a value, as far as it changes what an operation means."""

    TRUTH = "truth"
    INTEGER = "integer"
    BIGINT = "bigint"
    DECIMAL = "decimal"
    FLOAT = "float"
    UNKNOWN = "unknown"
    """Not a number, or one whose type is not known before the query runs."""

    @property
    def whole(self) -> bool:
        return self in (Kind.TRUTH, Kind.INTEGER, Kind.BIGINT)


class Failure(Enum):
    """What an operation gives where it has no value."""

    ERROR = "error"
    NULL = "null"
    IEEE = "NaN or infinity"


class Mode(Enum):
    """Which whole number a value is rounded to."""

    HALF_AWAY = "nearest, with halves away from 0"
    HALF_EVEN = "nearest, with halves to the even one"
    TOWARD_ZERO = "toward 0"
    DOWN = "down"
    UP = "up"


@dataclass(frozen=True, kw_only=True)
class Rules:
    """None means that the dialect's meaning is not known, so the operation is refused."""

    title: str
    whole_division: bool | None = None
    """Whether `/` on whole numbers truncates."""
    whole_ratio: Kind = Kind.FLOAT
    """Of a quotient or a mean of whole numbers that is not truncated."""
    float_ratios: bool = False
    """Whether any other quotient or mean is a float."""
    decimal_division: bool = True
    """Whether a quotient of decimals has enough digits to be read as exact."""
    by_zero: Failure | None = None
    float_by_zero: Failure | None = None
    """Where it differs from `by_zero`."""
    bad_root: Failure | None = None
    bad_logarithm: Failure | None = None
    round_float: Mode | None = None
    round_decimal: Mode | None = None
    cast_float: Mode | None = None
    """To a whole number."""
    cast_decimal: Mode | None = None
    point: Kind = Kind.DECIMAL
    """Of a literal such as 1.5."""
    bare_decimal: tuple[int, int] | None = None
    """The digits and places of DECIMAL with no arguments. None is no limit."""
    whole_mean: bool = False
    """Whether AVG of whole numbers truncates."""
    sum_of_bigints: Kind = Kind.BIGINT
    whole_floor: bool = True
    """Whether FLOOR and CEIL of a whole number keep its type."""
    whole_round: bool = True
    """The same for ROUND and TRUNC."""
    decimal_functions: Kind = Kind.FLOAT
    """Of a root, a power or a logarithm of a decimal."""
    power_keeps_type: bool = False
    nullif_widens: bool = False
    """Whether NULLIF gives the type in which it compares, rather than that of its first value."""
    wide_integers: bool = False
    """Whether each type of whole number has at least 64 bits."""
    short_floats: bool = False
    """Whether FLOAT or REAL has 32 bits."""
    casts_look_safe: bool = False
    """Whether sqlglot reads CAST as TRY_CAST, though it fails on an overflow."""
    dynamic: bool = False
    """Whether values have types of their own, as in SQLite."""
    bare_columns: bool = False
    """Whether a grouped query may read a column that is neither a key nor in an aggregate."""
    null_padding: bool = True
    """Whether an outer join fills with NULL."""


_AWAY, _EVEN, _CUT = Mode.HALF_AWAY, Mode.HALF_EVEN, Mode.TOWARD_ZERO
_ERROR, _NULL, _IEEE = Failure.ERROR, Failure.NULL, Failure.IEEE
_USUAL = Rules(
    title="",
    whole_division=False,
    by_zero=_ERROR,
    bad_root=_ERROR,
    bad_logarithm=_ERROR,
    round_float=_AWAY,
    round_decimal=_AWAY,
    cast_float=_AWAY,
    cast_decimal=_AWAY,
)
_SPARK = replace(
    _USUAL,
    title="Spark",
    casts_look_safe=True,
    bad_root=_IEEE,
    bad_logarithm=_NULL,
    cast_float=_CUT,
    cast_decimal=_CUT,
    bare_decimal=(10, 0),
    short_floats=True,
)
_TRINO = replace(
    _USUAL,
    title="Trino",
    whole_division=True,
    decimal_division=False,
    float_by_zero=_IEEE,
    bad_root=_IEEE,
    bad_logarithm=_IEEE,
    bare_decimal=(38, 0),
    short_floats=True,
)
_KNOWN = {
    "duckdb": replace(
        _USUAL,
        title="DuckDB",
        float_ratios=True,
        by_zero=_IEEE,
        cast_float=_EVEN,
        bare_decimal=(18, 3),
        whole_floor=False,
        short_floats=True,
    ),
    "sqlite": replace(
        _USUAL,
        title="SQLite",
        float_ratios=True,
        whole_division=True,
        by_zero=_NULL,
        bad_root=_NULL,
        bad_logarithm=_NULL,
        cast_float=_CUT,
        point=Kind.FLOAT,
        wide_integers=True,
        dynamic=True,
        bare_columns=True,
    ),
    "postgres": replace(
        _USUAL,
        title="PostgreSQL",
        whole_ratio=Kind.DECIMAL,
        whole_division=True,
        round_float=_EVEN,
        cast_float=_EVEN,
        sum_of_bigints=Kind.DECIMAL,
        whole_round=False,
        whole_floor=False,
        nullif_widens=True,
        decimal_functions=Kind.DECIMAL,
        short_floats=True,
    ),
    "redshift": replace(
        _USUAL,
        title="Redshift",
        whole_division=True,
        round_float=None,
        cast_float=None,
        bare_decimal=(18, 0),
        whole_mean=True,
        short_floats=True,
    ),
    "bigquery": replace(
        _USUAL, title="BigQuery", point=Kind.FLOAT, bare_decimal=(38, 9), wide_integers=True
    ),
    "snowflake": replace(
        _USUAL,
        title="Snowflake",
        whole_ratio=Kind.DECIMAL,
        bare_decimal=(38, 0),
        wide_integers=True,
    ),
    "mysql": replace(
        _USUAL,
        title="MySQL",
        whole_ratio=Kind.DECIMAL,
        by_zero=_NULL,
        bad_root=_NULL,
        bad_logarithm=_NULL,
        round_float=_EVEN,
        cast_float=_EVEN,
        bare_decimal=(10, 0),
        wide_integers=True,
        short_floats=True,
    ),
    "tsql": replace(
        _USUAL,
        title="SQL Server",
        whole_division=True,
        cast_float=_CUT,
        cast_decimal=_CUT,
        bare_decimal=(18, 0),
        whole_mean=True,
        power_keeps_type=True,
    ),
    "oracle": replace(
        _USUAL,
        title="Oracle",
        whole_ratio=Kind.DECIMAL,
        decimal_functions=Kind.DECIMAL,
        wide_integers=True,
    ),
    "spark": _SPARK,
    "databricks": replace(_SPARK, title="Databricks"),
    "spark2": replace(_SPARK, title="Spark 2", casts_look_safe=False, by_zero=_NULL),
    "hive": replace(_SPARK, title="Hive", casts_look_safe=False, by_zero=_NULL, bad_root=_NULL),
    "trino": _TRINO,
    "presto": replace(_TRINO, title="Presto"),
    "athena": replace(_TRINO, title="Athena"),
    "clickhouse": Rules(
        title="ClickHouse",
        whole_division=False,
        decimal_division=False,
        by_zero=_IEEE,
        bad_root=_IEEE,
        bad_logarithm=_IEEE,
        round_float=_EVEN,
        round_decimal=_AWAY,
        cast_float=_CUT,
        cast_decimal=_CUT,
        point=Kind.FLOAT,
        bare_decimal=(10, 0),
        short_floats=True,
        null_padding=False,
    ),
}
_ALIASES = {"postgresql": "postgres", "sqlserver": "tsql"}


def dialect_named(name: str | None) -> str:
    """sqlglot's name for it."""
    plain = (name or "duckdb").lower()
    plain = _ALIASES.get(plain, plain)
    names = sorted(dialect.value for dialect in Dialects if dialect.value)
    if plain not in names:
        raise VerifyError(unknown_name("dialect", plain, names))
    return plain


def rules_of(dialect: str) -> Rules:
    return _KNOWN.get(dialect) or Rules(title=dialect)
