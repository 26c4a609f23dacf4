// This module ties the parts together, and opens the project.
import { drawAssets } from "./assets.js";
import { drawBuilding } from "./building.js";
import "./connection.js";
import { checkNeeds, dataChanged } from "./data.js";
import { drawEarthquake, loadEarthquake } from "./earthquake.js";
import "./earthquake_list.js";
import { estimates } from "./estimates.js";
import { showReading } from "./files.js";
import { addLines, isDragging, mode, runSearch, setMode, showMode, toggleExtending } from "./handles.js";
import { isWorking } from "./jobs.js";
import { map, showLayers, zoomTo } from "./layers.js";
import { drawLines } from "./lines.js";
import { showOldProject } from "./moving_on.js";
import "./network.js";
import { byId, filled, tellFailure, words } from "./page.js";
import { drawProfile } from "./profile.js";
import { project } from "./project.js";
import { drawRailway } from "./railway.js";
import { markOutdated, runReport, showLastReports } from "./reports.js";
import { pickUpDownload } from "./search.js";
import { addressOf, ask } from "./server.js";
import { earthquake } from "./shown_earthquake.js";
import { drawSettings, drawTable } from "./table.js";
import { drawZoneStrips } from "./zones.js";

// Both run from Shibuya to Yokohama: one over the terraces, and one through the lowland by the bay.
const EXAMPLES = {
  A: [
    [139.701, 35.658],
    [139.645, 35.61],
    [139.6, 35.53],
    [139.622, 35.466],
  ],
  B: [
    [139.701, 35.658],
    [139.73, 35.59],
    [139.69, 35.52],
    [139.622, 35.466],
  ],
};
const PICK_UP_BY_PATH = {
  "/api/data": pickUpDownload,
  "/api/corridor": runSearch,
  "/api/comparison": runReport,
  "/api/finance": runReport,
  "/api/retrofit": runReport,
  "/api/scenario": runReport,
};
const TYPING_FIELDS = "input:not([type=radio], [type=checkbox]), textarea";

// Ctrl+Z belongs to a field only while it holds typing that has not yet changed the lines.
let linesWhenTyped = null;

function drawButtons() {
  byId("undo").disabled = !project.past.length;
  byId("redo").disabled = !project.future.length;
  byId("safer").disabled = isWorking;
  byId("earthquakes").disabled = isWorking;
  for (const id of ["compare", "finance", "retrofit"]) {
    byId(id).disabled = !project.lines.length || isWorking;
  }
}

function addExamples() {
  const lines = Object.entries(EXAMPLES).map(([name, coordinates]) => ({
    properties: { name: filled(words.example, { name }), drawn: true },
    coordinates,
  }));
  addLines(lines);
}

function setOccurrence({ target }) {
  const onCurves = target.value === "curves";
  const options = { occurrence: onCurves ? "poisson" : target.value };
  // A project that has curves of the user's own is not offered these, and keeps its own.
  if (target.querySelector("[value=curves]")) options.hazard_curves = onCurves ? "fetched" : null;
  ask("PUT", "/api/options", options).then(dataChanged, tellFailure);
}

function setStartYear({ target }) {
  if (!target.reportValidity()) return;
  ask("PUT", "/api/options", { start_year: target.valueAsNumber }).then(dataChanged, tellFailure);
}

// The server writes the page's words, so another language needs a new page. The browser's history
// carries the work across. Unlike JSON, it stores only once what the steps of undo share.
async function setLanguage({ target }) {
  const lang = target.value;
  document.body.inert = true;
  await ask("PUT", "/api/view", { lang }).catch(tellFailure);
  const kept = await project.toKeep();
  document.body.inert = false;
  // The lines are not saved. The page has said why, and a new one would lose them.
  if (!kept) return;
  const state = { kept, centre: map.getCenter(), zoom: map.getZoom(), hadEarthquake: earthquake.isChosen };
  history.replaceState(state, "", addressOf("/", { lang }));
  location.reload();
}

function noteTyping({ target }) {
  if (target.matches(TYPING_FIELDS)) linesWhenTyped = project.lines;
}

function forgetTyping() {
  linesWhenTyped = null;
}

function forgetUsedTyping() {
  if (linesWhenTyped !== project.lines) forgetTyping();
}

function onKey(event) {
  if (document.querySelector("dialog[open]") || isDragging || event.isComposing) return;
  const key = event.key?.toLowerCase();
  const isInField = document.activeElement.matches(TYPING_FIELDS);
  const isUndoOrRedo = (event.ctrlKey || event.metaKey) && (key === "z" || key === "y");
  if (mode.name && !isInField && (key === "escape" || key === "enter")) {
    setMode("");
    event.preventDefault();
  } else if (isUndoOrRedo && !linesWhenTyped) {
    const isRedo = key === "y" || event.shiftKey;
    byId(isRedo ? "redo" : "undo").click();
    event.preventDefault();
  }
}

function openProject({ document: collection, revision, reading, view, job }) {
  const { kept, centre, zoom, hadEarthquake } = history.state ?? {};
  history.replaceState(null, "");
  document.body.inert = false;
  project.view = view;
  project.open(collection, revision, kept);
  showLastReports(view);
  if (view.scenario) loadEarthquake(hadEarthquake);
  showOldProject(view);
  if (centre) map.setView(centre, zoom, { animate: false });
  else if (project.lines.length) zoomTo(project.lines);
  if (reading) showReading(reading);
  showLayers();
  if (job) PICK_UP_BY_PATH[job.path]?.(job);
}

project.listeners.push(
  () => estimates.refresh(),
  drawTable,
  drawSettings,
  drawRailway,
  drawBuilding,
  drawZoneStrips,
  drawProfile,
  markOutdated,
  drawEarthquake,
  drawLines,
  drawAssets,
  showMode,
  drawButtons,
  checkNeeds,
  forgetUsedTyping,
);
byId("example").onclick = addExamples;
byId("occurrence").onchange = setOccurrence;
byId("start-year").onchange = setStartYear;
for (const name of ["draw", "safer"]) {
  byId(name).onclick = () => setMode(mode.name === name ? "" : name);
}
byId("extend").onclick = toggleExtending;
byId("search").onsubmit = (event) => event.preventDefault();
byId("undo").onclick = () => project.step(project.past, project.future);
byId("redo").onclick = () => project.step(project.future, project.past);
byId("language").onclick = setLanguage;
addEventListener("keydown", onKey);
addEventListener("input", noteTyping);
addEventListener("focusout", forgetTyping);

document.body.inert = true;
ask("GET", "/api/project").then(openProject, tellFailure);
