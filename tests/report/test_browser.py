"""The page in headless Chromium."""

import os
import shutil

import pytest

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        give_up = pytest.fail if os.environ.get("SCAM_REQUIRE_ALL_TESTS") else pytest.skip
        give_up("install Chromium, so that `chromium` is on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.mark.parametrize("name", ["full_page", "classical_page", "hostile_page"])
@pytest.mark.slow
def test_the_page_opens_offline_and_fits_paper(browser, request, tmp_path, name):
    made, path = request.getfixturevalue(name), tmp_path / "report.html"
    path.write_text(made.html, encoding="utf-8")
    tab, events, requests = browser.new_page(offline=True), [], []
    for kind in ("console", "pageerror", "dialog", "requestfailed"):
        tab.on(kind, lambda event: events.append(event))
    tab.on("request", lambda sent: requests.append(sent.url))
    tab.goto(path.as_uri())
    assert events == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    shown = tab.evaluate("[...document.images].map(i => i.naturalWidth > 0 && i.height > 50)")
    assert len(shown) == len(made.figures) > 10 and all(shown)
    assert tab.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
    # The printable width of A4, in CSS pixels.
    tab.set_viewport_size({"width": 688, "height": 1000})
    tab.emulate_media(media="print")
    too_wide = "[...document.querySelectorAll('table')].filter(t => t.offsetWidth > 689)"
    assert tab.evaluate(too_wide + ".map(t => t.rows[0].textContent)") == []
    tab.close()
