"""An outcome as JUnit XML: a suite for each formula and a case for each axiom."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from verifier.report.counterexample import one_line
from verifier.report.escape import printable
from verifier.report.json_report import own_path
from verifier.report.outcome import Judged, Outcome, Status
from verifier.report.verdicts import violation_blocks

# Whatever keeps the exit code from 0 is red, and nothing else is.
_TAGS = {Status.FAILED: "failure", Status.INCONCLUSIVE: "failure"}


def render(outcome: Outcome) -> str:
    root = Element("testsuites", name="verify-index")
    for judged in outcome.everything:
        name = " against ".join(s.name for s in judged.sources) or judged.report.name
        root.append(_suite(judged, printable(name)))
    _count(root)
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _suite(judged: Judged, name: str) -> Element:
    from verifier.report import terminal  # Its library takes as long to import as numpy does.

    report = judged.report
    suite = Element("testsuite", name=name)
    place = {"classname": name}
    if path := own_path(report):
        place |= {"file": printable(path), "line": str(report.line or 1)}
    if report.error:
        case = SubElement(suite, "testcase", place, name="formula")
        error = SubElement(case, "error", message=printable(report.error), type="error")
        error.text = printable(report.error, lines=True)
    for result, ruling in judged.pairs():
        case = SubElement(suite, "testcase", place, name=printable(result.axiom))
        details = f"{result.verdict}: {printable(result.scope)}\n"
        details += terminal.render(violation_blocks(result))
        holds = ruling.status is Status.OPTIONAL and result.verdict.strength
        if ruling.status is Status.PASSED or holds:
            SubElement(case, "system-out").text = details
            continue
        cause = one_line(result.counterexample) if result.counterexample else result.reason
        message = printable(f"{ruling.why}: {cause}" if cause else ruling.why)
        tag = _TAGS.get(ruling.status, "skipped")
        SubElement(case, tag, message=message, type=result.verdict.value).text = details
    _count(suite)
    return suite


def _count(element: Element) -> None:
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for attribute, tag in tags.items():
        element.set(attribute, str(len(element.findall(f".//{tag}"))))
