"""An audit as JSON: the main command's report, with the data's own users and artists in it."""

from dataclasses import asdict

from verifier.audit.findings import Audit, Finding, Payout
from verifier.audit.plays import Ints
from verifier.audit.report.payouts import switch
from verifier.report.json_report import (
    Json,
    counterexample_data,
    index_data,
    number_data,
    outcome_data,
)
from verifier.report.outcome import Outcome


def audit_data(audit: Audit, outcome: Outcome, fee: float | None) -> Json:
    data = outcome_data(outcome)
    for entry in data["indices"][0]["results"]:
        entry |= _finding_data(audit.findings[entry["axiom"]])
    return data | {
        "audit": {
            "data": asdict(audit.reading),
            "fee": fee,
            **_evaluation_data(audit.payout),
            "against": _switch_data(audit),
        }
    }


def _evaluation_data(payout: Payout) -> Json:
    return {"evaluation": "sparse" if payout.sparse else "dense", "exact": payout.exact}


def _finding_data(finding: Finding) -> Json:
    data: Json = {"reason": finding.result.reason, "exhaustive": finding.exhaustive}
    if finding.shortfall is not None:
        data |= number_data("shortfall", finding.shortfall)
    if finding.frauds:
        data |= asdict(finding.frauds[-1]) | {"gains": list(map(asdict, finding.frauds))}
    if finding.example:
        example = counterexample_data(finding.example)
        if not finding.example.streams:
            del example["streams"]
        data |= {"counterexample": example, "users": finding.users, "artists": finding.artists}
    return data


def _switch_data(audit: Audit) -> Json | None:
    change = switch(audit)
    if change is None or audit.against is None:
        return None

    def listed(artists: Ints) -> list[Json]:
        return [
            {"artist": audit.artists.ids[i], "old": old, "new": new, "change": new - old}
            for i, old, new in zip(artists, change.old[artists], change.new[artists], strict=True)
        ]

    called = index_data(audit.against.report)
    return {
        **{key: called[key] for key in ("name", "path", "parameters", "notes")},
        **_evaluation_data(audit.against),
        "moved": change.moved,
        "moved_share": change.moved / audit.reading.users,
        "gaining": change.gaining,
        "losing": change.losing,
        "largest_gains": listed(change.winners),
        "largest_losses": listed(change.losers),
        "bands": list(map(asdict, change.bands)),
    }
