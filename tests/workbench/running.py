"""A Server is a workbench of the test's own, and a Planner works on its page."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager

import httpx

SKETCH = ("--sources", "sketch", "--ground", "sketch", "--samples", "40")
_OPEN_MODULES = """async () => {
    const main = document.querySelector("script[type=module]").src;
    for (const name of ["layers", "lines", "estimates", "project", "network"]) {
        Object.assign(window, await import(new URL(`${name}.js`, main)));
    }
}"""
_PIXEL_AT = """at => {
    const { x, y } = map.latLngToContainerPoint(at);
    const box = map.getContainer().getBoundingClientRect();
    return [box.left + x, box.top + y];
}"""
_TRANSFER_OF_FILES = """files => {
    const transfer = new DataTransfer();
    for (const [name, bytes] of files) transfer.items.add(new File([new Uint8Array(bytes)], name));
    return transfer;
}"""
_ADDRESS = re.compile(r"http://127\.0\.0\.1:(?P<port>\d+)/\?token=(?P<token>[\w-]+)")


class Server:
    def __init__(self, folder, *arguments, program=(sys.executable, "-m", "geo_risk")):
        self.folder = folder
        command = [*program, "serve", "--port", "0", "--no-browser", "-o", folder, *arguments]
        words = [str(word) for word in command]
        self.process = subprocess.Popen(words, stdout=subprocess.PIPE, encoding="utf-8")
        announced = _ADDRESS.search(self.process.stdout.readline())
        self.address = announced[0]
        self.port = int(announced["port"])
        self.token = announced["token"]
        base_url = f"http://127.0.0.1:{self.port}"
        self.client = httpx.Client(base_url=base_url, timeout=120, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.client.close()
        self.process.kill()
        self.process.communicate()

    def ask(self, method, path, query=None, **options):
        params = {"token": self.token, **(query or {})}
        return self.client.request(method, path, params=params, **options)

    def lines(self):
        features = json.loads((self.folder / "lines.geojson").read_text("utf-8"))["features"]
        return [feature for feature in features if feature["geometry"]["type"] == "LineString"]


def flags_of(options):
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]


def feature(name, points, **properties):
    geometry = {"type": "LineString", "coordinates": points}
    return {"type": "Feature", "properties": {"name": name, **properties}, "geometry": geometry}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


class Planner:
    def __init__(self, browser, server, locale="en-GB"):
        self.server = server
        self.problems = []
        self.context = browser.new_context(viewport={"width": 1366, "height": 768}, locale=locale)
        self.context.add_init_script("Object.defineProperty(navigator, 'onLine', { value: false })")
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.problems.append(error.stack))
        self.page.on("console", self._check_console_message)
        self.page.on("request", self._check_request)
        self.reload()

    def reload(self):
        self.page.goto(self.server.address)
        self.page.locator("body:not([inert])").wait_for()
        self.page.evaluate(_OPEN_MODULES)

    def _check_console_message(self, message):
        if "Content Security" in message.text:
            self.problems.append(message.text)

    def _check_request(self, request):
        if not request.url.startswith(("http://127.0.0.1", "data:", "blob:")):
            self.problems.append(request.url)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def search(self, text):
        box = self.page.locator("#find input")
        box.fill(text)
        return box

    def choose_ends(self, start, end):
        """Choose the stations From and To, and return the line's length in km."""
        for name, station in (("from", start), ("to", end)):
            choice = self.page.locator(f"#ends [name={name}]")
            choice.wait_for()
            if choice.input_value() != station:
                choice.select_option(station)
                self.page.locator("#ends:not([aria-busy=true])").wait_for()
        self.settled()
        return self.page.evaluate("estimates.of(project.selected).route.length_km")

    def picture(self, name, page=None):
        """Save a screenshot, for whoever wants to look at the states that tests go through."""
        if folder := os.environ.get("GEO_RISK_SCREENSHOTS"):
            self.page.wait_for_timeout(1500)
            (page or self.page).screenshot(path=f"{folder}/{name}.png")

    def pixel(self, lon, lat):
        return self.page.evaluate(_PIXEL_AT, [lat, lon])

    def draw(self, *points):
        self.page.locator("#draw").click()
        for point in points[:-1]:
            self.page.mouse.click(*self.pixel(*point))
        self.page.mouse.dblclick(*self.pixel(*points[-1]))
        return self.settled()

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def handle(self, kind, index):
        box = self.page.locator(f".handle.{kind}").nth(index).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def drop(self, files):
        named_bytes = [[name, list(content)] for name, content in files.items()]
        transfer = self.page.evaluate_handle(_TRANSFER_OF_FILES, named_bytes)
        self.page.dispatch_event("#map", "drop", {"dataTransfer": transfer})

    def settled(self):
        """Return each line's AEL, once all is estimated and saved."""
        self.page.locator("body:not(:has(#lines .pending, #saving[data-state=saving]))").wait_for()
        rows = self.page.locator("#lines tbody tr").all()
        return [float(row.get_attribute("data-ael") or "nan") for row in rows]


@contextmanager
def on_empty_project(browser, server):
    """Yield a planner without lines, and check afterwards that its page had no problem."""
    (server.folder / "lines.geojson").unlink(missing_ok=True)
    (server.folder / "assets-on-lines.geojson").unlink(missing_ok=True)
    forgotten = dict.fromkeys(["lang", "comparison", "finance", "retrofit", "scenario"])
    server.ask("PUT", "/api/view", json=forgotten)
    planner = Planner(browser, server)
    yield planner
    planner.context.close()
    assert not planner.problems
