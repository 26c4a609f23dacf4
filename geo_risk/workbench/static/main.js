// Ties the parts together.
import { markOutdated, readingDialog, showReading } from "./dialogs.js";
import { byId, tell } from "./page.js";
import { drawLines, zoomTo } from "./lines.js";
import { estimates } from "./estimates.js";
import { drawProfile } from "./profile.js";
import { isDragging, mode, setMode, showMode } from "./handles.js";
import { showLayers } from "./layers.js";
import { addressOf, ask } from "./server.js";
import { project } from "./project.js";
import { drawSettings, drawTable } from "./table.js";

function drawButtons() {
  byId("undo").disabled = !project.past.length;
  byId("redo").disabled = !project.future.length;
  byId("compare").disabled = !project.lines.length || byId("safer").disabled;
}

project.listeners.push(() => estimates.refresh(), drawTable, drawSettings, drawProfile, drawLines, showMode, drawButtons, markOutdated);
for (const name of ["draw", "safer"]) byId(name).onclick = () => setMode(mode.name === name ? "" : name);
byId("search").onsubmit = (event) => event.preventDefault();
byId("undo").onclick = () => project.step(project.past, project.future);
byId("redo").onclick = () => project.step(project.future, project.past);
byId("language").onclick = ({ target }) => location.assign(addressOf("/", { lang: target.value }));
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (readingDialog.open || isDragging || document.activeElement.matches("input:not([type=radio], [type=checkbox]), textarea")) return;
  if (mode.name && (key === "escape" || key === "enter")) setMode("");
  else if ((event.ctrlKey || event.metaKey) && (key === "z" || key === "y")) byId(key === "y" || event.shiftKey ? "redo" : "undo").click();
  else return;
  event.preventDefault();
});

document.body.inert = true;
ask("GET", "/api/project").then(
  ({ document: lines, revision, reading }) => {
    document.body.inert = false;
    project.open(lines, revision);
    if (project.lines.length) zoomTo(project.lines);
    if (reading) showReading(reading);
    showLayers();
  },
  (error) => tell(error.message),
);
