"""`verify-index schema`: the JSON Schema of the JSON report."""

from collections.abc import Sequence
from importlib.resources import files

from verifier.cli.flags import Parser
from verifier.cli.output import show


def parser() -> Parser:
    return Parser("schema", "Print the JSON Schema of the report that --format json writes.")


def main(argv: Sequence[str]) -> int:
    parser().parse_args(argv)
    show((files("verifier.report") / "report.schema.json").read_text(encoding="utf-8"), utf8=True)
    return 0
