// The button for missing data. The page says which lines it has; the server knows the addresses.
import { addElement } from "../../report/templates/map.js";
import { estimates } from "./estimates.js";
import { addLines, lastSearch } from "./handles.js";
import { isWorking, linesToAdd, runJob } from "./jobs.js";
import { map, reloadLayers, toPoint } from "./layers.js";
import { byId, filled, showOrHide, tell, tellFailure, words } from "./page.js";
import { project } from "./project.js";
import { forgetRailways } from "./railway.js";
import { ask } from "./server.js";

const CHECK_AFTER_MS = 400;
// The server looks into these files. They are archives, or J-SHIS's tables.
const MAY_BE_DATA = /\.(zip|tar|t?gz)$|^(Z-V\d|P-Y\d{4})/i;

const dialog = byId("data");
const linkByHand = byId("by-hand").lastElementChild;
export let dataStamp = null;
let checkedRequest = null;
let checkTimer;
let offered = { request: {}, onDone: () => {} };

// With no line yet, the data is for the middle of the map.
function linesInNeed() {
  const lines = project.shown.map((line) => line.coordinates.map((point) => point.slice(0, 2)));
  if (lines.length) return { lines };
  const [lon, lat] = toPoint(map.getCenter());
  const start = [lon, lat];
  const end = [lon, lat + 0.001];
  return { lines: [[start, end]] };
}

// A search looks at a whole area, so that needs data too.
function dataRequest() {
  if (!lastSearch) return linesInNeed();
  const { start, end, max_detour } = lastSearch;
  return { ...linesInNeed(), search: { start, end, max_detour } };
}

export function checkNeeds() {
  byId("get").disabled = isWorking;
  clearTimeout(checkTimer);
  checkTimer = setTimeout(showNeeds, CHECK_AFTER_MS);
}

async function showNeeds() {
  const request = dataRequest();
  const requestText = JSON.stringify(request);
  if (requestText === checkedRequest) return;
  const needs = await ask("POST", "/api/needs", request).catch(() => null);
  if (!needs) return;
  checkedRequest = requestText;
  const name = needs.map((need) => need.what).join(words.comma);
  byId("offer").hidden = !needs.length;
  byId("offer").firstElementChild.textContent = filled(words.lacking, { name });
}

export function dataChanged() {
  checkedRequest = null;
  dataStamp = null;
  reloadLayers();
  forgetRailways();
  estimates.forget();
  checkStamp();
}

// The stamp changes with the data and the options, also if another program has changed them.
export async function checkStamp() {
  const answer = await ask("GET", "/api/stamp").catch(() => null);
  if (!answer || answer.stamp === dataStamp) return;
  if (dataStamp) {
    dataChanged();
    return;
  }
  dataStamp = answer.stamp;
  project.refresh();
}

function addCell(row, text, aside) {
  addElement("small", addElement("td", row, text), aside);
}

// `request` holds lines, or the name of one.
export async function offerData(request, onDone = () => {}, failure = null) {
  const needs = await ask("POST", "/api/needs", request).catch(tellFailure);
  if (!needs) return;
  offered = { request, onDone };
  const body = dialog.querySelector("tbody");
  body.replaceChildren();
  for (const { what, size, who, host, terms } of needs) {
    const row = addElement("tr", body);
    addCell(row, what, size);
    addCell(row, who, host);
    addCell(row, terms, "");
  }
  showOrHide(dialog.querySelector(".bad"), failure?.message);
  const address = failure?.address || "";
  byId("by-hand").hidden = !address;
  linkByHand.href = address;
  linkByHand.textContent = address;
  if (!dialog.open) dialog.showModal();
  byId("download").focus();
}

function download() {
  dialog.close();
  runDownload({ path: "/api/data", request: offered.request }, offered.onDone);
}

// `onDone` is called if the download has brought no line.
export function runDownload(job, onDone = () => {}) {
  function show(result, jobId) {
    dataChanged();
    if (!result) return;
    const lines = linesToAdd(result.lines, jobId);
    if (lines.length) addLines(lines);
    if (!result.lines.length) onDone();
    tell(result.notes.join("\n"), false);
  }

  runJob(job, show, (failure) => offerData(job.request, onDone, failure));
}

// Takes the publishers' archives among some files into the cache, and resolves to the other files.
// After an archive that was got by hand, the download that failed goes on.
export async function importArchives(files) {
  const wasOffering = dialog.open;
  dialog.close();
  const candidates = files.filter(({ name }) => MAY_BE_DATA.test(name));
  if (!candidates.length) return files;
  const body = new FormData();
  for (const file of candidates) body.append("files", file);
  tell(words.working, false);
  let answer;
  try {
    answer = await ask("POST", "/api/archives", body);
  } catch ({ message }) {
    // The archives before the bad one are kept.
    dataChanged();
    tell(wasOffering ? "" : message);
    const failure = { message, address: linkByHand.textContent };
    if (wasOffering) await offerData(offered.request, offered.onDone, failure);
    return files.filter((file) => !candidates.includes(file));
  }
  const name = answer.imported.join(words.comma);
  tell(name && filled(words.imported, { name }), false);
  if (name) dataChanged();
  if (name && wasOffering) download();
  // A form escapes the quotation marks in a file's name.
  return files.filter((file) => !answer.files.includes(file.name.replaceAll('"', "%22")));
}

byId("get").onclick = () => offerData(dataRequest());
byId("download").onclick = download;
byId("not-now").onclick = () => dialog.close();
map.on("moveend", checkNeeds);
addEventListener("focus", checkStamp);
