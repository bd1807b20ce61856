"""Headless Chromium, from the PATH."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

# The first has no windows to draw, and needs a quarter less time.
NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
PATIENCE = 90_000  # ms, for a loaded machine


# Playwright keeps an event loop running, so it must end before other modules' tests start theirs.
@pytest.fixture(scope="module")
def window():
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        reason = f"the web page's tests need one of {', '.join(NAMES)} on the PATH"
        (pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip)(reason)
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        context = browser.new_context(viewport={"width": 1280, "height": 900})
        context.set_default_timeout(PATIENCE)
        context.new_page()  # It keeps the window open: a new one costs several times what a tab does.
        yield context


@pytest.fixture
def page(window):
    """A page whose test fails on a script error, a breach of the policy, or a request to another host."""
    faults = []

    def on_console(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            faults.append(request.url)

    window.set_offline(False)
    with window.new_page() as opened:
        opened.on("pageerror", lambda error: faults.append(error.stack))
        opened.on("console", on_console)
        opened.on("request", on_request)
        yield opened
    assert faults == []
