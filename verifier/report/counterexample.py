"""One counterexample as blocks: its matrices, its sentence and its gap."""

from fractions import Fraction

from verifier.model.numbers import show
from verifier.model.problem import Matrix, Problem
from verifier.model.results import Counterexample
from verifier.report.document import Block, Paragraph, count, sentence
from verifier.report.matrices import problem_blocks, table_blocks

_UNCERTIFIED = "not certified"


def counterexample_blocks(example: Counterexample, reason: str | None = None) -> list[Block]:
    """`reason` is the result's: why the counterexample is not certified."""
    why = sentence(f"Why it fails: {example.explanation}")
    return [*problem_blocks(example), Paragraph(f"{why}\n{_facts(example, reason or '')}")]


def matrix_blocks(streams: Matrix, title: str = "streams") -> list[Block]:
    """One labelled matrix, with no values beside it."""
    return table_blocks(title, Problem.of(streams))


def size(example: Counterexample) -> str:
    """'2 artists, 2 users, 3 streams', counting the streams of all of its matrices."""
    streams = sum(map(sum, (*example.streams, *(example.changed or ()))))
    return (
        f"{count(len(example.streams), 'artist')}, {count(len(example.streams[0]), 'user')}, "
        f"{count(streams, 'stream')}{' over both problems' if example.changed else ''}"
    )


def one_line(example: Counterexample) -> str:
    """The sentence and the matrices, where there is no room for a table."""
    matrices = [example.streams, *([example.changed] if example.changed else [])]
    if sum(len(matrix) * len(matrix[0]) for matrix in matrices) > 60:
        return f"{example.explanation} ({size(example)})"
    listed = " changed to ".join(str([list(row) for row in matrix]) for matrix in matrices)
    return f"{example.explanation} (streams, artists by users: {listed})"


def _facts(example: Counterexample, reason: str) -> str:
    facts = []
    if example.gap is not None:
        gap, decimal = show(example.gap), f"{float(example.gap):.3g}"
        about = "" if "/" in gap and Fraction(decimal) == example.gap else "about "
        facts.append(f"Gap: {gap}{f' ({about}{decimal})' if '/' in gap else ''}.")
    facts.append(f"Size: {size(example)}.")
    if example.worst:
        facts.append("No gap within the limits is larger.")
    elif example.minimal:
        facts.append("Certified minimal.")
    elif _UNCERTIFIED not in reason.lower():
        facts.append("Not certified minimal.")
    if reason:
        facts.append(sentence(reason))
    if not example.exact:
        facts.append("Computed in floating point.")
    return " ".join(facts)
