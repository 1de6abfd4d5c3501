"""The flags that several commands share. A flag that was not given is None."""

import argparse
from collections.abc import Callable
from typing import NoReturn, TypeVar

from verifier.gate import values
from verifier.gate.settings import READERS
from verifier.model.errors import VerifyError, unknown_name
from verifier.model.request import FORMS

T = TypeVar("T")


class Parser(argparse.ArgumentParser):
    """Reports bad usage in one line, with the nearest known flag."""

    def __init__(self, command: str, description: str, epilog: str | None = None) -> None:
        super().__init__(
            prog=f"verify-index {command}".strip(),
            description=description,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            # An abbreviation in a workflow would break as soon as a flag is added.
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        _, unrecognised, rest = message.partition("unrecognized arguments: ")
        if unrecognised and rest.startswith("--"):
            flag = rest.split()[0].partition("=")[0]
            message = unknown_name("flag", flag, self._option_string_actions)
        stop = "" if message.endswith((".", "?")) else "."
        raise VerifyError(f"{message}{stop} See `{self.prog} --help`.")


def checked(convert: Callable[[str], T]) -> Callable[[str], T]:
    """An argparse `type` that shows the ValueError's own message."""

    def read(text: str) -> T:
        try:
            return convert(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return read


def add_formula_flags(parser: Parser) -> None:
    """How the formula is called, and what it pays."""
    group = parser.add_argument_group("calling the formula")
    group.add_argument(
        "--param",
        action="append",
        type=checked(values.assignment),
        metavar="NAME=VALUE",
        help="set a parameter of the function; may be repeated",
    )
    group.add_argument(
        "--users-by-artists",
        action=argparse.BooleanOptionalAction,
        help="the function takes a row for each user, not for each artist",
    )
    add_settings(
        group,
        ("takes", "FORM", f"what the function receives: {', '.join(FORMS)} (default: found)"),
        ("columns", "ROLE=NAME,...", "the names of its user, artist and streams columns"),
        ("result-column", "NAME", "the number to read, if its result has several"),
        ("dialect", "NAME", "the dialect of a SQL file (default: duckdb)"),
    )
    money = parser.add_argument_group("money")
    money.add_argument(
        "--money",
        action=argparse.BooleanOptionalAction,
        help="it returns amounts as paid, not scores (default: if its pool or fee is supplied)",
    )
    add_settings(
        money,
        ("fee", "X", "what one user pays (default: 9.99, or 999 in cents)"),
        ("share", "X", "the part of the fees that is paid out (default: 1)"),
        ("unit", "X", "the smallest amount that can be paid (default: 1 for a whole pool)"),
        ("pool-param", "NAME", "the parameter that receives the pool"),
        ("fee-param", "NAME", "the parameter that receives the fee"),
    )


def add_settings(group: "argparse._ActionsContainer", *settings: tuple[str, str, str]) -> None:
    """A flag for each key of the policy, with its placeholder and its help."""
    for key, metavar, text in settings:
        group.add_argument(f"--{key}", type=checked(READERS[key]), metavar=metavar, help=text)


def add_timeout_flag(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--timeout",
        type=checked(values.seconds),
        metavar="SECONDS",
        help="stop the whole run after this long",
    )
