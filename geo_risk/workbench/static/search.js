// One box for lines, stations, places and coordinates.
import { addElement } from "../../report/templates/map.js";
import { offerData, runDownload } from "./data.js";
import { pointIn } from "./geometry.js";
import { map, toLatLng, toPoint } from "./layers.js";
import { byId, filled, tellFailure, words } from "./page.js";
import { addRailway, askForStops } from "./railway.js";
import { ask } from "./server.js";

// Safari ends a composition before it sends the key, and tells of it only by this code.
const IME_KEY_CODE = 229;
const MOST_NAMESAKES = 6;
const STATION_ZOOM = 13;
const COORDINATES_ZOOM = 11;

const box = byId("find").elements.text;
const list = byId("found");
let latestSearch = Promise.resolve();
// This is what Enter does with the list that is shown.
let onEnter = () => {};

function clearList() {
  list.replaceChildren();
  list.hidden = false;
  onEnter = () => {};
}

function addChoice(holder, text, aside, choose, staysOpen = false) {
  const button = addElement("button", holder);
  button.type = "button";
  addElement("span", button, text);
  addElement("small", button, aside);
  button.onclick = () => {
    list.hidden = !staysOpen;
    choose();
  };
  return button;
}

function aboutRailway(kind, ends) {
  if (!ends) return words.kinds[kind];
  const [start, end] = ends;
  return `${words.kinds[kind]} · ${start === end ? words.ring : `${start}–${end}`}`;
}

// Lines of one name are told apart by their ends. Finding those takes a moment, so they come later.
async function addEnds(button, { kind, name, of }) {
  const stops = await askForStops(`${of} ${name}`).catch(() => null);
  button.querySelector(".about").textContent = aboutRailway(kind, stops?.ends);
}

function addRailwayChoice(holder, hit) {
  const button = addChoice(holder, hit.name, hit.of, () => addRailway(hit));
  addElement("small", button, aboutRailway(hit.kind, hit.ends), "about");
  if (hit.runs_on.length) {
    button.title = filled(words.runsOn, { name: hit.runs_on.join(words.comma) });
  }
  return button;
}

function addStationChoice({ name, of, at }) {
  let group = null;

  async function goAndListLines() {
    map.setView(toLatLng(at), STATION_ZOOM);
    if (group) return;
    group = addGroup(filled(words.linesAt, { name }), "at-station");
    button.after(group);
    const state = addElement("p", group, words.working);
    try {
      const lines = await ask("POST", "/api/station", { name, at });
      state.remove();
      for (const line of lines) addRailwayChoice(group, line);
    } catch (error) {
      group.remove();
      group = null;
      tellFailure(error);
    }
  }

  const button = addChoice(list, name, of, goAndListLines, true);
  addElement("small", button, words.kinds.station, "about");
  return button;
}

function addGroup(heading, className) {
  const group = addElement("div", list, undefined, className);
  group.role = "group";
  group.ariaLabel = heading;
  addElement("h3", group, heading);
  return group;
}

// Enter takes only what the text means beyond doubt. Otherwise the list says why it is still open.
function showFound(text, { found, guesses, reading_count }) {
  const advice = addElement("p", list);
  advice.role = "status";
  const buttons = found.map((hit) =>
    hit.kind === "station" ? addStationChoice(hit) : addRailwayChoice(list, hit),
  );
  const areNamesakes = reading_count > 1 && reading_count <= MOST_NAMESAKES;
  for (const [index, hit] of found.slice(0, areNamesakes ? reading_count : 0).entries()) {
    if (hit.kind !== "station" && !hit.ends) addEnds(buttons[index], hit);
  }
  if (guesses.length) {
    const group = addGroup(words.guesses, "guesses");
    for (const guess of guesses) addRailwayChoice(group, guess);
  }
  let whyOpen = reading_count > 1 ? words.severalReadings : words.onlyParts;
  if (!found.length) {
    whyOpen = words.noMatch;
    advice.textContent = filled(whyOpen, { name: text });
  }
  onEnter = () => {
    if (reading_count !== 1) {
      advice.textContent = filled(whyOpen, { name: text });
      advice.className = "caution";
      list.scrollTop = 0;
      return;
    }
    // Whoever types Japanese presses Enter often, and one more must not add the line again.
    if (found[0].kind !== "station") box.value = "";
    buttons[0].click();
  };
}

async function findPlaces(text) {
  clearList();
  addElement("p", list, words.working);
  let places = [];
  let whyNone = words.nothingFound;
  try {
    places = await ask("GET", "/api/places", undefined, { q: text });
  } catch (error) {
    whyNone = error.message || whyNone;
  }
  if (box.value.trim() !== text) return;
  clearList();
  const buttons = places.map(({ name, at }) =>
    addChoice(list, name, words.kinds.place, () => map.setView(toLatLng(at), STATION_ZOOM)),
  );
  onEnter = () => buttons[0]?.click();
  if (!places.length) addElement("p", list, whyNone);
}

function offerPoint(point) {
  const label = filled(words.goTo, { name: `${point[0]} E, ${point[1]} N` });
  const button = addChoice(list, label, "", () => map.setView(toLatLng(point), COORDINATES_ZOOM));
  onEnter = () => button.click();
}

// The download adds the line if the text means just one. If not, the list comes back.
function searchAgain(text) {
  if (document.activeElement === document.body) box.focus();
  startSearch();
  // Whatever was typed meanwhile has not been asked for yet.
  if (box.value.trim() === text) pressEnter();
}

function offerNetwork(text) {
  const wanted = { name: text };
  const label = filled(words.getNetwork, wanted);
  const button = addChoice(list, label, "", () => {
    // The dialog would give the focus back, which opens this list again over the download.
    box.blur();
    offerData(wanted, () => searchAgain(text));
  });
  onEnter = () => button.click();
}

// Goes on with a download that an earlier page began, and with the search that led to it.
export function pickUpDownload(job) {
  const { name } = job.request;
  if (name) box.value = name;
  runDownload(job, name ? () => searchAgain(name) : undefined);
}

async function search() {
  const text = box.value.trim();
  onEnter = () => {};
  list.hidden = !text;
  if (!text) return;
  const point = pointIn(text, toPoint(map.getCenter()));
  if (point) {
    clearList();
    offerPoint(point);
    return;
  }
  const answer = await ask("GET", "/api/search", undefined, { q: text }).catch(tellFailure);
  if (!answer || box.value.trim() !== text) return;
  clearList();
  if (answer.has_network) showFound(text, answer);
  else offerNetwork(text);
  addChoice(list, filled(words.findPlaces, { name: text }), "", () => findPlaces(text), true);
}

function startSearch() {
  latestSearch = search();
}

async function pressEnter() {
  const text = box.value;
  if (list.hidden) startSearch();
  await latestSearch;
  if (box.value === text) onEnter();
}

function onKey(event) {
  if (event.isComposing || event.keyCode === IME_KEY_CODE) return;
  if (event.key === "Escape") list.hidden = true;
  if (event.key === "Enter" && event.target === box && !event.repeat) pressEnter();
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const stops = [box, ...list.querySelectorAll("button")];
  stops[stops.indexOf(document.activeElement) + step]?.focus();
}

box.oninput = startSearch;
box.onfocus = startSearch;
byId("find").onsubmit = (event) => event.preventDefault();
byId("find").onkeydown = onKey;
addEventListener("pointerdown", ({ target }) => {
  if (!byId("find").contains(target)) list.hidden = true;
});
