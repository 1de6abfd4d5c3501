"""A campaign's counts, as Markdown."""

from collections import Counter
from collections.abc import Sequence

from campaign.trial import Record, Row, faults

_VERDICTS = ("proved", "bounded", "tested", "violated", "unknown")


def summary(records: Sequence[Record]) -> str:
    rows = [row for record in records for row in record["rows"]]
    lines = [
        f"{len(records):,} formulas and {len(rows):,} verdicts.",
        "",
        f"- Styles: {_tally([record['style'] for record in records])}.",
        f"- Kinds: {_tally([record['kind'] for record in records])}.",
        f"- Settings: {_tally([record['settings'] for record in records])}.",
        f"- Counterexamples certified minimal: {sum(row['minimal'] for row in rows):,}.",
        f"- Counterexamples with a warning of rounding: {sum(row['rounding'] for row in rows):,}.",
        f"- Engine errors: {sum(bool(record['error']) for record in records)}.",
        "",
        "| Verdict | Count | The oracle found a violation | Faults |",
        "|---|--:|--:|--:|",
    ]
    for verdict in _VERDICTS:
        these = [row for row in rows if row["verdict"] == verdict]
        refuted = sum(row["refuted"] for row in these)
        wrong = sum(bool(row["fault"]) for row in these)
        lines.append(f"| `{verdict}` | {len(these):,} | {refuted:,} | {wrong:,} |")
    found = [f"- {record['name']}: {fault}" for record in records for fault in faults(record)]
    missed = [record["name"] for record in records if any(map(_missed, record["rows"]))]
    misses, violations = sum(map(_missed, rows)), sum(row["refuted"] for row in rows)
    share = f"{misses:,} of its {violations:,}, or {misses / (violations or 1):.1%}"
    lines += ["", f"Violations that only the oracle found: {share}.", *missed]
    return "\n".join([*lines, "", f"Faults: {len(found)}.", *found])


def _missed(row: Row) -> bool:
    return row["refuted"] and row["verdict"] in ("bounded", "tested")


def _tally(values: list[str]) -> str:
    return ", ".join(f"{count:,} {value}" for value, count in Counter(values).most_common())
