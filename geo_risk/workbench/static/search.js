// One box for lines, stations, places and coordinates, and the national network on the map.
import { addElement } from "../../report/templates/map.js";
import { offerData } from "./data.js";
import { pointIn } from "./geometry.js";
import { addLines, mode } from "./handles.js";
import { areaLayer, map, renderer, toLatLng, toPoint } from "./layers.js";
import { byId, filled, tell, words } from "./page.js";
import { ask } from "./server.js";

const box = byId("find").elements.text, list = byId("found");
let latest = Promise.resolve();

async function addNamedLine({ name, of }) {
  tell(words.working, false);
  await ask("POST", "/api/line", { name, of }).then(({ lines }) => addLines(lines), (error) => tell(error.message));
}

function addChoice(text, aside, choose, staysOpen = false) {
  const button = Object.assign(addElement("button", list, text), { type: "button" });
  addElement("small", button, aside);
  button.onclick = () => {
    list.hidden = !staysOpen;
    choose();
  };
}

function showFound(found) {
  list.replaceChildren();
  list.hidden = false;
  for (const one of found) {
    addChoice(one.name, `${one.of} ${words.kinds[one.kind]}`, () => (one.at ? map.setView(toLatLng(one.at), 13) : addNamedLine(one)));
  }
}

async function findPlaces(text) {
  showFound([]);
  addElement("p", list, words.working);
  const found = await ask("GET", "/api/places", undefined, { q: text }).catch((error) => error);
  if (box.value.trim() !== text) return;
  showFound(Array.isArray(found) ? found : []);
  if (!found.length) addElement("p", list, found.message || words.nothingFound);
}

async function search() {
  const text = box.value.trim(), point = pointIn(text, toPoint(map.getCenter()));
  list.hidden = !text;
  if (!text) return;
  if (point) {
    showFound([]);
    return addChoice(filled(words.goTo, { name: `${point[0]} E, ${point[1]} N` }), "", () => map.setView(toLatLng(point), 11));
  }
  const answer = await ask("GET", "/api/search", undefined, { q: text }).catch((error) => tell(error.message) && null);
  if (!answer || box.value.trim() !== text) return;
  showFound(answer.found);
  if (!answer.has_network) addChoice(filled(words.getNetwork, { name: text }), "", () => offerData({ name: text }, search));
  addChoice(filled(words.findPlaces, { name: text }), "", () => findPlaces(text), true);
}

box.oninput = box.onfocus = () => (latest = search());
byId("find").onsubmit = async (event) => {
  event.preventDefault();
  await (list.hidden ? search() : latest);
  list.querySelector("button")?.click();
};
byId("find").onkeydown = (event) => {
  if (event.isComposing) return;
  const stops = [box, ...list.querySelectorAll("button")], step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Escape") list.hidden = true;
  if (!step) return;
  event.preventDefault();
  stops[stops.indexOf(document.activeElement) + step]?.focus();
};
addEventListener("pointerdown", ({ target }) => (list.hidden ||= !byId("find").contains(target)));

function drawNetwork({ lines, stations }) {
  const drawn = lines.map((line) => {
    const track = L.polyline(line.parts.map((part) => part.map(toLatLng)), { renderer, color: "#47525f", weight: 1.2, opacity: 0.7 });
    return track
      .bindTooltip(addElement("span", null, `${line.of} ${line.name}`), { sticky: true })
      .on("add", () => track.bringToBack())
      .on("click", ({ latlng }) => {
        if (mode.name) return;
        const button = addElement("button", null, filled(words.addLine, line));
        button.onclick = () => map.closePopup() && addNamedLine(line);
        map.openPopup(button, latlng, { closeButton: false });
      });
  });
  const dots = stations.map(({ name, at }) => {
    const dot = L.circleMarker(toLatLng(at), { renderer, radius: 2, color: "#47525f", weight: 1, fillColor: "#fff", fillOpacity: 1 });
    return dot.bindTooltip(addElement("span", null, name), { permanent: map.getZoom() >= 13.5, direction: "right", className: "network-station" });
  });
  return L.layerGroup([...drawn, ...dots], { attribution: lines.length ? words.networkCredit : undefined });
}

export const networkLayer = areaLayer(() => "network", drawNetwork);
