// One box for lines, stations, places and coordinates, and the national network on the map.
import { addElement } from "../../report/templates/map.js";
import { offerData } from "./data.js";
import { pointIn } from "./geometry.js";
import { addLines, mode } from "./handles.js";
import { areaLayer, map, renderer, toLatLng, toPoint } from "./layers.js";
import { byId, filled, tell, tellFailure, words } from "./page.js";
import { ask } from "./server.js";

const STATION_NAMES_FROM_ZOOM = 13.5;
const NETWORK_COLOUR = "#47525f";

const box = byId("find").elements.text;
const list = byId("found");
let latestSearch = Promise.resolve();

async function addNamedLine({ name, of }) {
  tell(words.working, false);
  const answer = await ask("POST", "/api/line", { name, of }).catch(tellFailure);
  if (answer) addLines(answer.lines);
}

function addChoice(text, aside, choose, staysOpen = false) {
  const button = addElement("button", list, text);
  button.type = "button";
  addElement("small", button, aside);
  button.onclick = () => {
    list.hidden = !staysOpen;
    choose();
  };
}

// A station or a place has a position to go to, and a line is added.
function takeMatch(match) {
  if (match.at) map.setView(toLatLng(match.at), 13);
  else addNamedLine(match);
}

function showMatches(matches) {
  list.replaceChildren();
  list.hidden = false;
  for (const match of matches) {
    addChoice(match.name, `${match.of} ${words.kinds[match.kind]}`, () => takeMatch(match));
  }
}

async function findPlaces(text) {
  showMatches([]);
  addElement("p", list, words.working);
  let places = [];
  let whyNone = words.nothingFound;
  try {
    places = await ask("GET", "/api/places", undefined, { q: text });
  } catch (error) {
    whyNone = error.message || whyNone;
  }
  if (box.value.trim() !== text) return;
  showMatches(places);
  if (!places.length) addElement("p", list, whyNone);
}

async function search() {
  const text = box.value.trim();
  list.hidden = !text;
  if (!text) return;
  const point = pointIn(text, toPoint(map.getCenter()));
  if (point) {
    showMatches([]);
    const label = filled(words.goTo, { name: `${point[0]} E, ${point[1]} N` });
    addChoice(label, "", () => map.setView(toLatLng(point), 11));
    return;
  }
  const answer = await ask("GET", "/api/search", undefined, { q: text }).catch(tellFailure);
  if (!answer || box.value.trim() !== text) return;
  showMatches(answer.found);
  const wanted = { name: text };
  if (!answer.has_network) {
    addChoice(filled(words.getNetwork, wanted), "", () => offerData(wanted, search));
  }
  addChoice(filled(words.findPlaces, wanted), "", () => findPlaces(text), true);
}

function startSearch() {
  latestSearch = search();
}

box.oninput = startSearch;
box.onfocus = startSearch;
byId("find").onsubmit = async (event) => {
  event.preventDefault();
  await (list.hidden ? search() : latestSearch);
  list.querySelector("button")?.click();
};
byId("find").onkeydown = (event) => {
  if (event.isComposing) return;
  if (event.key === "Escape") list.hidden = true;
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const stops = [box, ...list.querySelectorAll("button")];
  stops[stops.indexOf(document.activeElement) + step]?.focus();
};
addEventListener("pointerdown", ({ target }) => {
  if (!byId("find").contains(target)) list.hidden = true;
});

function offerLine(line, latlng) {
  const button = addElement("button", null, filled(words.addLine, line));
  button.onclick = () => {
    map.closePopup();
    addNamedLine(line);
  };
  map.openPopup(button, latlng, { closeButton: false });
}

function networkTrack(line) {
  const parts = line.parts.map((part) => part.map(toLatLng));
  const track = L.polyline(parts, { renderer, color: NETWORK_COLOUR, weight: 1.2, opacity: 0.7 });
  track.bindTooltip(addElement("span", null, `${line.of} ${line.name}`), { sticky: true });
  track.on("add", () => track.bringToBack());
  track.on("click", ({ latlng }) => {
    if (!mode.name) offerLine(line, latlng);
  });
  return track;
}

function networkStation({ name, at }) {
  const dot = L.circleMarker(toLatLng(at), {
    renderer,
    radius: 2,
    color: NETWORK_COLOUR,
    weight: 1,
    fillColor: "#fff",
    fillOpacity: 1,
  });
  return dot.bindTooltip(addElement("span", null, name), {
    permanent: map.getZoom() >= STATION_NAMES_FROM_ZOOM,
    direction: "right",
    className: "network-station",
  });
}

function drawNetwork({ lines, stations }) {
  const layers = [...lines.map(networkTrack), ...stations.map(networkStation)];
  return L.layerGroup(layers, { attribution: lines.length ? words.networkCredit : undefined });
}

export const networkLayer = areaLayer(() => "network", drawNetwork);
