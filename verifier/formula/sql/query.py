"""A SQL file as a function from the table of plays to the rows of its result."""

import inspect
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from sqlglot import exp

from verifier.formula.columns import Role, role_of
from verifier.formula.sql.decimals import PARAMETER_PLACES
from verifier.formula.sql.dialects import Kind, dialect_named, rules_of
from verifier.formula.sql.engine import Invalid, engine
from verifier.formula.sql.faults import Fault, Node, fault
from verifier.formula.sql.meaning import marked
from verifier.formula.sql.model import DbtModel
from verifier.formula.sql.statement import ParsedQuery
from verifier.formula.sql.translate import duckdb_text, translated
from verifier.model.errors import VerifyError
from verifier.model.request import Source

Table = Mapping[str, NDArray[Any]]
_NUMERIC = (exp.Add, exp.Sub, exp.Mul, exp.Div, exp.IntDiv, exp.Mod)


@dataclass(frozen=True)
class _Typed:
    """What decides a query's meaning: its text, and the types of its parameters."""

    statement: ParsedQuery
    kinds: tuple[tuple[Kind, str], ...]


class Query:
    """Raises `VerifyError` for a file that cannot be used."""

    def __init__(self, source: Source) -> None:
        self.path, self._name = Path(str(source.target)), source.name
        self.dialect = dialect_named(source.dialect)
        self._texts: dict[_Typed, str] = {}
        self._marked: dict[_Typed, exp.Query] = {}
        with self._reporting():
            self.model = DbtModel(self.path, self.dialect, source.parameters)
            self._first = self.model.statement(source.parameters)
            self.columns = _roles(self._first, source)
        self.ids, self.user_ids = self._id_type("artist"), self._id_type("user")
        rules = rules_of(self.dialect)
        self.words = f"the table {self._first.table.sql()}, in {rules.title}'s dialect"
        casts = self._first.tree.find_all(exp.Cast)
        self.single_precision = rules.short_floats and any(x.to.is_type("float") for x in casts)

    @property
    def description(self) -> str:
        """The comment that the file starts with."""
        lines = takewhile(lambda line: line.startswith("--"), self.model.text.strip().splitlines())
        return "\n".join(line.lstrip("- ") for line in lines)

    @property
    def text(self) -> str:
        """The query, with its template filled in and without comments."""
        return self._first.tree.sql(comments=False)

    @property
    def __signature__(self) -> inspect.Signature:
        table = inspect.Parameter("table__", inspect.Parameter.POSITIONAL_ONLY)
        named = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in self.model.defaults.items()
        ]
        return inspect.Signature([table, *named])

    def __call__(self, table: Table, /, **parameters: Any) -> list[dict[str, Any]]:
        """Raises `ArithmeticError` where the query fails on this table."""
        values = {**self.model.defaults, **parameters}
        with self._reporting():
            typed = self._typed(values)
            if typed not in self._texts:
                self._texts[typed] = self._text(typed)
            given = [_plain(values[name]) for name in typed.statement.parameters]
            return engine().run(self._texts[typed], self._types, table, given)

    def marked(self, parameters: Mapping[str, Any]) -> exp.Query:
        """The query with the meaning of each operation. Raises `Fault`."""
        return self._mark(self._typed({**self.model.defaults, **parameters}))

    def script(self, table: Table, /, **parameters: Any) -> str:
        """SQL that makes this table, in the query's dialect. It changes no table that exists."""
        rows = list(zip(*(table[column].tolist() for column in self.columns), strict=True))
        names = list(self.columns)
        if self.dialect == "sqlite":  # It names the columns of VALUES itself.
            named = (exp.column(f"column{k}").as_(name) for k, name in enumerate(names, 1))
            select = exp.select(*named).from_(exp.values(rows, alias="example"))
        else:
            select = exp.select("*").from_(exp.values(rows, alias="example", columns=names))
        made = exp.Create(this=self._first.table.copy(), kind="TABLE", expression=select)
        given = ", ".join(f"{key} = {_plain(x)!r}" for key, x in parameters.items())
        note = f"Then run {self.path.name}" + (f", with {given}." if given else ".")
        return f"{made.sql(self.dialect)};\n-- {' '.join(note.split())}"

    def _id_type(self, role: Role) -> type:
        names = [name for name, own in self.columns.items() if own == role]
        return int if _computes_with(self._first.tree, names) else str

    @cached_property
    def _types(self) -> dict[str, str]:
        """DuckDB's type for each column."""
        kinds = {"artist": self.ids, "user": self.user_ids, "streams": int}
        return {
            name: "BIGINT" if kinds[role] is int else "VARCHAR"
            for name, role in self.columns.items()
        }

    def _typed(self, values: Mapping[str, Any]) -> _Typed:
        statement = self.model.statement(values)
        return _Typed(statement, tuple(self._kind(x, values[x]) for x in statement.parameters))

    def _kind(self, name: str, value: object) -> tuple[Kind, str]:
        """A parameter's kind, and DuckDB's type for it. A dbt variable is written as a literal."""
        if isinstance(value, bool):
            return Kind.TRUTH, "BOOLEAN"
        if isinstance(value, int):
            return Kind.INTEGER if abs(value) < 2**31 else Kind.BIGINT, "BIGINT"
        if isinstance(value, str) or value is None:
            return Kind.UNKNOWN, "VARCHAR"
        if not isinstance(value, float | Fraction | Decimal):
            raise Fault(f"takes a number or a text as `{name}`, not {type(value).__name__}")
        if isinstance(value, Decimal) or name in self.model.variables:
            written = Decimal(str(_plain(value))).as_tuple().exponent
            if rules_of(self.dialect).point is Kind.DECIMAL:
                places = max(-int(written), 2) if isinstance(written, int) else 99
                if places <= PARAMETER_PLACES:
                    return Kind.DECIMAL, f"DECIMAL(18, {places})"
                return Kind.FLOAT if self.dialect == "duckdb" else Kind.DECIMAL, "DOUBLE"
        return Kind.FLOAT, "DOUBLE"

    def _mark(self, typed: _Typed) -> exp.Query:
        if typed not in self._marked:
            columns = {
                name: Kind.INTEGER if type_ == "BIGINT" else Kind.UNKNOWN
                for name, type_ in self._types.items()
            }
            kinds = zip(typed.statement.parameters, typed.kinds, strict=True)
            parameters = {name: kind for name, (kind, _) in kinds}
            self._marked[typed] = marked(typed.statement.tree, self.dialect, columns, parameters)
        return self._marked[typed]

    def _text(self, typed: _Typed) -> str:
        statement, native = typed.statement, self.dialect == "duckdb"
        tree = statement.tree.copy() if native else translated(self._mark(typed))
        for hole in list(tree.find_all(exp.Placeholder)):
            place = statement.parameters.index(hole.name)
            text = exp.cast(exp.Placeholder(this=str(place + 1)), "VARCHAR")
            hole.replace(exp.Cast(this=text, to=exp.DataType.build(typed.kinds[place][1])))
        if not native:
            _name_outputs(tree, statement.tree)
        return duckdb_text(tree)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Invalid as error:
            reason = re.sub(r"\s+", " ", str(error))
            raise VerifyError(f"{self._name}: DuckDB cannot run the query: {reason}") from None
        except Fault as error:
            subject = f"line {error.line}" if error.line else "the file"
            hint = f" {error.hint[:1].upper()}{error.hint[1:]}." if error.hint else ""
            raise VerifyError(f"{self._name}: {subject} {error.what}.{hint}") from None


def _plain(value: Any) -> Any:
    return float(value) if isinstance(value, Fraction | float) else value


def _name_outputs(tree: exp.Query, original: exp.Query) -> None:
    """Give the result's columns their case back."""
    written = {name.lower(): name for name in original.named_selects}
    for output in tree.selects:
        if output.alias in written:
            output.set("alias", exp.to_identifier(written[output.alias], quoted=True))


def _roles(statement: ParsedQuery, source: Source) -> dict[str, Role]:
    roles: dict[str, Role] = {}
    given = source.columns
    told: dict[str, Any] = {name.lower(): role for role, name in given.items()}
    for name, node in statement.columns.items():
        role = told.get(name) or role_of(node.name)
        if role is None or (role == "streams" and role in roles.values()):
            raise fault(
                node,
                f"reads the column `{node.name}`, but there are only users, artists and streams",
                "if it is one of them, say which: --columns user=NAME,artist=NAME,streams=NAME",
            )
        roles[name] = role
    if "artist" not in roles.values():
        raise Fault("reads no column of artists", hint="name it with --columns artist=NAME")
    if "user" not in roles.values() and source.takes != "totals":
        roles[given.get("user", "user_id").lower()] = "user"
    order = ("user", "artist", "streams")
    return dict(sorted(roles.items(), key=lambda item: order.index(item[1])))


def _computes_with(tree: Node, ids: list[str]) -> bool:
    """Whether it treats one of these columns as a number."""

    def takes_numbers(node: Node | None) -> bool:
        if isinstance(node, exp.Cast):
            return node.to.is_type(*exp.DataType.NUMERIC_TYPES)
        if isinstance(node, exp.Predicate):
            return any(part.is_number for part in node.iter_expressions())
        return isinstance(node, _NUMERIC)

    return any(x.name.lower() in ids and takes_numbers(x.parent) for x in tree.find_all(exp.Column))
