"""`verify-index compare OLD NEW`: the check for a refactoring."""

from collections.abc import Sequence

from verifier.cli import gating
from verifier.cli.flags import Parser, checked
from verifier.formula.catalogue import locate
from verifier.gate import values

_DESCRIPTION = """\
Show the verdicts of two formulas side by side, and either prove that they pay
the same rewards (exit 0) or give the smallest problem on which they differ
(exit 1). The other axioms do not decide the exit code."""


def parser() -> Parser:
    parser = Parser("compare", _DESCRIPTION)
    parser.usage = "%(prog)s OLD NEW [flags]"
    for role in ("old", "new"):
        parser.add_argument(
            role, metavar=role.upper(), help="a file, file.py:function or a catalogue name"
        )
        parser.add_argument(
            f"--{role}-param",
            action="append",
            type=checked(values.assignment),
            metavar="NAME=VALUE",
            help=f"like --param, for the {role} formula only",
        )
    gating.add_gate_flags(parser)
    return parser


def main(argv: Sequence[str]) -> int:
    flags = parser().parse_args(argv)
    policy = gating.policy_from(flags)
    sources = [locate(flags.old), locate(flags.new)]
    old, new = (
        (source, gating.settings_from(flags, policy, source).updated({"params": dict(own or ())}))
        for source, own in zip(sources, (flags.old_param, flags.new_param), strict=True)
    )
    return gating.run(flags, policy, sources, lambda gate: gate.compare(old, new))
