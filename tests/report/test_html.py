"""The HTML reports, in a real browser and in a notebook."""

import os
import shutil

import pytest

from verifier import verify

BROWSER = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = "<img src=x onerror=document.title='run'></svg><script>document.title='run'</script>"
_QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("no Chromium on the PATH, or in $CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=_QUIET)


@pytest.mark.parametrize(
    ("command", "pictures"),
    [
        (["f.py", "--axiom", "core-selection,click-fraud-proofness", "--explain"], 3),
        (["compare", "f.py", "user-centric", "--axiom", "well-defined"], 2),
        (
            [
                "audit",
                "f.py",
                "plays.csv",
                "--against",
                "user-centric",
                "--axiom",
                "core-selection",
            ],
            2,
        ),
    ],
)
def test_a_page_needs_nothing_fits_a_phone_and_runs_no_text(project, browser, command, pictures):
    project.write("f.py", f'"""{HOSTILE}"""\n{project.PRO_RATA}')
    project.write("plays.csv", f"user,artist,plays\nann,{HOSTILE},10\nbob,B,90\n")
    assert project.run(*command, "-o", "report.html").code == 1
    address = (project.folder / "report.html").as_uri()
    page, requests, errors = browser.new_page(viewport={"width": 375, "height": 700}), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.goto(address)
    assert (requests, errors) == ([address], [])
    assert page.title().startswith("verify-index") and HOSTILE in page.inner_text("body")
    assert (page.locator("svg").count(), page.locator("img, script").count()) == (pictures, 0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    inks = []
    for media, scheme in (("screen", "light"), ("screen", "dark"), ("print", "dark")):
        page.emulate_media(media=media, color_scheme=scheme)
        inks.append(page.evaluate("getComputedStyle(document.querySelector('svg text')).fill"))
    assert inks[0] == inks[2] != inks[1]


def test_a_result_and_a_counterexample_display_in_a_notebook():
    report = verify("pro-rata", "core-selection")
    result = report["core-selection"]
    for record in (report, result, result.counterexample):
        assert "<svg" in record._repr_html_() and "receives 2/3" in record._repr_html_()
        assert "| artist 1 |" in record._repr_markdown_()
    assert "all sizes" in report["well-defined"]._repr_html_().lower()
