"""An audit as blocks for a terminal, and as a Markdown page with a chart."""

from collections.abc import Sequence
from dataclasses import replace

from verifier.audit.findings import Audit, Finding, Fraud
from verifier.audit.read import Reading
from verifier.audit.report.payouts import Band, switch
from verifier.model.numbers import Number
from verifier.model.problem import user_name
from verifier.model.results import Counterexample
from verifier.report import markdown
from verifier.report.counterexample import matrix_blocks
from verifier.report.document import (
    Block,
    Bullets,
    Heading,
    Paragraph,
    Span,
    Table,
    Text,
    count,
    sentence,
)
from verifier.report.outcome import Outcome, Status
from verifier.report.summary import headline
from verifier.report.verdicts import about, index_blocks, verdict_span

_NAMED = 25
_NO_PROOF = "An audit speaks of this data alone, and proves nothing about other data."


class AuditPage:
    def __init__(self, audit: Audit, outcome: Outcome, fee: float | None) -> None:
        self._audit, self._outcome, self._fee = audit, outcome, fee
        self._switch = switch(audit)

    def text(self) -> list[Block]:
        return [*self._findings(), *self._comparison(), Heading("Result"), *self._conclusion()]

    def markdown(self) -> str:
        page = [Heading("verify-index audit", 1), *self._conclusion(), *self._findings()]
        chart = _chart(self._switch.bands) if self._switch and self._switch.moved else ""
        return markdown.render([*page, *self._comparison()]) + chart

    def _conclusion(self) -> list[Block]:
        word, rest = headline(self._outcome)
        blocks: list[Block] = [Paragraph((word, f" {rest} {_NO_PROOF}"))]
        short = [
            f"{result.axiom} ({ruling.why})"
            for status in (Status.FAILED, Status.INCONCLUSIVE)
            for _, result, ruling in self._outcome.having(status)
        ]
        return [*blocks, Bullets(short)] if short else blocks

    def _findings(self) -> list[Block]:
        audit = self._audit
        (judged,) = self._outcome.formulas
        required = {a: r.status is not Status.OPTIONAL for a, r in judged.rulings.items()}
        gate: dict[str, Text] = {a: "required" if yes else "-" for a, yes in required.items()}
        report = replace(judged.report, results=tuple(f.result for f in audit.findings.values()))
        blocks = _data_blocks(audit.reading)
        blocks += index_blocks(report, gate=None if all(required.values()) else gate)
        for name, finding in audit.findings.items():
            if finding.example or finding.frauds:
                blocks.append(Heading((f"{name} is ", verdict_span(finding.result)), 3))
                blocks.append(Paragraph(Span(f"The axiom: {finding.result.statement}", "quiet")))
                blocks += self._example(finding, finding.example) if finding.example else []
                blocks += self._frauds(finding.frauds) if finding.frauds else []
        return blocks

    def _example(self, finding: Finding, example: Counterexample) -> list[Block]:
        blocks: list[Block] = []
        if example.streams:
            names = [f"user {user_name(j)} is {name}" for j, name in enumerate(finding.users)]
            names += [f"artist {i} is {name}" for i, name in enumerate(finding.artists, 1)]
            blocks += [Paragraph(f"In this extract, {', '.join(names)}.")]
            blocks += matrix_blocks(example.streams)
            blocks += matrix_blocks(example.changed, title="changed to") if example.changed else []
        facts = [sentence(f"Why it fails: {example.explanation}")]
        if finding.shortfall is not None:
            exactly = f", exactly {finding.shortfall}" if _is_short(finding.shortfall) else ""
            facts.append(f"Shortfall: {self._amount(finding.shortfall)}{exactly}. None is larger.")
        elif example.gap is not None:
            facts.append(f"Gap: {float(example.gap):.6g}.")
        if example.gap is not None and not example.exact:
            facts[-1] += " Computed in floating point."
        if finding.shortfall is not None and len(finding.users) > 3:
            more = len(finding.users) - _NAMED
            rest = f", and {more:,} more in the JSON report" if more > 0 else ""
            facts.append(f"Users: {', '.join(finding.users[:_NAMED])}{rest}.")
        return [*blocks, *map(Paragraph, facts)]

    def _frauds(self, frauds: Sequence[Fraud]) -> list[Block]:
        best = frauds[-1]
        blocks: list[Block] = [
            Paragraph(
                f"The largest gain found: artist {best.artist} gains {self._amount(best.gain)} if "
                f"user {best.user} plays only them, {count(best.streams, 'time')}."
            )
        ]
        if len(frauds) > 1:
            rows = [[f"{f.streams:,}", f.user, f.artist, _decimal(f.gain)] for f in frauds]
            blocks.append(Table(["streams", "user", "artist", "gain"], rows, "numbers"))
        return blocks

    def _comparison(self) -> list[Block]:
        audit, change = self._audit, self._switch
        if change is None or audit.against is None:
            return []
        old, new = audit.against.report, audit.payout.report
        same = audit.reading.artists - change.gaining - change.losing
        blocks: list[Block] = [
            Heading(("From ", Span(old.name, "code"), " to ", Span(new.name, "code"))),
            Paragraph(
                f"Switching moves {self._amount(change.moved)}, which is "
                f"{change.moved / audit.reading.users:.1%} of the pool. Artists who gain: "
                f"{change.gaining:,}. Who lose: {change.losing:,}. Unchanged: {same:,}."
            ),
        ]
        called = [p.text for p in about(replace(old, description="")) if isinstance(p, Paragraph)]
        blocks.append(Bullets([f"{old.name}: {note}" for note in (*called, *old.notes)]))
        if not change.moved:
            return blocks
        unit = "money" if self._fee else "subscriptions"
        header = ["before", "after", f"change ({unit})"]
        for title, artists in (("gains most", change.winners), ("loses most", change.losers)):
            rows = [
                [audit.artists.ids[i], *self._row(change.old[i], change.new[i])]
                for i in artists.tolist()
            ]
            blocks += [Table([title, *header], rows, "numbers")] if rows else []
        rows = [[_ranks(band), *self._row(band.old, band.new)] for band in change.bands]
        return [*blocks, Table(["artists by streams", *header], rows, "numbers")]

    def _row(self, old: float, new: float) -> list[str]:
        unit, style = (self._fee, "z,.2f") if self._fee else (1, "z,.3f")
        return [f"{old * unit:{style}}", f"{new * unit:{style}}", f"{(new - old) * unit:+{style}}"]

    def _amount(self, subscriptions: Number) -> str:
        text = f"{_decimal(subscriptions)} subscriptions"
        if self._fee:
            text += f" ({subscriptions * self._fee:,.2f} at a fee of {self._fee:.12g})"
        return text


def _data_blocks(reading: Reading) -> list[Block]:
    return [
        Heading(Span(reading.file, "code")),
        Paragraph(
            f"{count(reading.users, 'user')}, {count(reading.artists, 'artist')} and "
            f"{count(reading.streams, 'stream')}, in {count(reading.pairs, 'pair')} of a user and "
            "an artist."
        ),
        Bullets([f"Read as {reading.format}.", f"It is {reading.layout}.", *reading.notes]),
    ]


def _is_short(x: Number) -> bool:
    return not isinstance(x, float) and 1 < x.denominator < 10**30


def _decimal(x: Number) -> str:
    return f"{float(x):,.3f}" if abs(float(x)) >= 0.01 or not x else f"{float(x):.3g}"


def _ranks(band: Band) -> str:
    return f"no. {band.first:,}" if band.first == band.last else f"{band.first:,} to {band.last:,}"


def _chart(bands: Sequence[Band]) -> str:
    """GitHub and GitLab draw this. It holds no text of the user's."""
    labels = ", ".join(f'"{_ranks(band)}"' for band in bands)
    # Mermaid draws a bar from the bottom of the axis, so losses are a second series above zero.
    gains, losses = (
        ", ".join(f"{max(sign * band.change, 0):z.3f}" for band in bands) for sign in (1, -1)
    )
    top = max(0.001, 1.1 * max(abs(band.change) for band in bands))
    return f"""
```mermaid
%%{{init: {{"themeVariables": {{"xyChart": {{"plotColorPalette": "#0072b2, #d55e00"}}}}}}}}%%
xychart-beta
    title "Net gain (blue) or loss (orange)"
    x-axis "Artists, ranked by streams" [{labels}]
    y-axis "Subscriptions" 0 --> {top:.3f}
    bar [{gains}]
    bar [{losses}]
```
"""
