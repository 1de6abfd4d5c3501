"""A SQL file and its parameters: the query that it holds for given values of them."""

import inspect
import keyword
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from verifier.formula.sql.faults import Fault
from verifier.formula.sql.statement import ParsedQuery, parse

_NONE = inspect.Parameter.empty


class DbtModel:
    """A dbt variable that is a number, and is only printed, becomes a parameter like `$name`.

    Any other variable shapes the text, which is rendered for each of its values.
    """

    def __init__(self, path: Path, dialect: str, given: Mapping[str, Any]) -> None:
        try:
            self.text = path.read_text(encoding="utf-8-sig")
        except (OSError, UnicodeDecodeError) as error:
            raise Fault(f"cannot be read as UTF-8 text: {error}") from None
        self._dialect = dialect
        self._statements: dict[str, ParsedQuery] = {}
        self._template = None
        self.variables: dict[str, Any] = {}
        """dbt's, with their defaults."""
        self._open: set[str] = set()
        if re.search(r"\{[{%#]", self.text):
            from verifier.formula.sql.template import Template

            self._template = Template(self.text, path)
            self.variables = self._template.variables
            self._find_open(given)
        named = dict.fromkeys(self.statement(given).parameters, _NONE)
        self.defaults = named | self.variables
        """Each parameter's default, or `inspect.Parameter.empty`."""
        for name in self.defaults:
            if not str(name).isidentifier() or keyword.iskeyword(name):
                raise Fault(f"has the parameter `{name}`, which needs another name")

    def statement(self, values: Mapping[str, Any]) -> ParsedQuery:
        shaping = [(x, values.get(x, default)) for x, default in self.variables.items()]
        key = repr([item for item in shaping if item[0] not in self._open])
        if key not in self._statements:
            if self._template is None:
                self._statements[key] = parse(self.text, self._dialect)
            else:
                rendered = self._template.render(lambda *var: self._value(values, *var))
                self._statements[key] = parse(rendered.text, self._dialect, rendered.lines)
        return self._statements[key]

    def _value(self, values: Mapping[str, Any], name: str, default: Any) -> Any:
        if name in self._open:
            return f"(:{name})" if self._dialect != "duckdb" else f"(${name})"
        value = values.get(name, default)
        if value is _NONE:
            raise Fault(f"has no value for the variable `{name}`. Pass --param {name}=VALUE")
        return value

    def _find_open(self, given: Mapping[str, Any]) -> None:
        """Keep open each printed number that stands alone: in no quotes, and part of no word."""
        assert self._template is not None
        printed = self._template.printed

        def probe(name: str, default: Any) -> Any:
            return f"\ue001{name}\ue001" if name in printed else self._value(given, name, default)

        text = self._template.render(probe).text
        quoted = " ".join(re.findall(r"""--.*|/\*[\s\S]*?\*/|'[^']*'|"[^"]*"|`[^`]*`""", text))
        for name in printed & set(self.variables):
            value, mark = given.get(name, self.variables[name]), f"\ue001{name}\ue001"
            is_number = value is _NONE or type(value) in (int, float)
            joined = re.search(rf"[\w.]{re.escape(mark)}|{re.escape(mark)}[\w.]", text)
            in_type = re.search(
                rf"(?i)(decimal|numeric|round)\s*\([^;]*,\s*{re.escape(mark)}\s*\)", text
            )
            if is_number and not (joined or in_type or mark in quoted):
                self._open.add(name)
