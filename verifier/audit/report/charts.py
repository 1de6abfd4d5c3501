"""An audit's charts: as SVG, drawn by matplotlib, and as a sketch in characters."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from verifier.audit.extra import require
from verifier.audit.plays import Floats, Ints
from verifier.model.numbers import rounded
from verifier.report.drawing import BLUE, GREY, ORANGE

_INK = "#010203"
"""Stands for the page's own colour of text, so that a chart suits light and dark."""
_STYLE = {
    "svg.fonttype": "none",
    "font.size": 11,
    "font.family": "sans-serif",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.unicode_minus": False,
    "legend.frameon": False,
    "text.parse_math": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), _INK),
    **dict.fromkeys(("xtick.color", "ytick.color"), _INK),
}
_RANKS = "Artists, ranked by streams"
_STEPS, _SKETCH_ROWS = 40, 8


def changes(labels: Sequence[str], amounts: Sequence[float], unit: str) -> str:
    """A bar for each band of ranks: gains above the axis, and losses below."""
    drawn = io.StringIO()
    with _axes(drawn, "changes", f"Gain or loss ({unit})") as axes:
        colours = [BLUE if amount >= 0 else ORANGE for amount in amounts]
        names = [label.replace(" to ", " to\n") for label in labels]
        bars = axes.bar(range(len(amounts)), amounts, color=colours, tick_label=names)
        axes.bar_label(bars, [_signed(amount) for amount in amounts], padding=2, fontsize=9)
        axes.axhline(0, color=_INK, linewidth=0.8)
        axes.tick_params(axis="x", labelsize=9)
        axes.use_sticky_edges = False
        axes.margins(y=0.15)
    return _inline(drawn.getvalue(), "changes")


def pay_per_stream(streams: Ints, rewards: Mapping[str, Floats], unit: str) -> str:
    """A line for each formula. Far down the ranks, each step stands for many artists."""
    ranked = np.argsort(-streams, kind="stable")[: np.count_nonzero(streams)]
    edges = np.unique(np.geomspace(1, len(ranked) + 1, _STEPS).round().astype(int))
    played = np.add.reduceat(streams[ranked], edges[:-1] - 1)
    drawn = io.StringIO()
    with _axes(drawn, "pay", f"Pay per stream ({unit})") as axes:
        rates = [np.add.reduceat(x[ranked], edges[:-1] - 1) / played for x in rewards.values()]
        steps = edges if len(ranked) > _STEPS else edges - 0.5  # Each is centred on its rank.
        for name, rate, colour in zip(rewards, rates, (BLUE, GREY), strict=False):
            axes.stairs(rate, steps, label=name, color=colour, linewidth=2, baseline=None)
        plain = lambda x, _: f"{x:,.0f}" if x >= 1000 else rounded(x)  # noqa: E731
        if len(ranked) > _STEPS:
            axes.set_xscale("log")
        else:
            axes.locator_params(axis="x", integer=True)
        every = np.concatenate(rates)
        if every.min() > 0 and every.max() > 100 * every.min():
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.15 * every.max() or 1)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(plain)
            axis.set_minor_formatter("")
        if len(rewards) > 1:
            axes.legend()
    return _inline(drawn.getvalue(), "pay")


@contextmanager
def _axes(file: io.StringIO, name: str, measure: str) -> Iterator[Any]:
    require("matplotlib")
    from matplotlib import rc_context, rcParamsDefault
    from matplotlib.figure import Figure

    # A user's own style is left out, and the salt fixes the ids, so that a report can be committed.
    defaults = {key: value for key, value in rcParamsDefault.items() if key != "backend"}
    with rc_context({**defaults, **_STYLE, "svg.hashsalt": name}):
        figure = Figure(figsize=(6, 3.4), layout="constrained")
        yield figure.add_subplot(xlabel=_RANKS, ylabel=measure)
        nothing = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(file, format="svg", transparent=True, metadata=nothing)


def _inline(svg: str, name: str) -> str:
    """The chart as a part of a page: as wide as there is room, with ids of its own."""
    svg = svg[svg.index("<svg") :].replace(_INK, "currentColor")
    svg = re.sub(r'<g id="', f'<g id="{name}-', svg)
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg)
    sized = 'role="img" style="width:100%;max-width:620px"'
    return re.sub(r'width="[^"]*" height="[^"]*"', sized, svg, count=1)


def sketch(labels: Sequence[str], amounts: Sequence[float]) -> str:
    """`changes` in characters. Markdown's own charts cannot draw a bar downwards."""
    step = (max(*amounts, 0) - min(*amounts, 0)) / _SKETCH_ROWS or 1
    heights = [int(np.sign(x)) * max(round(abs(x) / step), 1) for x in amounts]
    names = [label.replace(" to ", " to\n").split("\n") for label in labels]
    values = list(map(_signed, amounts))
    width = 2 + max(len(text) for text in (*values, *(line for name in names for line in name)))

    def cell(k: int, level: int) -> str:
        sign = 1 if level > 0 else -1
        if heights[k] * sign >= abs(level):
            return "█" * 4
        is_just_beyond = heights[k] + sign == level and (heights[k] * sign > 0 or level == 1)
        return values[k] if is_just_beyond and heights[k] * sign >= 0 else ""

    def line(title: str, cells: Sequence[str]) -> str:
        return (title.ljust(6) + "".join(text.center(width) for text in cells)).rstrip()

    columns = range(len(amounts))
    lines = []
    for level in range(max(*heights, 0) + 1, min(*heights, 0) - 2, -1):
        if level == 0:
            lines.append(line("0", ["─" * width for _ in columns]))
        else:
            title = {1: "gain", -1: "loss"}.get(level, "")
            lines.append(line(title, [cell(k, level) for k in columns]))
    lines.append(line("rank", [name[0] for name in names]))
    lines.append(line("", ["".join(name[1:]) for name in names]))
    return "\n".join(lines).strip("\n")


def _signed(amount: float) -> str:
    text = f"{abs(amount):,.0f}" if abs(amount) >= 100 else rounded(abs(amount), 2)
    return text if not amount else f"{'+' if amount > 0 else '-'}{text}"
