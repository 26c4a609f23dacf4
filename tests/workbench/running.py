"""A server of the test's own, and a planner's hands on its page."""

import json
import os
import re
import subprocess
import sys

import httpx

SKETCH = ("--sources", "sketch", "--ground", "sketch", "--samples", "40")
_OPEN_MODULES = """async () => {
    const main = document.querySelector("script[type=module]").src;
    for (const name of ["layers", "lines", "estimates", "project", "search"]) {
        Object.assign(window, await import(new URL(`${name}.js`, main)));
    }
}"""


class Server:
    def __init__(self, folder, *arguments, program=(sys.executable, "-m", "geo_risk")):
        self.folder = folder
        command = [*program, "serve", "--port", "0", "--no-browser", "-o", folder, *arguments]
        self.process = subprocess.Popen(
            [*map(str, command)], stdout=subprocess.PIPE, encoding="utf-8"
        )
        first_line = self.process.stdout.readline()
        self.address, port, self.token = re.search(
            r"(http://127\.0\.0\.1:(\d+)/\?token=([\w-]+))", first_line
        ).groups()
        self.port = int(port)
        self.client = httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.client.close()
        self.process.kill()
        self.process.communicate()

    def ask(self, method, path, query=None, **options):
        return self.client.request(
            method, path, params={"token": self.token, **(query or {})}, **options
        )

    def lines(self):
        features = json.loads((self.folder / "lines.geojson").read_text("utf-8"))["features"]
        return [feature for feature in features if feature["geometry"]["type"] == "LineString"]


def feature(name, points, **properties):
    geometry = {"type": "LineString", "coordinates": points}
    return {"type": "Feature", "properties": {"name": name, **properties}, "geometry": geometry}


def collection(*features):
    return {"type": "FeatureCollection", "features": [*features]}


class Planner:
    def __init__(self, browser, server, locale="en-GB"):
        self.server, self.problems = server, []
        self.context = browser.new_context(viewport={"width": 1366, "height": 768}, locale=locale)
        self.context.add_init_script("Object.defineProperty(navigator, 'onLine', { value: false })")
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.problems.append(error.stack))
        self.page.on(
            "console",
            lambda note: "Content Security" in note.text and self.problems.append(note.text),
        )
        self.page.on(
            "request",
            lambda one: (
                one.url.startswith(("http://127.0.0.1", "data:", "blob:"))
                or self.problems.append(one.url)
            ),
        )
        self.page.goto(server.address)
        self.page.locator("body:not([inert])").wait_for()
        self.page.evaluate(_OPEN_MODULES)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def search(self, text):
        (box := self.page.locator("#find input")).fill(text)
        return box

    def picture(self, name, page=None):
        """For whoever wants to look at the states that the tests go through."""
        if folder := os.environ.get("GEO_RISK_SCREENSHOTS"):
            self.page.wait_for_timeout(1500)
            (page or self.page).screenshot(path=f"{folder}/{name}.png")

    def pixel(self, lon, lat):
        script = """at => {
            const { x, y } = map.latLngToContainerPoint(at), box = map.getContainer().getBoundingClientRect();
            return [box.left + x, box.top + y];
        }"""
        return self.page.evaluate(script, [lat, lon])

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
        script = """files => {
            const moved = new DataTransfer();
            for (const [name, bytes] of files) moved.items.add(new File([new Uint8Array(bytes)], name));
            return moved;
        }"""
        moved = self.page.evaluate_handle(
            script, [[name, [*content]] for name, content in files.items()]
        )
        self.page.dispatch_event("#map", "drop", {"dataTransfer": moved})

    def settled(self):
        """Each line's AEL, once all is estimated and saved."""
        self.page.locator("body:not(:has(#lines .pending, #saving[data-state=saving]))").wait_for()
        rows = self.page.locator("#lines tbody tr").all()
        return [float(row.get_attribute("data-ael") or "nan") for row in rows]
