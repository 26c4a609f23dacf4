// Lines of the national network: adding one, its notes, and the stations at its two ends.
import { kmBetween } from "./geometry.js";
import { addLines, applyEdit } from "./handles.js";
import { zoomTo } from "./layers.js";
import { byId, tell, tellFailure, words } from "./page.js";
import { asStation, project } from "./project.js";
import { isChangedByHand, reread } from "./rereading.js";
import { ask } from "./server.js";
import { listTexts } from "./table.js";

// A line that ends this near to the middle of a platform ends at that station.
const AT_STATION_KM = 0.5;

const { from: fromChoice, to: toChoice } = byId("line").elements;
const dialog = byId("own-changes");
// This has the server's answer about each railway by its full name, or null while it is awaited.
const railways = new Map();
let shown = { line: null, railway: null };
let latestRequest = null;

export async function addRailway({ name, of }) {
  tell(words.working, false);
  const answer = await ask("POST", "/api/line", { name, of }).catch(tellFailure);
  if (answer) addLines(answer.lines);
}

export const askForStops = (name) => ask("GET", "/api/railway", undefined, { name });

// A line from the command line, an older project or a GIS is known only by its name.
function railwayOf(line) {
  if (!line.railway && !line.stations.length) return null;
  const fullName = line.railway?.full_name ?? line.properties.name;
  if (!railways.has(fullName)) lookUp(fullName);
  return railways.get(fullName);
}

async function lookUp(fullName) {
  railways.set(fullName, null);
  try {
    railways.set(fullName, await askForStops(fullName));
  } catch {
    // A failure is no answer, so the next drawing asks again.
    railways.delete(fullName);
    return;
  }
  drawRailway();
}

// Call this after the data has changed.
export const forgetRailways = () => railways.clear();

// Returns the railway's station that is nearest to each end of the line, with its distance.
function endsOf(line, railway) {
  const own = line.stations.filter(({ properties }) => railway.stations.includes(properties.name));
  return [line.coordinates[0], line.coordinates.at(-1)].map((end) => {
    const stations = own.map(({ properties, geometry }) => ({
      name: properties.name,
      km: kmBetween(end, geometry.coordinates),
    }));
    return stations.sort((a, b) => a.km - b.km)[0] ?? { name: "", km: Infinity };
  });
}

function markRefused(isRefused) {
  for (const choice of [fromChoice, toChoice]) choice.ariaInvalid = String(isRefused);
}

function listStations({ stations }) {
  for (const choice of [fromChoice, toChoice]) {
    const noStation = Object.assign(new Option(words.noStation, ""), { hidden: true });
    choice.replaceChildren(noStation, ...stations.map((name) => new Option(name, name)));
  }
}

function showEnds(line, railway) {
  const nameIfReached = ({ name, km }) => (km <= AT_STATION_KM ? name : "");
  const [start, end] = endsOf(line, railway).map(nameIfReached);
  fromChoice.value = start;
  toChoice.value = end;
  markRefused(false);
}

function showNotes(line) {
  const list = byId("railway-notes");
  const texts = line?.railway?.notes?.[document.documentElement.lang] ?? [];
  if (list.textContent === texts.join("")) return;
  listTexts(list, texts);
  if (texts.length) byId("findings").scrollTop = 0;
}

export function drawRailway() {
  const line = project.selected;
  const railway = line && railwayOf(line);
  const hasChoice = railway?.stations.length > 1;
  byId("ends").hidden = !hasChoice;
  byId("railway-listed").hidden = !railway?.is_listed;
  showNotes(line);
  const isOtherRailway = railway !== shown.railway;
  if (hasChoice && isOtherRailway) listStations(railway);
  if (hasChoice && (isOtherRailway || line !== shown.line)) showEnds(line, railway);
  shown = { line, railway };
}

// Resolves to "replace", "add", or "" if the user thinks better of it.
function askAboutOwnChanges() {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue);
  });
}

// Returns the chosen stations. Choosing the other end turns the line round, or closes a ring.
function chosenEnds(line, railway) {
  const [oldStart, oldEnd] = endsOf(line, railway).map(({ name }) => name);
  const start = fromChoice.value || oldStart;
  const end = toChoice.value || oldEnd;
  const isTurned = start === end && !railway.is_ring && [oldStart, oldEnd].includes(start);
  return isTurned ? { start: oldEnd, end: oldStart } : { start, end };
}

// The stations that the user has added stay, and so do the attributes of those that come again.
function stationsAfter(line, reading, railway) {
  const oldByName = new Map(line.stations.map((station) => [station.properties.name, station]));
  const read = reading.stations.map(asStation).map((station) => {
    const old = oldByName.get(station.properties.name);
    return { ...station, properties: old?.properties ?? station.properties };
  });
  const own = line.stations.filter(({ properties }) => !railway.stations.includes(properties.name));
  return [...read, ...own];
}

async function changeEnds() {
  const { line, railway } = shown;
  const request = { name: railway.name, of: railway.of, ...chosenEnds(line, railway) };
  const decision = isChangedByHand(line) ? await askAboutOwnChanges() : "replace";
  if (decision !== "replace") showEnds(line, railway);
  if (!decision) return;

  latestRequest = request;
  tell(words.working, false);
  byId("ends").ariaBusy = "true";
  const answer = await ask("POST", "/api/line", request).catch((error) => ({ error }));
  if (request !== latestRequest) return;
  byId("ends").ariaBusy = "false";
  const current = project.lines.find(({ id }) => id === line.id);
  if (answer.error) {
    // The choice stays, since it may be right once the other end is chosen too.
    markRefused(decision === "replace" && current === shown.line);
    tellFailure(answer.error);
  } else if (decision === "add") {
    addLines(answer.lines);
  } else if (current?.coordinates === line.coordinates) {
    const [reading] = answer.lines;
    const stations = stationsAfter(current, reading, railway);
    applyEdit(reread(current, { ...reading, stations }));
    zoomTo([reading]);
  } else {
    // The line was moved, undone or deleted meanwhile, and that is the later wish.
    tell("");
  }
}

fromChoice.onchange = changeEnds;
toChoice.onchange = changeEnds;
