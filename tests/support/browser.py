"""Chromium, driven by Playwright, and what counts as a fault of a page."""

from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

from tests.support.commands import PATIENCE_SECONDS
from tests.support.programs import program

WALL, PHONE = WIDTHS = 1400, 390
_LAYOUT_FAULTS = Path(__file__).with_name("layout_faults.js").read_text()
# Notes when the page has loaded and its chart, if it has one, is on the screen.
_STOPWATCH = """addEventListener("load", function look() {
  const isDrawn = !document.querySelector(".chart:not([data-drawn])");
  requestAnimationFrame(isDrawn ? () => {
    document.documentElement.dataset.seconds = performance.now() / 1000;
  } : look);
});"""


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=flags)
        try:
            yield browser
        finally:
            browser.close()


class Tab:
    """A wall screen, or a phone that is worked by touch."""

    def __init__(self, browser, width, *, is_dark=False):
        is_phone = width == PHONE
        self._context = browser.new_context(
            viewport={"width": width, "height": 844 if is_phone else 900},
            device_scale_factor=2 if is_phone else 1,
            has_touch=is_phone,
            color_scheme="dark" if is_dark else "light",
        )
        self.page, self.errors, self._requests = self._context.new_page(), [], []
        self.page.set_default_timeout(1000 * PATIENCE_SECONDS)
        self.page.add_init_script(_STOPWATCH)
        self.page.on("console", self._note)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self._requests.append(request.url))
        self._session = self._context.new_cdp_session(self.page)
        self._session.send("Network.enable")
        self._session.send("Network.setCacheDisabled", {"cacheDisabled": True})

    def _note(self, message):
        if message.type in ("error", "warning"):
            self.errors.append(message.text)

    def open(self, url):
        """Load a page with nothing cached, and return the seconds until all of it is drawn."""
        self.page.goto("about:blank")
        self.errors.clear()
        self._requests.clear()
        self.page.goto(url)
        return float(self.page.locator("html[data-seconds]").get_attribute("data-seconds"))

    def text(self, selector="body"):
        return " ".join(self.page.inner_text(selector).split())

    def faults(self):
        """Errors in the console, requests to elsewhere, and text that is cut, covered or tiny."""
        host = urlsplit(self.page.url).netloc
        outside = [url for url in self._requests if urlsplit(url).netloc not in (host, "")]
        return [*self.errors, *outside, *self.page.evaluate(_LAYOUT_FAULTS)]

    def close(self):
        self._context.close()
