"""`verify-index catalogue`: the indices that can be named in place of a file."""

import ast
from collections.abc import Sequence
from pathlib import Path

from verifier.cli.flags import Parser
from verifier.cli.output import add_output_flags, deliver, destinations
from verifier.formula.catalogue import catalogue
from verifier.model.errors import VerifyError, unknown_name
from verifier.report.document import Paragraph, Span, Table
from verifier.report.json_report import SCHEMA, dumps

_FOOTER = (
    "Those that name a company are models of public descriptions, not its actual formula. "
    "`verify-index NAME` checks one, and `verify-index catalogue NAME` prints its file."
)


def parser() -> Parser:
    parser = Parser("catalogue", "List the catalogue, or print one of its files to start from.")
    parser.add_argument("name", nargs="?", metavar="NAME", help="print this index's file")
    add_output_flags(parser)
    return parser


def main(argv: Sequence[str]) -> int:
    flags = parser().parse_args(argv)
    files = catalogue()
    chosen = destinations(flags, files.values())
    if flags.name:
        if flags.name not in files:
            raise VerifyError(unknown_name("catalogue index", flags.name, files))
        if flags.format or flags.report:
            raise VerifyError("a catalogue file is printed as Python, in no other format.")
        code = files[flags.name].read_text(encoding="utf-8")
        deliver([("python", path) for _, path in chosen], [], {"python": lambda: code})
        return 0
    entries = {name: _describe(path) for name, path in files.items()}
    rows = []
    for name, (description, parameters) in entries.items():
        listed = ", ".join(f"{key}={value}" for key, value in parameters.items())
        summary = description.partition("\n")[0]
        rows.append(
            (Span(name, "code"), (summary, Span(f" ({listed})" if listed else "", "quiet")))
        )
    data = [{"name": n, "description": d, "parameters": p} for n, (d, p) in entries.items()]
    blocks = (Table(["name", "description"], rows), Paragraph(_FOOTER))
    deliver(chosen, blocks, {"json": lambda: dumps({"schema": SCHEMA, "catalogue": data})})
    return 0


def _describe(path: Path) -> tuple[str, dict[str, object]]:
    """The docstring and the parameters' defaults, read without running the file."""
    module = ast.parse(path.read_bytes())
    parameters = {}
    for node in module.body:
        if isinstance(node, ast.FunctionDef) and node.name == "index" and node.args.defaults:
            named = node.args.args[-len(node.args.defaults) :]
            for argument, default in zip(named, node.args.defaults, strict=True):
                parameters[argument.arg] = ast.literal_eval(default)
    return ast.get_docstring(module) or "", parameters
