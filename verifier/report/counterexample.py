"""One counterexample as blocks: its matrices, its sentence and its gap."""

from collections.abc import Hashable, Sequence
from itertools import groupby

from verifier.model.numbers import Number, show
from verifier.model.problem import Matrix, Problem, user_name
from verifier.model.results import Counterexample, Evaluation
from verifier.report.document import Block, Bullets, Paragraph, Span, Table, Text, count, sentence

_LISTED_IN_FULL = 12


def counterexample_blocks(example: Counterexample) -> list[Block]:
    blocks = matrix_blocks(example.streams, example.evaluations)
    if example.changed is not None:
        blocks += matrix_blocks(example.changed, example.evaluations[::-1], "changed to")
    why = sentence(f"Why it fails: {example.explanation}")
    return [*blocks, Paragraph(f"{why}\n{_facts(example)}")]


def matrix_blocks(
    streams: Matrix, evaluations: Sequence[Evaluation] = (), title: str = "streams"
) -> list[Block]:
    """The labelled matrix, with the values of those evaluations that are about it.

    In a large one, users who play alike share a column, and artists who fare alike a row.
    """
    own = [e for e in evaluations if e.streams == streams]
    problem = Problem(streams, own[0].users) if own else Problem.of(streams)
    comparing = any(e.formula for e in evaluations)
    values = _values([e for e in own if e.users == problem.labels], comparing)
    users = _alike(list(zip(*streams, strict=True)))
    artists = _alike([(row, *(v[i] for v in values.values())) for i, row in enumerate(streams)])

    def name(group: list[int]) -> str:
        return user_name(problem.labels[group[0]])

    header = [title, *(name(group) + _times(group) for group in users), *values]
    rows: list[list[Text]] = [
        [
            f"artist {group[0] + 1}{_times(group)}",
            *(str(streams[group[0]][column[0]]) for column in users),
            *(Span(show(column[group[0]]), "quiet") for column in values.values()),
        ]
        for group in artists
    ]
    legend = [
        f"{name(group)}: {count(len(group), 'user')} like this one ({problem.name_users(*group)})"
        for group in users
        if len(group) > 1
    ] + [
        f"artist {group[0] + 1}: {count(len(group), 'artist')} like this one "
        f"({problem.name_artists(*group)})"
        for group in artists
        if len(group) > 1
    ]
    return [Table(header, rows, "numbers"), *([Bullets(legend)] if legend else [])]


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


def _values(evaluations: Sequence[Evaluation], comparing: bool) -> dict[str, Sequence[Number]]:
    columns: dict[str, Sequence[Number]] = {}
    for evaluation in sorted(evaluations, key=lambda e: e.formula):
        if evaluation.index is None or evaluation.rewards is None:
            continue
        if comparing:
            columns["new reward" if evaluation.formula else "old reward"] = evaluation.rewards
        else:
            columns |= {"score": evaluation.index, "reward": evaluation.rewards}
    return columns


def _alike(items: Sequence[Hashable]) -> list[list[int]]:
    """The positions of equal items: neighbours only, unless that leaves too many groups."""
    positions = range(len(items))
    if len(items) <= _LISTED_IN_FULL:
        return [[k] for k in positions]
    runs = [list(run) for _, run in groupby(positions, items.__getitem__)]
    if len(runs) <= _LISTED_IN_FULL:
        return runs
    groups: dict[Hashable, list[int]] = {}
    for k in positions:
        groups.setdefault(items[k], []).append(k)
    return list(groups.values())


def _times(group: Sequence[int]) -> str:
    return f" ×{len(group):,}" if len(group) > 1 else ""


def _facts(example: Counterexample) -> str:
    facts = []
    if example.gap is not None:
        gap = show(example.gap)
        facts.append(f"Gap: {gap}{f' (about {float(example.gap):.3g})' if '/' in gap else ''}.")
    facts.append(f"Size: {size(example)}.")
    if example.worst:
        facts.append("No gap within the limits is larger.")
    elif example.minimal:
        facts.append("Certified minimal.")
    else:
        facts.append("Not certified minimal.")
    if not example.exact:
        facts.append("Computed in floating point.")
    return " ".join(facts)
