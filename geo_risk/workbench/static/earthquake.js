// The chosen earthquake's box on the map, its picture, and its table of lines.
import { drawKey, pictureLayer } from "../../report/templates/map.js";
import { drawContent } from "./files.js";
import { isWorking } from "./jobs.js";
import { map, updateLayers } from "./layers.js";
import { byId, showOrHide, tellFailure, words } from "./page.js";
import { project } from "./project.js";
import { afterRunning, isCurrent, order } from "./reports.js";
import { ask } from "./server.js";
import { earthquake, NO_FIGURE_COLOUR } from "./shown_earthquake.js";

const box = byId("earthquake");
let picture = null;

function showPicture() {
  if (!picture || earthquake.showsPicture === map.hasLayer(picture)) return;
  if (earthquake.showsPicture) picture.addTo(map);
  else picture.remove();
  updateLayers();
}

export function drawEarthquake() {
  earthquake.isCurrent = isCurrent("scenario");
  byId("earthquake-layer").hidden = !earthquake.outcome;
  box.hidden = !(earthquake.outcome && earthquake.isChosen);
  showPicture();
  if (box.hidden) return;
  box.querySelector("b").textContent = earthquake.worded.name;
  showOrHide(box.querySelector(".stand-in"), earthquake.worded.stand_in);
  box.querySelector(".current").hidden = !earthquake.isShown;
  box.querySelector(".caution").hidden = earthquake.isShown;
  box.querySelector(".of-picture").hidden = !picture;
  byId("run-again").disabled = isWorking;
  const { title, labels, colours } = earthquake.legend;
  box.querySelector(".title").textContent = title;
  drawKey(box.querySelector(".risk-key"), {
    labels: earthquake.hasGaps ? [...labels, words.notKnown] : labels,
    colours: [...colours, NO_FIGURE_COLOUR],
  });
}

function chooseLayer(name) {
  byId("layers").elements.layer.value = name;
  project.refresh();
  updateLayers();
}

// Call this when there is a report on an earthquake, new or from an earlier visit.
export async function loadEarthquake(isToBeShown) {
  const outcome = await ask("GET", "/api/scenario-map").catch(tellFailure);
  earthquake.outcome = outcome;
  picture?.remove();
  picture = outcome?.picture && pictureLayer(outcome.picture);
  drawContent(byId("earthquake-table"), { tables: outcome ? [earthquake.worded.table] : [] });
  if (outcome) byId("scenario-result").firstElementChild.textContent = earthquake.worded.name;
  if (outcome && isToBeShown) chooseLayer("earthquake");
  else if (!outcome && earthquake.isChosen) chooseLayer("risk");
  else project.refresh();
}

const control = new L.Control({ position: "topright" });
control.onAdd = () => box;
control.addTo(map);
L.DomEvent.disableClickPropagation(box);

afterRunning.scenario = () => loadEarthquake(true);
box.onchange = () => project.refresh();
for (const choice of byId("layers").elements.layer) choice.onchange = () => project.refresh();
byId("close-earthquake").onclick = () => chooseLayer("risk");
byId("run-again").onclick = () => order("scenario", earthquake.outcome.choice);
