"""Opening the console in a browser, and reading its map from the pixels."""

import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urljoin

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.streams.api.town import AREA

PATIENCE_MS = 60_000

# Where the area lies on the screen, read from the pixels that the console drew for it.
AREA_BOX = """() => {
  const canvas = document.querySelector("#map > canvas"), corner = canvas.getBoundingClientRect();
  const { data, width, height } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const solid = (x, y) => data[4 * (y * width + x) + 3] > 200;
  const xs = [...Array(width).keys()].filter((x) => solid(x, height >> 1));
  const ys = [...Array(height).keys()].filter((y) => solid(width >> 1, y));
  return xs.length && [corner.x + xs[0], corner.y + ys[0], xs.length, ys.length];
}"""
INKED = """([x, y]) => {
  const canvas = document.querySelector("#map > canvas:last-of-type"), corner = canvas.getBoundingClientRect();
  return canvas.getContext("2d").getImageData(x - corner.x, y - corner.y, 1, 1).data[3] > 0;
}"""
# Whether the ground is, or is not, tinted by the forecast, which alone makes it more red than blue.
TINTED = """([x, y, wanted]) => {
  const canvas = document.querySelector("#map > canvas"), corner = canvas.getBoundingClientRect();
  const [red, , blue] = canvas.getContext("2d").getImageData(x - corner.x, y - corner.y, 1, 1).data;
  return red > blue === wanted;
}"""


@contextmanager
def watched_page(browser, url, *, also_from=(), excuse=None, **options):
    """Any error, dialog or request to another place fails the test, and none is let out."""
    home = urljoin(url, "/")
    trouble = []

    def refuse(route):
        trouble.append(route.request.url)
        route.abort()

    with browser.new_context(**{"viewport": {"width": 1280, "height": 800}} | options) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.route(re.compile("^(?!" + "|".join(map(re.escape, (home, *also_from))) + ")"), refuse)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        yield page
    assert not [line for line in trouble if excuse is None or excuse not in line], trouble


@contextmanager
def console(browser, town, port=None, **options):
    with watched_page(browser, f"http://127.0.0.1:{port or town.api.port}/?service={town.name}", **options) as page:
        expect(page.locator("#status")).to_have_text(re.compile("Live|Quiet"))
        yield page


def check_accessibility(page):
    violations = Axe().run(page).response["violations"]
    serious = [each for each in violations if each["impact"] in ("serious", "critical")]
    assert not serious, [(node["html"], node["failureSummary"]) for each in serious for node in each["nodes"]]


@contextmanager
def other_site():
    """A second local server. It answers with an empty page, and lists what it was asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((self.path, self.headers.get("Authorization")))
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", asked
        finally:
            server.shutdown()


def until(page, script, argument=None):
    """Playwright's own wait evaluates strings in the page, which the console's policy forbids."""
    for _ in range(PATIENCE_MS // 100):
        if value := page.evaluate(script, argument):
            return value
        page.wait_for_timeout(100)
    raise AssertionError(f"gave up waiting for {script}")


def on_screen(page, place):
    left, top, width, height = until(page, AREA_BOX)
    across = (place["lon"] - AREA["west"]) / (AREA["east"] - AREA["west"])
    down = (AREA["north"] - place["lat"]) / (AREA["north"] - AREA["south"])
    return left + across * width, top + down * height
