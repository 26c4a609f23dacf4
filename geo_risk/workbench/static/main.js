// Ties the parts together.
import { markOutdated, showComparison } from "./comparison.js";
import { checkNeeds, dataChanged } from "./data.js";
import { estimates } from "./estimates.js";
import { showReading } from "./files.js";
import { addLines, isDragging, mode, setMode, showMode } from "./handles.js";
import { isWorking } from "./jobs.js";
import { showLayers, zoomTo } from "./layers.js";
import { drawLines } from "./lines.js";
import { byId, filled, tell, words } from "./page.js";
import { drawProfile } from "./profile.js";
import { project } from "./project.js";
import "./search.js";
import { addressOf, ask } from "./server.js";
import { drawSettings, drawTable } from "./table.js";

// From Shibuya to Yokohama: one over the terraces, and one through the lowland by the bay.
const EXAMPLES = {
  A: [[139.701, 35.658], [139.645, 35.61], [139.6, 35.53], [139.622, 35.466]],
  B: [[139.701, 35.658], [139.73, 35.59], [139.69, 35.52], [139.622, 35.466]],
};

function drawButtons() {
  byId("undo").disabled = !project.past.length;
  byId("redo").disabled = !project.future.length;
  byId("safer").disabled = isWorking;
  byId("compare").disabled = !project.lines.length || isWorking;
}

project.listeners.push(() => estimates.refresh(), drawTable, drawSettings, drawProfile, drawLines, showMode, drawButtons, markOutdated, checkNeeds);
byId("example").onclick = () => addLines(Object.entries(EXAMPLES).map(([name, coordinates]) => ({ properties: { name: filled(words.example, { name }) }, coordinates })));
byId("occurrence").onchange = ({ target }) => ask("PUT", "/api/options", { occurrence: target.value }).then(dataChanged, (error) => tell(error.message));
for (const name of ["draw", "safer"]) byId(name).onclick = () => setMode(mode.name === name ? "" : name);
byId("search").onsubmit = (event) => event.preventDefault();
byId("undo").onclick = () => project.step(project.past, project.future);
byId("redo").onclick = () => project.step(project.future, project.past);
byId("language").onclick = ({ target: { value: lang } }) => ask("PUT", "/api/view", { lang }).finally(() => location.assign(addressOf("/", { lang })));
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (document.querySelector("dialog[open]") || isDragging || document.activeElement.matches("input:not([type=radio], [type=checkbox]), textarea")) return;
  if (mode.name && (key === "escape" || key === "enter")) setMode("");
  else if ((event.ctrlKey || event.metaKey) && (key === "z" || key === "y")) byId(key === "y" || event.shiftKey ? "redo" : "undo").click();
  else return;
  event.preventDefault();
});

document.body.inert = true;
ask("GET", "/api/project").then(
  ({ document: lines, revision, reading, view }) => {
    document.body.inert = false;
    project.view = view;
    project.open(lines, revision);
    showComparison(view.comparison);
    if (project.lines.length) zoomTo(project.lines);
    if (reading) showReading(reading);
    showLayers();
  },
  (error) => tell(error.message),
);
