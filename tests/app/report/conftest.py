import os
import shutil

import pytest

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--disable-gpu",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
SCREENS = {"laptop": {"width": 1280, "height": 800}, "phone": {"width": 375, "height": 740}}

PROBLEMS = """() => {
    const problems = [], width = document.documentElement.clientWidth;
    if (document.documentElement.scrollWidth > width) problems.push("the page scrolls sideways");
    for (const image of document.images) {
        if (!image.naturalWidth) problems.push(`${image.alt} does not decode`);
        else if (image.width < 0.75 * image.naturalWidth) problems.push(`${image.alt} is too small to read`);
    }
    for (const element of document.querySelectorAll("main *"))
        if (parseFloat(getComputedStyle(element).fontSize) < 12) problems.push(`small ${element.tagName}`);
    for (const element of document.querySelectorAll("b, i, script, iframe, [onerror]"))
        problems.push(`text became markup: ${element.outerHTML}`);
    return problems;
}"""


@pytest.fixture(scope="module")
def browser():
    # Playwright keeps an event loop running, which must be gone before other modules' tests start.
    api = pytest.importorskip("playwright.sync_api", reason="playwright is in the `peers` dependency group")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not on PATH")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=program, args=OFFLINE + ["--no-sandbox"] * is_root
        )
        yield chromium
        chromium.close()


@pytest.fixture
def read_in_browser(browser):
    """Open a page offline at both widths, fail on anything a reader would trip over, and give its text."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(120_000)

    def read(path):
        page, problems, address = context.new_page(), [], path.resolve().as_uri()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda sent: sent.url.startswith((address, "data:")) or problems.append(sent.url))
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
        for name, size in SCREENS.items():
            page.set_viewport_size(size)
            problems += [f"{name}: {problem}" for problem in page.evaluate(PROBLEMS)]
        text = page.inner_text("body").replace("\u00a0", " ")
        page.close()
        assert not problems, "\n".join(problems)
        return text

    yield read
    context.close()
