"""A dbt model's Jinja, rendered in a sandbox, with the file's line for each line of SQL."""

import inspect
import re
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import StrictUndefined, TemplateSyntaxError, nodes
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream
from jinja2.sandbox import SandboxedEnvironment

from verifier.formula.sql.faults import Fault
from verifier.model.errors import name_error

_MARK = "\ue000"
_MARKS = re.compile(f"{_MARK}(\\d+){_MARK}")
_EXTENSIONS = ("jinja2.ext.do", "jinja2.ext.loopcontrols")
_NONE = inspect.Parameter.empty


@dataclass(frozen=True)
class Rendered:
    text: str
    lines: tuple[int, ...]
    """The file's line for each line of the text."""


class _LineMarks(Extension):
    """Starts each line of SQL with its number in the file."""

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for token in stream:
            if token.type != "data":
                yield token
                continue
            lines = enumerate(token.value.split("\n"), token.lineno)
            marked = "\n".join(f"{_MARK}{number}{_MARK}{line}" for number, line in lines)
            yield Token(token.lineno, token.type, marked)


class Template:
    def __init__(self, text: str, path: Path) -> None:
        self._project = _project_variables(path)
        self.variables: dict[str, Any] = {}
        """Each `var` met so far, with its value in the project or else its default."""
        try:
            plain = SandboxedEnvironment(undefined=StrictUndefined, extensions=_EXTENSIONS)
            self._plain = plain.from_string(text)
            self._marked = plain.overlay(extensions=[_LineMarks]).from_string(text)
            self.printed = _only_printed(plain.parse(text))
            """The variables whose values go straight into the SQL, and nowhere else."""
        except TemplateSyntaxError as error:
            raise Fault(f"has a mistake in its Jinja: {error.message}", error.lineno) from None

    def render(self, value: Callable[[str, Any], Any]) -> Rendered:
        """`value` takes a variable's name and default."""

        def var(name: str, default: Any = _NONE) -> Any:
            return value(name, self.variables.setdefault(name, self._project.get(name, default)))

        names = {
            "ref": lambda *parts, **_: parts[-1],
            "source": lambda _, table: table,
            "config": lambda *_, **__: "",
            "is_incremental": lambda: False,
            "var": var,
        }
        try:
            text = self._plain.render(names)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            line = next((f.lineno for f in reversed(frames) if f.filename == "<template>"), None)
            if isinstance(error, Fault):
                raise Fault(error.what, line) from None
            raise Fault(
                f"cannot be rendered: {name_error(error)}. Of dbt, there are ref, source, config "
                "and var. For anything else, check the file that `dbt compile` writes",
                line,
            ) from None
        return Rendered(text, self._lines(text, names))

    def _lines(self, text: str, names: Mapping[str, Any]) -> tuple[int, ...]:
        try:
            marked = self._marked.render(names)
        except Exception:
            marked = ""
        if _MARKS.sub("", marked) != text:  # The template computes with its own text.
            return (1,) * (text.count("\n") + 1)
        lines, last = [], "1"
        for line in marked.split("\n"):
            pieces = _MARKS.split(line)
            numbers = [last, *pieces[1::2]]
            written = (n for n, piece in zip(numbers, pieces[::2], strict=True) if piece.strip())
            lines.append(int(next(written, numbers[-1])))
            last = numbers[-1]
        return tuple(lines)


def _only_printed(tree: nodes.Template) -> set[str]:
    direct = {
        id(part) for node in tree.body if isinstance(node, nodes.Output) for part in node.nodes
    }
    printed: set[str] = set()
    computed: set[str] = set()
    calls = [c for c in tree.find_all(nodes.Call) if getattr(c.node, "name", None) == "var"]
    for call in calls:
        if not (call.args and isinstance(call.args[0], nodes.Const)):
            return set()
        (printed if id(call) in direct else computed).add(call.args[0].value)
    mentions = sum(name.name == "var" for name in tree.find_all(nodes.Name))
    return printed - computed if mentions == len(calls) else set()


def _project_variables(model: Path) -> dict[str, Any]:
    """The `vars` of the nearest dbt_project.yml, which win over a model's defaults."""
    files = (folder / "dbt_project.yml" for folder in model.resolve().parents)
    project = next((file for file in files if file.is_file()), None)
    if project is None:
        return {}
    import yaml

    try:
        settings = yaml.safe_load(project.read_text(encoding="utf-8-sig")) or {}
        variables = dict(settings.get("vars") or {})
    except (OSError, ValueError, TypeError, AttributeError, yaml.YAMLError) as error:
        raise Fault(f"is part of {project}, which cannot be read: {name_error(error)}") from None
    own = variables.get(settings.get("name"))
    return variables | own if isinstance(own, dict) else variables
