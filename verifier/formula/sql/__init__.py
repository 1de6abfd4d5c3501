"""A `.sql` file as a formula. sqlglot parses it, and DuckDB runs it with its dialect's meaning."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from verifier.model.errors import VerifyError
from verifier.model.request import Source

if TYPE_CHECKING:
    from verifier.formula.sql.query import Query


def require(subject: str, *modules: str) -> None:
    """Say how to install the `sql` extra, unless these modules are there."""
    missing = [name for name in modules if find_spec(name) is None]
    if missing:
        raise VerifyError(
            f"{subject} needs {' and '.join(missing)}. Install the 'sql' extra.\n"
            '  In a clone of verify-index:  python -m pip install ".[sql]"\n'
            '  From its git URL:            python -m pip install "verify-index[sql] @ git+URL"'
        )


def load_query(source: Source) -> "Query":
    require(f"{source.name}: a SQL file", "duckdb", "jinja2", "sqlglot")
    from verifier.formula.sql.query import Query

    return Query(source)
